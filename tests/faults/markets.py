"""What is written while things fail, and what must be true of it afterwards.

A market is a `Market` in `MARKETS`. Each acknowledgement promises some facts, and `stored` reads
all such facts from the database: the two must be the same, so nothing is lost and nothing doubled.
"""

from collections import Counter, defaultdict
from itertools import count

from sqlmodel import col, func, select

from app.billing import checking, debts
from app.billing.keepers import KEEPERS
from app.billing.models import Account, Invoice, Payment, Statement
from app.capacity import bid_sets
from app.capacity.models import Auction, Award, BidRow, BidSet
from app.capacity.payment.models import Instalment, Promise
from app.core.exact import from_cents
from app.core.market_time import DAY, HOUR, hours_between
from app.dayahead import auctions as day_ahead
from app.dayahead import models as dayahead
from app.runtime.access import Organisation
from app.settlement.trades.models import Trade
from tests.billing.bank import open_books
from tests.capacity.market import announcement, trader
from tests.dayahead.market import body, buy, orders_path, sell
from tests.faults.writers import Write
from tests.settlement.exchange import member
from tests.support.clients import upload

CLEARING, INVOICING, SETTLING = "clearing", "invoicing", "settling"


class Market:
    jobs = ()  # pairs of a stage and a kind of job, in the middle of which the scheduler is killed

    def writes(self, tx, dice):
        """A few requests that make sense now."""

    def stored(self, tx):
        """Every fact of the kinds that its writes promise."""

    def findings(self, tx):
        """Whatever else is wrong, once the scheduler has caught up."""
        return ()


class Capacity(Market):
    jobs = (CLEARING, "capacity.clear"), (INVOICING, "capacity.invoice")

    def __init__(self, portal):
        self.traders = [trader(portal, f"Trader{n}") for n in range(3)]
        self.office, self.announced = portal.office, set()

    def _announce(self, tx):
        day = str(tx.today + 20 * DAY)
        gate = {"opens_at": tx.now.isoformat(), "closes_at": (tx.now + 20 * HOUR).isoformat()}
        wanted = announcement(10, day, day) | gate
        return Write(
            self.office, "POST", "/capacity/auctions", wanted, lambda a: [("auction", a["id"])]
        )

    def _bid(self, user, auction_id, dice):
        bids = tuple((dice.randint(3, 9), dice.randint(1, 90) * 10) for _ in range(3))
        sent = {"bids": [{"mw": mw, "price": str(from_cents(cents))} for mw, cents in bids]}
        path = f"/capacity/auctions/{auction_id}/bids"
        return Write(user, "PUT", path, sent, lambda answer: [("bids", bids, answer["receipt"])])

    def writes(self, tx, dice):
        if auction_id := tx.first(select(Auction.id).where(Auction.closes_at > tx.now)):
            yield from (self._bid(dice.choice(self.traders), auction_id, dice) for _ in range(2))
        elif tx.today not in self.announced:
            self.announced.add(tx.today)
            yield self._announce(tx)

    def stored(self, tx):
        bids = defaultdict(list)
        for row in tx.all(select(BidRow).order_by(BidRow.place)):
            bids[row.set_id].append((row.mw, row.price_cents))
        for each in tx.all(select(BidSet)):
            yield "bids", tuple(bids[each.id]), each.receipt
        yield from (("auction", each) for each in tx.all(select(Auction.id)))

    def findings(self, tx):
        closed = Auction.closes_at < tx.now
        for each in tx.all(select(Auction.id).where(closed, col(Auction.cleared_at).is_(None))):
            yield f"{each} is not cleared"
        standing = select(BidSet.id).join(Auction).where(closed, bid_sets.is_standing())
        if differing := set(tx.all(standing)) ^ set(tx.all(select(Award.set_id))):
            yield f"the results do not hold exactly the standing sets: {differing}"
        won = Counter()
        for each in tx.all(select(Promise).join(Instalment).where(Instalment.ordered)):
            if not each.passed_over:
                won[each.company_id] += (
                    each.mw * each.price_cents * hours_between(each.starts_at, each.ends_at)
                )
        invoiced = select(Invoice.company_id, func.sum(Invoice.priced_cents))
        invoiced = invoiced.filter_by(account=Account.CAPACITY).group_by(Invoice.company_id)
        if dict(tx.rows(invoiced)) != won:
            yield "capacity is not invoiced as it was won"


