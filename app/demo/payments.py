"""Invented rates, and an invented bank at which companies pay their invoices."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal

from sqlmodel import col, func, select, update

from app.billing import corrections, coverage, debts, invoices, rates, statements
from app.billing.models import (
    USUAL_ACCOUNT,
    Account,
    Currency,
    Dispatch,
    Invoice,
    Payment,
    Statement,
)
from app.billing.permissions import OFFICE_FINANCE
from app.billing.terms import INTEREST_RATES, ISSUERS, InterestRates, Issuer
from app.capacity.payment import annexes
from app.capacity.payment.models import Annex
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of
from app.core.refusal import Refusal
from app.core.working_days import WorkingDays
from app.demo import cast, switches
from app.demo.cast import playing
from app.demo.scenes import Persona, Scene
from app.formats.bank.statement import TABLE, BankLine, BankStatement
from app.participants.models import Company
from app.runtime.access import Organisation, Role
from app.runtime.holidays import working_days
from app.runtime.jobs import Job, daily
from app.runtime.transaction import Transaction

FINANCE_EMAIL = "finance@mepso.example"
DEFAULTER, LATE_PAYER = cast.RIVALS[4:6]
RATES_AT_ONCE = timedelta(days=45)
RATES_IN_HAND = timedelta(days=10)
STATEMENT_TIME = time(15)
CLOSING_STATEMENT = "Invented closing statement"

_ACCOUNTS = {
    Organisation.MEPSO: ("999000000000101", "MK00999000000000102"),
    Organisation.MEMO: ("999000000000201", "MK00999000000000202"),
}


def _invent_rates(tx: Transaction, key: str) -> None:
    first = date.fromisoformat(key)
    days = (first + n * DAY for n in range(RATES_AT_ONCE.days))
    invented = {
        day: Decimal(random.Random(str(day)).randint(614900, 616950)) / 10000 for day in days
    }
    known = rates.between(tx, first, first + RATES_AT_ONCE)
    rates.enter(tx, invented | known, "Invented")
    RATES.schedule(tx, first + RATES_AT_ONCE, at(first + RATES_AT_ONCE - RATES_IN_HAND))


RATES = Job("demo.rates", N_("Demo: rates are invented"), OFFICE_FINANCE, _invent_rates)


def _falls_to(tx: Transaction, invoice: Invoice, firm: cast.Firm, days_ago: range) -> bool:
    """Whether this is one of the firm's invoices for capacity, from that part of the past."""
    age = (day_of(tx.real_now) - invoice.issued_on).days
    own = invoice.customer["eic"] == firm.eic and invoice.account is Account.CAPACITY
    return own and age in days_ago


def _line(tx: Transaction, invoice: Invoice, cents: int, text: str = "") -> BankLine:
    return BankLine(tx.today, cents, text or f"Invoice {invoice.number}", invoice.customer["name"])


def _balance(tx: Transaction, currency: Currency, through: date) -> int:
    booked = coverage.booked_by_day(tx, Organisation.MEPSO, currency)
    return sum(cents for day, cents in booked.items() if day <= through)


def _book(tx: Transaction, lines: Mapping[Currency, Sequence[BankLine]]) -> None:
    read = []
    for currency, own in lines.items():
        opening = _balance(tx, currency, tx.today)
        closing = opening + sum(line.cents for line in own)
        read.append(BankStatement("invented", "", currency, own, opening, closing, tx.today))
    if read:
        with suppress(LookupError), playing(tx, FINANCE_EMAIL):
            statements.book(tx, read, f"Invented statement of {tx.today}")


def _pay_day(tx: Transaction, invoice: Invoice, days: WorkingDays) -> date | None:
    if _falls_to(tx, invoice, DEFAULTER, range(1, 50)):
        return None
    if _falls_to(tx, invoice, LATE_PAYER, range(50, 80)) and invoice.due_on.day > 15:
        return days.add(invoice.due_on, 3)  # a yearly instalment can still be cured then
    return max(invoice.issued_on, days.add(invoice.due_on, -1))


def _recent_debts(tx: Transaction) -> Sequence[debts.Debt]:
    recent = Invoice.due_on >= tx.today - 14 * DAY
    return debts.unsettled(tx, Invoice.books == Organisation.MEPSO, recent)


