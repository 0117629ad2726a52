"""March 2027, seeded: two holidays, the spring clock change, a cancelled trade and a default."""

import random
from collections import Counter
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from sqlmodel import delete, func, select

from app.billing import rates
from app.billing.models import Account
from app.core.market_time import DAY, HOUR, at, hours_between
from app.core.refusal import Conflict
from app.exchange.market.models import Product
from app.exchange.trades.models import Trade
from app.runtime.models import Holiday
from tests.exchange.exchange import limit
from tests.exchange.settlement import reckoning
from tests.exchange.settlement.house import House, nettings, transfers_in
from tests.exchange.settlement.reckoning import Firm, Reckoning, Side
from tests.support.databases import on_sqlite

DAYS = [date(2027, 3, 1) + n * DAY for n in range(32)]
HOLIDAYS = {date(2027, 3, 10), date(2027, 3, 22)}
CLOCK_CHANGE = date(2027, 3, 28)
STOPS_PAYING, PAYS_AGAIN = date(2027, 3, 17), date(2027, 3, 23)

DEFAULTER = Firm("Supplier", resident=True)
OTHERS = [Firm("Plant", True), Firm("Roof", True, vat_number=False), Firm("Abroad", False)]
DEPOSITS = dict.fromkeys(OTHERS, 75_000_000) | {DEFAULTER: 75_000}


