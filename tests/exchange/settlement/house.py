"""A clearing house for tests: members, their trades, a bank, and two clerks."""

import re
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import count

from sqlmodel import select

from app.billing import checking, ledger, rates, statements
from app.billing.models import Account, Currency
from app.billing.terms import ISSUERS
from app.core.exact import from_cents
from app.core.market_time import DAY, day_of
from app.exchange.market.models import Product
from app.exchange.payouts import accounts, payment_files
from app.exchange.trades import cancelling, recording
from app.formats.bank.statement import BankLine, BankStatement
from app.formats.dates import parse_instant
from app.participants.models import Company
from app.runtime.access import Organisation, Role
from app.runtime.inputs import parse
from app.runtime.jobs import Job
from app.runtime.models import ScheduledJob
from tests.exchange import exchange

MEMO = Organisation.MEMO
ACCOUNT = "MK07250120000058984"


def account_number(serial):
    digits = f"999{serial:010}"
    return f"MK07{digits}{98 - int(digits) * 100 % 97:02}"


class Killed(BaseException):
    """Like the end of a process, it gets past the portal's own handling."""


class House:
    def __init__(self, portal):
        self.portal, self._serials = portal, count(1)
        self._banked_through = day_of(portal.clock.now) - DAY
        others = [
            part
            for part in portal.runtime.all_parts
            if not (isinstance(part, Job) and part.daily_at) or part.kind.startswith("clearing.")
        ]
        portal.runtime = portal.app.extensions["vardar"] = replace(portal.runtime, all_parts=others)
        self.desk, self.second = (portal.staff(MEMO, Role.CLEARING_DESK) for _n in range(2))
        self.change(
            ISSUERS[MEMO],
            name="MEMO",
            address="1 Exchange Street",
            vat_number="MK4030000000000",
            signatory="A. Signer",
            bank="Settlement Bank",
            mkd_account=ACCOUNT,
            attach_pdf=False,
        )

    def change(self, setting, day=None, **values):
        with self.portal.tx() as tx:
            setting.change(
                tx, date.fromisoformat(day) if day else tx.today, parse(setting.model, values)
            )

    def rates(self, **by_day):
        """As in `rates(d11="61.5")`, for days of January 2027."""
        with self.portal.tx() as tx:
            rates.enter(tx, {date(2027, 1, int(d[1:])): Decimal(r) for d, r in by_day.items()})

    def member(self, name, country="MK", vat=True, limit_eur=100_000, account=True):
        user = exchange.member(self.portal, name, limit_eur, with_rates=False)
        self.describe(user, country=country, vat_number=f"{country}123" if vat else None)
        user.iban = account_number(next(self._serials))
        if account:
            self.set_account(user, user.iban)
        return user

    def describe(self, user, **facts):
        with self.portal.tx() as tx:
            tx.get(Company, user.company_id).sqlmodel_update(facts)

    def set_account(self, user, iban):
        with user.tx() as tx:
            asked = accounts.ask(tx, accounts.NewAccount(iban=iban))
        with self.desk.tx() as tx:
            accounts.approve(tx, asked.id)

    def trade(
        self, sides, price=100, start="2027-01-12 08:00", minutes=60, product=Product.DAY_AHEAD
    ):
        """`sides` maps members to MW, a sale negative."""
        starts_at, cents = parse_instant(start), int(Decimal(price) * 100)
        fills = [
            recording.Fill(
                u.company_id, u.portfolio_id, starts_at, minutes, int(Decimal(mw) * 10), cents
            )
            for u, mw in sides.items()
        ]
        with self.portal.tx() as tx:
            recording.record(tx, product, f"T-{next(self._serials)}", fills)

    def cancel(self, trade_id):
        with self.portal.tx() as tx:
            cancelling.cancel(tx, trade_id, cancelling.Ruling(cause="error", reason="A slip"))

    def at(self, time):
        """Move to a day of January 2027, as in `at("12 09:00")`, or to any time in full."""
        self.portal.move_to(time if "-" in time else f"2027-01-{time}")

    def bank(self, *lines):
        """Import all since the last statement, and let the scheduler act.

        The lines are today's, each (amount, text[, True]). Today is proven by the next day's call.
        """
        with self.desk.tx() as tx:
            own = [
                BankLine(
                    tx.today, int(Decimal(amount) * 100), text, "", f"B{next(self._serials)}", *back
                )
                for amount, text, *back in lines
            ]
            opening = ledger.balance(tx, MEMO, Account.BANK, Currency.MKD)
            closing = opening + sum(line.cents for line in own)
            read = BankStatement(
                *("test", ACCOUNT, "MKD", own, opening, closing, tx.today),
                opened_on=min(self._banked_through + DAY, tx.today),
                starts_midday=self._banked_through == tx.today,
            )
            statements.book(tx, [read], "statement")
            now, self._banked_through = tx.now, tx.today
        self.portal.move_to(now.isoformat())

    def statement(self, first, last, *lines, opening=0):
        """Import whole days of January 2027. A line is (day, amount, text[, party])."""
        own = [
            BankLine(date(2027, 1, day), int(Decimal(amount) * 100), text, *party)
            for day, amount, text, *party in lines
        ]
        opening = int(Decimal(opening) * 100)
        balances = opening, opening + sum(line.cents for line in own)
        days = {"closed_on": date(2027, 1, last), "opened_on": date(2027, 1, first)}
        with self.desk.tx() as tx:
            statements.book(
                tx, [BankStatement("test", ACCOUNT, "MKD", own, *balances, **days)], "s"
            )
            now = tx.now
        self.portal.move_to(now.isoformat())

    def waiting(self):
        return self.desk.api.get("/books/payments?waiting=true")["items"]

    def book_own_money(self, amount, purpose="clearing-funds"):
        self.bank((amount, "Own money"))
        (line,) = (each for each in self.waiting() if each["text"] == "Own money")
        aside = {"purpose": purpose, "reason": "Our own"}
        self.desk.api.post(f"/books/payments/{line['id']}/set-aside", aside)

    def pay_in(self, *users):
        due = [netting(user) for user in users]
        self.bank(*((each["open_mkd"], each["reference"]) for each in due))

    def approved_file(self):
        with self.desk.tx() as tx:
            file = payment_files.prepare(tx)
        with self.second.tx() as tx:
            return payment_files.approve(tx, file.id)

    def pay_out(self):
        """The bank does what the file says. The answer is each account's amount."""
        made = transfers_in(self.approved_file().xml)
        self.bank(*((f"-{amount}", text) for _iban, amount, text in made))
        paid = {}
        for iban, amount, _text in made:
            paid[iban] = str(Decimal(paid.get(iban, 0)) + Decimal(amount))
        return paid

    def day(self):
        return self.desk.api.get("/clearing/desk")

    def balance(self, account, user=None):
        with self.portal.tx() as tx:
            company_id = user and user.company_id
            return str(from_cents(ledger.balance(tx, MEMO, account, Currency.MKD, company_id)))

    def faults(self):
        """Of the books, and of the scheduler."""
        with self.portal.tx() as tx:
            failed = select(ScheduledJob).where(ScheduledJob.attempts > 0)
            return checking.faults(tx, MEMO) + [(j.kind, j.last_error) for j in tx.all(failed)]


def transfers_in(xml):
    pattern = r'Ccy="MKD">([\d.]+)<.*?<IBAN>(\w+)<.*?<Ustrd>(.*?)<'
    return [(iban, amount, text) for amount, iban, text in re.findall(pattern, xml, re.S)]


def nettings(user):
    """Oldest first."""
    return user.api.get("/clearing/nettings")["items"][::-1]


def netting(user):
    return nettings(user)[-1]


def lines(user, *names, of=None):
    found = user.api.get(f"/clearing/nettings/{(of or netting(user))['id']}/trades")["items"]
    return [tuple(line[name] for name in names) for line in found]


def invoices(user, *names):
    ids = user.api.get(f"/clearing/nettings/{netting(user)['id']}")["invoice_ids"]
    return [tuple(user.api.get(f"/invoices/{key}")[name] for name in names) for key in ids]
