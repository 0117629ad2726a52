"""What is written while things fail, and what must be true of it afterwards.

A market is a `Market` in `MARKETS`. Each acknowledgement promises some facts, and `stored` reads
all such facts from the database: the two must be the same, so nothing is lost and nothing doubled.
"""

from collections import Counter, defaultdict
from decimal import Decimal

from sqlmodel import col, func, select

from app.balancing import models as reserve
from app.billing import checking, debts, ledger
from app.billing.models import Account, Currency, Invoice, Payment, Statement
from app.billing.terms import ISSUERS, Issuer
from app.capacity.auctions.bids import bid_sets
from app.capacity.models import Auction, Award, BidRow, BidSet
from app.capacity.payment.models import Instalment, Promise
from app.core.exact import from_cents
from app.core.market_time import DAY, HOUR, day_of, hours_between, local
from app.dayahead import models as dayahead
from app.dayahead.auctions import finding as day_ahead
from app.exchange.settlement import runs
from app.exchange.settlement.models import Run, SettledTrade
from app.exchange.trades.models import Trade
from app.intraday.book import history
from app.intraday.models import Match, Order
from app.runtime.access import Organisation
from tests.balancing import market as balancing
from tests.billing.bank import open_books
from tests.capacity.market import announcement, trader, with_ntc
from tests.dayahead.market import body, buy, orders_path, sell
from tests.exchange.exchange import desk, member
from tests.exchange.settlement.house import ACCOUNT
from tests.faults.writers import Write
from tests.intraday import market as intraday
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


def gate(tx):
    return {"opens_at": tx.now.isoformat(), "closes_at": (tx.now + 20 * HOUR).isoformat()}


def members(portal, name):
    return [member(portal, f"{name}{n}") for n in range(3)]


class Capacity(Market):
    jobs = (CLEARING, "capacity.clear"), (INVOICING, "capacity.invoice")

    def __init__(self, portal):
        self.traders = [trader(portal, f"Trader{n}") for n in range(3)]
        self.office, self.announced = portal.office, set()
        today = day_of(portal.clock.now)
        with_ntc(portal, announcement(10_000, str(today), str(today + 365 * DAY)))

    def _announce(self, tx):
        day = str(tx.today + 20 * DAY)
        wanted = announcement(10, day, day) | gate(tx)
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
        standing = select(BidSet.id).join(Auction).where(closed, bid_sets.IS_STANDING)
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
        self.members = members(portal, "Bidder")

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


class Intraday(Market):
    jobs = ((CLEARING, "intraday.expire"),)

    def __init__(self, portal):
        self.members = members(portal, "Dealer")

    def _order(self, dice, day, interval, side):
        mw, price = dice.randint(1, 9), dice.randint(70, 90) + (5 if side == "buy" else -5)
        sent = intraday.body(side, mw, price, day=str(day), interval=interval)

        def promises(answer):
            traded_tenths = 10 * (mw - Decimal(answer["quantity"]))
            return [("intraday order", answer["id"], 10 * mw, 100 * price, traded_tenths)]

        return Write(dice.choice(self.members), "POST", "/intraday/orders", sent, promises)

    def writes(self, tx, dice):
        day, interval = (tx.today, 23) if local(tx.now).hour < 16 else (tx.today + DAY, 12)
        return [self._order(dice, day, interval, side) for side in ("buy", "sell")]

    def stored(self, tx):
        taken = Counter()
        for match in tx.all(select(Match)):
            taken[match.buy_order_id if match.buyer_took else match.sell_order_id] += match.tenths
        for each in tx.all(select(Order)):
            entered = each.entered_tenths, each.entered_price_cents
            yield "intraday order", str(each.id), *entered, taken[each.id]

    def findings(self, tx):
        for day in tx.all(select(Order.day).distinct()):
            if not ((found := history.replay(tx, day)).gapless and found.same_trades):
                yield f"the intraday book of {day} does not replay"
        sums = select(Trade.order, func.sum(func.abs(Trade.tenths))).group_by(Trade.order)
        traded = {str(o.id): o.traded_tenths for o in tx.all(select(Order)) if o.traded_tenths}
        if dict(tx.rows(sums.where(Trade.product != "day-ahead"))) != traded:
            yield "the intraday trades that are booked are not those that were matched"


