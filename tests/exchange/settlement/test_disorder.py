"""Months of trading, invoices and payments, with the bank's statements in any disorder.

One seed decides the trades and who pays when. Another decides which statements are skipped, late,
repeated or merged, and their formats. What must hold comes from `reckoning` and `paper_bank`, which
know the first alone.
"""

import random
from collections import Counter
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

import pytest
from sqlmodel import delete, select

from app.billing import debts, ledger, rates
from app.billing.models import Account, Currency, Invoice, Payment, Repeat
from app.core.exact import from_cents
from app.core.market_time import DAY
from app.core.refusal import Conflict
from app.exchange.defaults import cases, measures
from app.exchange.defaults.models import Default
from app.exchange.fees.prices import PRICES
from app.exchange.payouts import payment_files
from app.exchange.rules import DEFAULTS
from app.exchange.settlement.models import Netting
from app.runtime.models import Holiday
from tests.billing import files
from tests.billing.desk import act, load
from tests.exchange.exchange import limit
from tests.exchange.settlement import paper_bank
from tests.exchange.settlement.house import MEMO, House, transfers_in
from tests.exchange.settlement.paper_bank import COSTS, Line, Obligation, PaperBank
from tests.exchange.settlement.reckoning import Firm, Reckoning, Side, to_deni
from tests.support.databases import on_sqlite
from tests.support.effort import SEED, effort

FIRST = date(2027, 2, 15)
LAST_TRADE = FIRST + effort(49, 150) * DAY
HOLIDAYS = {date(2027, 3, 10), date(2027, 3, 22), date(2027, 5, 3)}
FEE = Decimal(3)  # for each MWh
STRANGER, OWN_MONEY = "Greetings", "Advance"

# Plant sells. Prompt pays on time. Swing buys against its claims, and takes out all that it can.
# Slow and Thin are often late, and only Slow's deposit covers that.
PLANT, PROMPT, SWING, SLOW, THIN = FIRMS = [
    Firm(name, resident=True) for name in ("Plant", "Prompt", "Swing", "Slow", "Thin")
]
DEPOSITS = dict(zip(FIRMS, (7_500_000, 75_000_000, 3_000_000, 75_000_000, 750_000), strict=True))