class DayAhead(Market):
    jobs = ((CLEARING, "day-ahead.clear"),)

    def __init__(self, portal):
        self.members = [member(portal, f"Member{n}") for n in range(3)]

    def _order(self, user, day, dice):
        side = buy if user is self.members[0] else sell
        mw, price = dice.randint(1, 9), dice.randint(60, 99) if side is buy else dice.randint(9, 70)
        curve = side(mw, price)
        units = tuple((100 * price, 10 * mw) for price, mw in curve)
        sent, path = body({8: curve}), orders_path(user, day)
        return Write(user, "PUT", path, sent, lambda answer: [("orders", units, answer["receipt"])])

    def writes(self, tx, dice):
        day = day_ahead.next_to_close(tx).day
        return [self._order(user, day, dice) for user in dice.sample(self.members, 2)]

    def stored(self, tx):
        for each in tx.all(select(dayahead.OrderSet)):
            yield "orders", tuple(each.orders.get(8, ())), each.receipt

    def findings(self, tx):
        executed = set(tx.all(select(dayahead.Execution.set_id)))
        for auction in tx.all(select(dayahead.Auction).where(dayahead.Auction.results_at < tx.now)):
            sets = select(dayahead.OrderSet).filter_by(auction_id=auction.id).order_by("version")
            standing = {each.portfolio_id: each.id for each in tx.all(sets)}
            if not auction.outcome or not executed >= set(standing.values()):
                yield f"{auction.id} is not cleared with all its standing sets"
            volumes = select(dayahead.IntervalResult.tenths).filter_by(auction_id=auction.id)
            sides = tx.all(select(Trade.tenths).filter_by(source=auction.id))
            if sum(sides) or sum(map(abs, sides)) != 2 * sum(tx.all(volumes)):
                yield f"the trades of {auction.id} are not its volume, once on each side"


class Payments(Market):
    """MEPSO's clerk charges fees, and uploads a statement for each invoice that is paid."""

    books = Organisation.MEPSO
    jobs = ((INVOICING, "billing.mail-copy"),)

    def __init__(self, portal):
        self.clerk, self.payer = open_books(portal), trader(portal, "Payer")
        self.paid, self._serials = set(), count(1)

    def _pay(self, invoice, cents, day):
        reference = f"{self.books}-{next(self._serials)}"
        table = "date,reference,amount,currency,bank_reference\n"
        table += f"{day},{invoice.number},{from_cents(cents)},{invoice.currency},{reference}\n"
        sent = {"file": upload(table)}
        fact = "payment", reference, cents
        return Write(self.clerk, "POST", "/books/statements", sent, lambda _answer: [fact])

    def _charge(self, dice):
        amount = dice.randint(1, 500)
        sent = {"company_id": str(self.payer.company_id), "charged": "fees", "text": "A fee"}
        sent["amount"] = amount
        return Write(
            self.clerk, "POST", "/invoices", sent, lambda a: [("fee", a["number"], 100 * amount)]
        )

    def writes(self, tx, dice):
        for debt in debts.unsettled(tx, Invoice.books == self.books):
            if debt.cents > 0 and debt.invoice.id not in self.paid:
                self.paid.add(debt.invoice.id)
                yield self._pay(debt.invoice, debt.cents, tx.today)
        yield self._charge(dice)

    def stored(self, tx):
        for each in tx.all(select(Payment).filter_by(books=self.books)):
            yield "payment", each.bank_reference, each.cents
        fees = select(Invoice).filter_by(company_id=self.payer.company_id, account=Account.FEES)
        yield from (("fee", each.number, each.priced_cents) for each in tx.all(fees))

    def findings(self, tx):
        for books in KEEPERS:
            yield from (f"the books: {fault}" for fault in checking.faults(tx, books))
        for debt in debts.unsettled(tx, col(Invoice.id).in_(self.paid)):
            yield f"{debt.invoice.number} was paid, but stands at {debt.amount}"
        for key in tx.all(select(Statement.storage_key)):
            if not (tx.config.data / "files" / key).exists():
                yield f"the file {key} is lost"


MARKETS = (Capacity, DayAhead, Payments)