class Reserve(Market):
    """Voluntary bids in the daily auction of mFRR energy."""

    jobs = ((CLEARING, "balancing.clear"),)

    def __init__(self, portal):
        desk = balancing.Market(portal)
        self.provider, self.office, self.announced = desk.beta, desk.office, set()
        desk.set("supplier-price", valid_from=str(portal.clock.now.date()), price="60")

    def writes(self, tx, dice):
        if auction_id := tx.first(
            select(reserve.Auction.id).where(reserve.Auction.closes_at > tx.now)
        ):
            mw, price = dice.randint(1, 20), dice.randint(70, 99)
            sent = {"bids": [balancing.row("8", "up", mw, str(price))]}
            path, bids = f"/balancing/auctions/{auction_id}/bids", ((mw, 100 * price),)
            yield Write(
                self.provider, "PUT", path, sent, lambda a: [("reserve", bids, a["receipt"])]
            )
        elif tx.today not in self.announced:
            self.announced.add(tx.today)
            sent = {"day": str(tx.today + 2 * DAY)} | gate(tx)
            yield Write(self.office, "POST", "/balancing/auctions", sent, lambda _answer: [])

    def stored(self, tx):
        for each in tx.all(select(reserve.BidSet)):
            yield "reserve", tuple((bid.mw, bid.cents) for bid in each.bids), each.receipt

    def findings(self, tx):
        closed = select(reserve.Auction).where(reserve.Auction.closes_at < tx.now)
        counted = set(tx.all(select(reserve.Outcome.set_id)))
        for auction in tx.all(closed):
            sets = select(reserve.BidSet.id).filter_by(auction_id=auction.id)
            standing = tx.first(sets.order_by(col(reserve.BidSet.version).desc()))
            if not auction.cleared_at or (standing and standing not in counted):
                yield f"{auction.id} is not cleared with its standing set"


class Books(Market):
    """Each debt is paid at once, and the operator's clerk uploads a statement that shows it."""

    def __init__(self, books, clerk):
        self.books, self.clerk, self.paid = books, clerk, set()

    def _pay(self, invoice, cents, day):
        reference = f"{self.books}-{len(self.paid)}"
        table = "date,reference,amount,currency,bank_reference\n"
        table += f"{day},{invoice.number},{from_cents(cents)},{invoice.currency},{reference}\n"
        sent, fact = {"file": upload(table)}, ("payment", reference, cents)
        return Write(self.clerk, "POST", "/books/statements", sent, lambda _answer: [fact])

    def writes(self, tx, dice):
        for debt in debts.unsettled(tx, Invoice.books == self.books):
            if debt.cents > 0 and debt.invoice.id not in self.paid:
                self.paid.add(debt.invoice.id)
                yield self._pay(debt.invoice, debt.cents, tx.today)

    def stored(self, tx):
        for each in tx.all(select(Payment).filter_by(books=self.books)):
            yield "payment", each.bank_reference, each.cents

    def findings(self, tx):
        yield from (f"the books: {fault}" for fault in checking.faults(tx, self.books))
        for debt in debts.unsettled(tx, col(Invoice.id).in_(self.paid)):
            yield f"{debt.invoice.number} was paid, but stands at {debt.amount}"
        for key in tx.all(select(Statement.storage_key).filter_by(books=self.books)):
            if not (tx.config.data / "files" / key).exists():
                yield f"the file {key} is lost"


class Fees(Books):
    """MEPSO's books. Nothing but its `Idempotency-Key` keeps a fee from being charged twice."""

    def __init__(self, portal):
        super().__init__(Organisation.MEPSO, open_books(portal))
        self.payer = trader(portal, "Payer").company_id

    def writes(self, tx, dice):
        yield from super().writes(tx, dice)
        if dice.random() < 0.6:
            amount = dice.randint(1, 500)
            sent = {
                "company_id": str(self.payer),
                "charged": "fees",
                "text": "Fee",
                "amount": amount,
            }
            yield Write(
                self.clerk,
                "POST",
                "/invoices",
                sent,
                lambda a: [("fee", a["number"], 100 * amount)],
            )

    def stored(self, tx):
        yield from super().stored(tx)
        fees = select(Invoice).filter_by(company_id=self.payer, account=Account.FEES)
        yield from (("fee", each.number, each.priced_cents) for each in tx.all(fees))


class Settlement(Books):
    """MEMO's books, into which the scheduler settles the trades of both segments."""

    jobs = (
        (SETTLING, "clearing.open-run"),
        (INVOICING, "clearing.issue-documents"),
        (SETTLING, "clearing.close-run"),
    )

    def __init__(self, portal):
        super().__init__(Organisation.MEMO, desk(portal))
        with portal.tx() as tx:
            issuer = Issuer(vat_number="MK4030000000000", mkd_account=ACCOUNT, attach_pdf=False)
            ISSUERS[self.books].change(tx, tx.today, issuer)

    def findings(self, tx):
        yield from super().findings(tx)
        taken = tx.all(select(Trade.id).where(Trade.id <= runs.last_trade_id(tx)))
        if not taken or set(taken) != set(tx.all(select(SettledTrade.trade_id))):
            yield "the trades that the runs took are not those that are settled"
        for day in tx.all(select(Run.day).filter_by(rounding_cents=None)):
            yield f"the settlement of {day} is not closed"
        if cents := ledger.balance(tx, self.books, Account.ENERGY, Currency.MKD):
            yield f"MEMO is left with {from_cents(cents)} MKD of energy"


MARKETS = (Capacity, DayAhead, Intraday, Reserve, Fees, Settlement)