def _bank_day(tx: Transaction, day: str) -> None:
    """Companies pay, MEPSO pays out its credit notes, and the statements are booked."""
    _close_days(tx, tx.today)  # daily jobs do not run in the demo's early past
    lines, days = defaultdict(list), working_days(tx)
    for debt in _recent_debts(tx) if switches.current(tx).bank else ():
        invoice = debt.invoice
        if debt.cents * invoice.kind.sign > 0 and str(_pay_day(tx, invoice, days)) == day:
            lines[invoice.currency].append(_line(tx, invoice, debt.cents))
    _book(tx, lines)


BANK_DAY = Job("demo.bank", N_("Demo: invented companies pay"), OFFICE_FINANCE, _bank_day)


def resume_paying(tx: Transaction) -> None:
    """Make up for the days on which the bank was switched off."""
    days = working_days(tx)
    for day in {_pay_day(tx, debt.invoice, days) for debt in _recent_debts(tx)}:
        if day and at(day, STATEMENT_TIME) <= tx.now:
            BANK_DAY.schedule(tx, day, tx.now)


def _closing_statement(
    tx: Transaction, currency: Currency, first: date, last: date
) -> BankStatement:
    own = select(Payment).filter_by(
        books=Organisation.MEPSO, currency=currency, bank_account=USUAL_ACCOUNT, repeat=None
    )
    lines = [
        BankLine(each.day, each.cents, each.text, each.party, each.bank_reference, each.reversal)
        for each in tx.all(own.where(col(Payment.day).between(first, last)))
    ]
    opening, closing = _balance(tx, currency, first - DAY), _balance(tx, currency, last)
    return BankStatement("invented", "", currency, lines, opening, closing, last, opened_on=first)


def _close_days(tx: Transaction, today: date) -> None:
    """Book the bank's closing statements for the days that have ended since the last ones."""
    closed = select(func.max(Statement.last_day)).filter_by(name=CLOSING_STATEMENT)
    latest, last = tx.first(closed), today - DAY
    begun = tx.first(select(func.min(Invoice.issued_on)))
    first = latest + DAY if latest else begun
    if first and first <= last:
        read = [_closing_statement(tx, currency, first, last) for currency in Currency]
        with suppress(LookupError), playing(tx, FINANCE_EMAIL):
            statements.book(tx, read, CLOSING_STATEMENT)


CLOSE_DAY = daily(
    "demo.bank-closing",
    N_("Demo: the invented bank closes a day"),
    OFFICE_FINANCE,
    _close_days,
    time(7),
)


@invoices.issued.connect
def _will_be_paid(tx: Transaction, invoice: Invoice) -> None:
    in_demo = BANK_DAY in tx.runtime.parts(Job) and invoice.books is Organisation.MEPSO
    if in_demo and (day := _pay_day(tx, invoice, working_days(tx))):
        BANK_DAY.schedule(tx, day, max(at(day, STATEMENT_TIME), tx.now))


def _charge(tx: Transaction, firm: cast.Firm, amount: int) -> Invoice:
    company_id = tx.session.exec(select(Company.id).filter_by(eic=firm.eic)).one()
    given = corrections.Charge(
        company_id=company_id,
        charged=corrections.Charged.FEES,
        text="Certified copies from the archive (an invented fee)",
        amount=Decimal(amount),
    )
    return corrections.charge(tx, given)