class Market:
    def __init__(self, portal, market_seed, post_seed):
        portal.set_time(f"{FIRST} 00:00")
        self.house, self.bank = House(portal), PaperBank()
        self.dice, self.post = random.Random(market_seed), random.Random(f"post {post_seed}")
        days = [FIRST + n * DAY for n in range((LAST_TRADE - FIRST).days + 40)]
        middle = {day: Decimal(self.dice.randint(614000, 617000)) / 10_000 for day in days}
        self.paper = Reckoning(middle, HOLIDAYS)
        with portal.tx() as tx:
            rates.enter(tx, middle)
            tx.session.exec(delete(Holiday))
            tx.insert(Holiday, [{"day": day, "name": "Invented"} for day in HOLIDAYS])
        self.house.change(PRICES, day_ahead=FEE)
        self.house.change(DEFAULTS, drawing_costs=COSTS)
        self.users = {f: self.house.member(f.name, limit_eur=DEPOSITS[f] // 75) for f in FIRMS}
        self.firms = {user.company_id: firm for firm, user in self.users.items()}
        self.bank.lines.append(Line(FIRST, Decimal("100.00"), OWN_MONEY))  # for rounding
        self.banking_days, self.unsent, self.paid_invoices = [], [], set()
        self.seen = Counter()  # what the run has come across

    def move(self, day, hour):
        self.now = datetime.combine(day, time(hour))
        self.house.at(f"{self.now:%Y-%m-%d %H:%M}")

    # The members

    def deal(self, buyer, seller, mw):
        price, mw = Decimal(self.dice.randint(9000, 10_000)) / 100, Decimal(mw)
        start = f"{self.now.date() + DAY} 08:00"
        if mw > 0:
            self.house.trade({self.users[buyer]: mw, self.users[seller]: -mw}, price, start)
            for firm, signed in ((buyer, mw), (seller, -mw)):
                self.paper.sides.append(Side(firm, self.now, signed, 60, price))

    def trade(self):
        for firm in self.dice.sample([PROMPT, SLOW, THIN], 2):
            self.deal(firm, PLANT, self.dice.choice([10, 10, 50, 400, 1200]))
        swing, price_draw = self.users[SWING], self.dice.getstate()
        if self.post.random() < 0.3:
            self.deal(PROMPT, SWING, 2000)
        else:  # nearly all that its limit allows, at 100 EUR and a fee for each MWh
            self.deal(SWING, PLANT, Decimal(limit(swing, "free_eur")) // 103)
        self.dice.setstate(price_draw)  # Swing reacts to the portal, and must not sway the others

    def plan_payments(self, day):
        """Members pay what the reckoning says, under the portal's reference."""
        with self.house.portal.tx() as tx:
            issued = select(Netting.company_id, Invoice.number).join(Invoice)
            references = dict(tx.rows(issued.where(Netting.day == day)))
        for firm, user in self.users.items():
            delay = self.dice.choice([0, 0, 0, 1, 2, 4]) if firm in (SLOW, THIN) else 0
            if (amount := self.paper.net_amounts(firm).get(day, 0)) > 0:
                paid_on = due_on = self.paper.next_working(day)
                for _day in range(delay):
                    paid_on = self.paper.next_working(paid_on)
                owed = Obligation(firm, references[user.company_id], amount, due_on, paid_on)
                self.bank.obligations.append(owed)

    def pay(self, day):
        lines = self.bank.lines
        for each in self.bank.obligations:
            if each.paid_on == day:
                lines.append(Line(day, each.amount, each.reference, each.firm))
        with self.house.portal.tx() as tx:
            unpaid = debts.unsettled(tx, Invoice.kind == "invoice")
        for invoice in (debt.invoice for debt in unpaid):
            if invoice.number not in self.paid_invoices:
                self.paid_invoices.add(invoice.number)
                lines.append(
                    Line(day, invoice.total, invoice.number, self.firms[invoice.company_id])
                )
        if self.dice.random() < 0.15:  # equal deposits, at times two in one day
            lines += [Line(day, Decimal("5000.00"), "DEP-M0002", PROMPT)] * self.dice.randint(1, 2)
        if self.dice.random() < 0.1:
            lines.append(Line(day, Decimal("1.00"), STRANGER))

    def withdraw(self):
        swing = self.users[SWING]
        free = Decimal(limit(swing, "withdrawable_mkd"))
        if (
            amount := min(free, Decimal(limit(swing, "cash_mkd")) / 5).quantize(
                Decimal(1), "ROUND_DOWN"
            )
        ) > 0:
            asked = swing.api.post("/exchange/withdrawals", {"amount": str(amount)})
            self.house.desk.api.post(f"/exchange/withdrawals/{asked['id']}/accept")
            self.seen["withdrawal"] += 1

    # The post

    def send(self, first, last, form):
        lines = [(str(e.day), str(e.amount), e.text) for e in self.bank.between(first, last)]
        whole = {"opening": self.bank.balance_before(first), "period": (str(first), str(last))}
        if form is not files.table:
            load(self.house.desk, form(*lines, **whole).replace("EUR", "MKD"))
        elif lines:  # an export, from which rows may have been filtered out
            some = self.post.sample(lines, self.post.randint(1, len(lines)))
            load(self.house.desk, form(*some).replace("EUR", "MKD"))
        self.seen[form.__name__] += 1

    def deliver(self, everything):
        """Each statement comes sooner or later, and others come that tell nothing new."""
        post = self.post
        chance = 1 if everything else post.choice([0, 0.5, 1, 1])
        coming = [day for day in self.unsent if post.random() < chance]
        self.unsent = [day for day in self.unsent if day not in coming]
        batch = [(day, day, post.choice([files.mt940, files.camt])) for day in coming]
        if self.banking_days and post.random() < 0.6:
            first, last = sorted(post.choices(self.banking_days[-5:], k=2))
            batch.append((first, last, post.choice([files.mt940, files.camt, files.table])))
        post.shuffle(batch)
        self.seen["out of order"] += bool(self.unsent and coming and self.unsent[0] < coming[-1])
        for each in batch:
            self.send(*each)
            if post.random() < 0.5:  # the scheduler gets between two imports
                self.move(self.now.date(), self.now.hour)

    # The desk

    def booked(self):
        with self.house.portal.tx() as tx:
            lines = tx.all(select(Payment).filter_by(repeat=None))
        return Counter((line.day, line.amount, line.text) for line in lines)

    def clear_lines(self):
        """Only by what a line says. Of a doubtful repeat, the clerk asks the bank."""
        with self.house.portal.tx() as tx:
            waiting = tx.all(select(Payment).filter_by(waiting=True))
        true = Counter((line.day, line.amount, line.text) for line in self.bank.lines)
        for line in waiting:
            key, payment, desk = (
                (line.day, line.amount, line.text),
                {"id": line.id},
                self.house.desk,
            )
            if line.repeat is Repeat.POSSIBLE:
                verb = "keep" if self.booked()[key] < true[key] else "strike"
                act(desk, payment, verb, reason="Asked the bank")
            elif line.text == OWN_MONEY:
                act(desk, payment, "set-aside", purpose="clearing-funds", reason="Ours")
            elif line.text != STRANGER:
                act(desk, payment, "settle", number=line.text)
                self.seen["paid after a drawing"] += 1

    def end_defaults(self):
        with self.house.portal.tx() as tx:
            ready = [d.id for d in cases.all_open(tx) if not any(measures.conditions(tx, d))]
        for key in ready:
            self.house.desk.api.post(f"/clearing/defaults/{key}/end")
            self.seen["ended"] += 1

    def pay_out(self, day):
        try:
            with self.house.desk.tx() as tx:
                file = payment_files.prepare(tx)
        except Conflict:  # there is nothing to pay
            return
        with self.house.second.tx() as tx:
            made = transfers_in(payment_files.approve(tx, file.id).xml)
        paid = {user.iban: firm for firm, user in self.users.items()}
        for iban, amount, text in made:
            self.bank.lines.append(Line(day, -Decimal(amount), text, paid[iban]))
        for firm in {paid[iban] for iban, _amount, _text in made}:
            assert self.owed(firm, day - DAY) <= DEPOSITS[firm], (
                f"{firm.name} is uncovered on {day}"
            )
            self.seen["near its cover"] += self.owed(firm, day - DAY) > DEPOSITS[firm] * 0.9

    # What must hold

    def owed(self, firm, day):
        """All its trades, fees and charges, less all the money that it has sent or got."""
        mwh = sum(abs(side.mw) for side in self.paper.sides if side.firm == firm)
        fees = to_deni(mwh * FEE * Decimal("1.18"))
        charges = self.bank.charges(firm, DEPOSITS[firm], day)
        trades = sum(self.paper.net_amounts(firm).values())
        return trades + fees + charges - self.bank.received_from(firm)

    def balances(self, *accounts):
        with self.house.portal.tx() as tx:
            return {
                firm: from_cents(
                    sum(ledger.balance(tx, MEMO, a, Currency.MKD, key) for a in accounts)
                )
                for key, firm in self.firms.items()
            }

    def check(self, day):
        with self.house.portal.tx() as tx:
            sanctioned = {self.firms[key] for key in tx.all(select(Default.company_id))}
            assert tx.first(select(ledger.total())) == 0
        assert all(self.bank.late(firm, day) for firm in sanctioned), "a punctual member defaults"
        for firm, charged in self.balances(Account.DAMAGES).items():
            assert -charged <= self.bank.charges(firm, DEPOSITS[firm], day), f"{firm.name}, {day}"
        true = Counter((line.day, line.amount, line.text) for line in self.bank.lines)
        assert not self.booked() - true, "a line is booked twice"

    def play(self):
        day = FIRST
        while day <= LAST_TRADE + 13 * DAY:
            is_over = day > LAST_TRADE + 8 * DAY
            self.move(day, 7)
            self.deliver(everything=is_over)
            if is_over or self.post.random() < 0.8:
                self.clear_lines()
            self.move(day, 8)
            self.end_defaults()
            if day <= LAST_TRADE:
                if self.post.random() < 0.2:
                    self.withdraw()
                self.trade()
            self.pay_out(day)  # before the day's pay-ins, when members owe the most
            self.move(day, 14)
            self.plan_payments(day)
            self.pay(day)
            self.check(day)
            self.banking_days.append(day)
            self.unsent.append(day)
            day = self.paper.next_working(day)
        self.move(day, 9)
        self.deliver(everything=True)
        for _step in ("repeats", "payments"):
            self.clear_lines()
        self.move(day, 11)
        return day


@on_sqlite
@pytest.mark.thorough
@pytest.mark.rule("CLR 10/limit", "CLR 18/default", "CLR 20/penalty", "CLR 9/withdrawal")
@pytest.mark.parametrize("post_seed", range(effort(1, 4)))
def test_no_order_of_statements_changes_what_anybody_pays(portal, post_seed):
    market = Market(portal, SEED, SEED + post_seed)
    today = market.play()
    bank, house = market.bank, market.house

    assert market.booked() == Counter((line.day, line.amount, line.text) for line in bank.lines)
    assert {line["text"] for line in house.waiting()} <= {STRANGER}
    assert house.faults() == []
    assert Decimal(house.balance(Account.BANK)) == bank.balance_before(today)
    charged = {firm: -amount for firm, amount in market.balances(Account.DAMAGES).items()}
    assert charged == {firm: bank.charges(firm, DEPOSITS[firm], today) for firm in FIRMS}

    held = Account.RECEIVABLES, Account.PAYABLES, Account.IN_TRANSIT, Account.DEPOSITS
    fees = {
        firm: to_deni(-net * Decimal("1.18")) for firm, net in market.balances(Account.FEES).items()
    }
    for firm, balance in market.balances(*held).items():
        trades = sum(market.paper.net_amounts(firm).values())
        expected = trades + fees[firm] + charged[firm] - bank.received_from(firm) - DEPOSITS[firm]
        assert balance == expected, firm.name
    deposits = market.balances(Account.DEPOSITS)
    assert [-deposits[firm] for firm in (SLOW, THIN)] == [DEPOSITS[SLOW], DEPOSITS[THIN]]

    # A run that met none of these would prove little.
    assert charged[SLOW] and charged[THIN]
    assert set(+market.seen) >= {
        *("mt940", "camt", "table", "out of order"),
        *("paid after a drawing", "withdrawal", "near its cover"),
    }


def test_the_paper_bank_knows_nothing_of_the_product():
    source = Path(paper_bank.__file__).read_text()
    imported = {
        line.split()[1] for line in source.splitlines() if line.startswith(("from", "import"))
    }
    assert imported == {"dataclasses", "datetime", "decimal", "typing"}