class Month:
    """Members pay what the reckoning says. The portal matches it only if it agrees."""

    def __init__(self, portal, seed):
        portal.set_time("2027-03-01 00:00")
        self.house, self.dice = House(portal), random.Random(seed)
        middle = {day: Decimal(self.dice.randint(614000, 617000)) / 10_000 for day in DAYS}
        self.paper = Reckoning(middle, HOLIDAYS)
        with portal.tx() as tx:
            rates.enter(tx, middle)
            tx.session.exec(delete(Holiday))
            tx.insert(Holiday, [{"day": day, "name": "Invented"} for day in HOLIDAYS])
        self.users = {
            f: self.house.member(f.name, "MK" if f.resident else "RS", f.vat_number, held // 75)
            for f, held in DEPOSITS.items()
        }
        self.paid = Counter()  # by each firm, net, as the bank has it
        self.advanced = 0
        self.shortfalls = 0

    def move(self, day, hour, minute=0):
        self.now = datetime.combine(day, time(hour, minute))
        self.house.at(f"{self.now:%Y-%m-%d %H:%M}")

    def deal(self, tenths, start, minutes, product):
        price = Decimal(self.dice.randint(-3000, 25000)) / 100
        if DEFAULTER in tenths:
            price = abs(price) + 50  # so that it is always a debtor
        mw = {firm: Decimal(each) / 10 for firm, each in tenths.items()}
        self.house.trade(
            {self.users[f]: mw[f] for f in mw}, price, start.isoformat(), minutes, product
        )
        sides = [Side(firm, self.now, mw[firm], minutes, price) for firm in mw]
        self.paper.sides += sides
        return sides

    def auction(self, day):
        hours = hours_between(at(day), at(day + DAY))
        for hour in range(hours) if day == CLOCK_CHANGE else self.dice.sample(range(hours), 2):
            tenths = {firm: self.dice.randint(-900, -1) for firm in OTHERS}
            tenths[DEFAULTER] = -sum(tenths.values())
            self.deal(tenths, at(day) + hour * HOUR, 60, Product.DAY_AHEAD)

    def match(self, day):
        (buyer, seller), tenths = self.dice.sample(OTHERS, 2), self.dice.randint(1, 9000)
        start = at(day, time(20)) + timedelta(minutes=15 * self.dice.randrange(12))
        return self.deal({buyer: tenths, seller: -tenths}, start, 15, Product.INTRADAY)

    def pay_in(self, day):
        lines = []
        for firm, user in self.users.items():
            if firm == DEFAULTER and STOPS_PAYING <= day < PAYS_AGAIN:
                continue
            catching_up = firm == DEFAULTER and day == PAYS_AGAIN
            references = {each["day"]: each["reference"] for each in nettings(user)}
            for issued, amount in self.paper.net_amounts(firm).items():
                due = self.paper.due_day(issued, amount)
                if amount > 0 and (due == day or (catching_up and STOPS_PAYING <= due < day)):
                    owed = amount - (DEPOSITS[firm] if catching_up and due == STOPS_PAYING else 0)
                    lines.append((owed, references[str(issued)]))
                    self.paid[firm] += owed
        self.house.bank(*lines)

    def pay_out(self):
        desk = self.house.day()
        if missing := Decimal(desk["missing_mkd"]):
            self.house.book_own_money(missing)
            self.advanced += missing
        self.shortfalls += any(each["hold"] == "shortfall" for each in self.house.day()["owed"])
        try:
            made = transfers_in(self.house.approved_file().xml)
        except Conflict:
            return
        self.house.bank(*((f"-{amount}", text) for _iban, amount, text in made))
        for iban, amount, _text in made:
            (firm,) = (firm for firm, user in self.users.items() if user.iban == iban)
            self.paid[firm] -= Decimal(amount)
        assert sum(self.paid.values()) + self.advanced >= 0

    def play(self):
        for day in DAYS:
            if self.paper.is_working(day):
                self.move(day, 9, 50)
                self.pay_in(day)
                self.pay_out()
            if day.month == 3:
                self.move(day, 10, 45)
                self.auction(day + DAY)
                self.move(day, 16)
                sides = self.match(day)
            if day.day == 5:
                with self.house.portal.tx() as tx:
                    mistake = sides, tx.first(select(func.max(Trade.id)))
            if day.day == 11:
                self.house.cancel(mistake[1])
                for side in mistake[0]:
                    side.cancelled = self.now
        self.move(DAYS[-1], 13)


@on_sqlite
@pytest.mark.rule("CLR 11/counterparty", "CLR 18/default", "CLR 20/penalty", "MKT 33/cancel-trade")
@pytest.mark.thorough
def test_a_month_ends_with_balanced_books_and_each_balance_as_reckoned_apart(portal):
    month = Month(portal, seed=2027)
    month.play()
    house, paper = month.house, month.paper

    assert house.faults() == house.waiting() == []
    assert month.shortfalls >= 2
    penalty = paper.penalty(DEFAULTER, STOPS_PAYING, PAYS_AGAIN, DEPOSITS[DEFAULTER])
    accounts = Account.RECEIVABLES, Account.PAYABLES, Account.IN_TRANSIT, Account.DEPOSITS
    for firm, user in month.users.items():
        owed = paper.net_amounts(firm)
        assert {n["day"]: (Decimal(n["total_mkd"]), n["due_at"][:10]) for n in nettings(user)} == {
            str(day): (amount, str(paper.due_day(day, amount))) for day, amount in owed.items()
        }
        balance = sum(owed.values()) - month.paid[firm] - DEPOSITS[firm]
        balance += penalty if firm == DEFAULTER else 0
        assert sum(Decimal(house.balance(account, user)) for account in accounts) == balance
        assert all(
            (n["status"] == "settled") == (n["due_at"] < "2027-04-02") for n in nettings(user)
        )

    assert limit(month.users[DEFAULTER], "unpaid_eur") == "0.00"

    totals = house.desk.api.get("/books/balances")["items"]
    assert sum(Decimal(each["balance"]) for each in totals) == 0
    for account in (Account.ENERGY, Account.NETTING, Account.UNMATCHED, Account.IN_TRANSIT):
        assert house.balance(account) == "0.00"
    assert 0 < abs(Decimal(house.balance(Account.ROUNDING))) < 1
    assert Decimal(house.balance(Account.BANK)) == sum(month.paid.values()) + month.advanced
    assert [each["bank"] == each["ledger"] for each in house.day()["bank"]] == [True]


def test_the_reckoning_knows_nothing_of_the_product():
    source = Path(reckoning.__file__).read_text()
    imported = {line.split()[1] for line in source.splitlines() if " import " in line}
    assert imported == {"collections", "dataclasses", "datetime", "decimal"}