def _leave_work(tx: Transaction) -> None:
    """Today's statement holds one of each thing that can go wrong with a payment."""
    issued_on = (
        select(col(Invoice.issued_on)).where(Invoice.id == Dispatch.invoice_id).scalar_subquery()
    )
    tx.session.exec(update(Dispatch).values(posted_on=issued_on))
    with playing(tx, FINANCE_EMAIL):
        own = _charge(tx, cast.OWN, 120)
        corrections.credit(
            tx, own.id, corrections.Credit(amount=Decimal(20), reason="Two copies fewer")
        )
        short, over, taken_back = (
            _charge(tx, firm, amount)
            for firm, amount in ((cast.RIVALS[2], 250), (cast.RIVALS[3], 90), (LATE_PAYER, 160))
        )
    paid = _line(tx, taken_back, taken_back.total_cents)
    euros = [
        _line(tx, short, short.total_cents - 1500, f"{short.number} less bank charges"),
        _line(tx, over, 10 * over.total_cents),
        paid,
        replace(paid, cents=-paid.cents, reversal=True),
        _line(tx, taken_back, paid.cents, "Copies, with thanks"),
        BankLine(tx.today, -1200, "Account fee", "Invented Bank"),
    ]
    _book(tx, {Currency.EUR: euros})
    repeated = BankStatement(TABLE, "", Currency.EUR, [BankLine(tx.today, -1200, "Monthly charge")])
    with playing(tx, FINANCE_EMAIL):
        statements.book(tx, [repeated], "Invented export from online banking")


def _sign_annexes(tx: Transaction, auction_id: str) -> None:
    if not switches.current(tx).signing:
        return
    waiting = select(Annex).filter_by(auction_id=auction_id, returned_at=None, rejection=None)
    for annex in tx.all(waiting):
        with suppress(LookupError, Refusal), playing(tx, cast.OFFICE_EMAIL):
            scan = annexes.SignedScan(file=cast.scan("Signed contract annex"))
            annexes.hand_in(tx, annex.id, scan)


SIGN = Job("demo.annexes", N_("Demo: invented winners sign"), OFFICE_FINANCE, _sign_annexes)


def _send_annexes(tx: Transaction, auction_id: str) -> None:
    for annex_id in tx.all(select(Annex.id).filter_by(auction_id=auction_id, sent_at=None)):
        with suppress(LookupError, Refusal), playing(tx, cast.OFFICE_EMAIL):
            annexes.send_signed(tx, annex_id, cast.scan("Contract annex, signed for MEPSO"))


SEND = Job("demo.signed-copies", N_("Demo: MEPSO signs annexes"), OFFICE_FINANCE, _send_annexes)


@annexes.drawn_up.connect
def _will_be_sent(tx: Transaction, annex: Annex) -> None:
    if SEND in tx.runtime.parts(Job):
        SEND.schedule(tx, annex.auction_id, tx.now + HOUR)


@annexes.sent.connect
def _will_be_signed(tx: Transaction, annex: Annex) -> None:
    if SIGN in tx.runtime.parts(Job):
        SIGN.schedule(tx, annex.auction_id, max(tx.now, annex.due_at - 8 * HOUR))


def resume_signing(tx: Transaction) -> None:
    """Have the annexes signed that were left while signing was switched off, if there is time."""
    waiting = select(Annex).filter_by(returned_at=None).where(col(Annex.sent_at).is_not(None))
    for annex in tx.all(waiting.where(Annex.due_at > tx.now)):
        _will_be_signed(tx, annex)


def _begin(tx: Transaction) -> None:
    cast.hire(tx, Organisation.MEPSO, "Suzana Mitreva", FINANCE_EMAIL, Role.OFFICE_FINANCE)
    for books, (mkd_account, eur_account) in _ACCOUNTS.items():
        issuer = Issuer(
            name=f"{books.label} (demo)",
            address="1 Invented Street\nSkopje",
            vat_number="MK0000000000000",
            signatory="Suzana Mitreva" if books is Organisation.MEPSO else "Teuta Ademi",
            bank="Invented Bank, Skopje",
            mkd_account=mkd_account,
            eur_account=eur_account,
            attach_pdf=False,  # printing each would make moving the clock slow
        )
        ISSUERS[books].change(tx, tx.today, issuer)
        invented = InterestRates(euribor=Decimal("2.1"), statutory=Decimal("14.25"))
        INTEREST_RATES[books].change(tx, tx.today, invented)
    _invent_rates(tx, str(tx.today))


PARTS = (
    Scene(begin=_begin, finish=_leave_work),
    Persona(N_("A trader in arrears"), DEFAULTER.email, N_("Has not paid for its capacity")),
    Persona(N_("MEPSO finance"), FINANCE_EMAIL, N_("Imports bank statements and matches payments")),
    RATES,
    BANK_DAY,
    CLOSE_DAY,
    SEND,
    SIGN,
)
