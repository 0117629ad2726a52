"""Invented rates, and an invented bank at which companies pay their invoices."""

import random
from collections import defaultdict
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal

from sqlmodel import col, select

from app.billing import debts, invoices, rates, statements
from app.billing.keepers import OFFICE_FINANCE
from app.billing.models import Currency, Invoice, Statement
from app.billing.terms import INTEREST_RATES, ISSUERS, InterestRates, Issuer
from app.capacity.payment import annexes
from app.capacity.payment.models import Annex
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.cast import playing
from app.demo.scenes import Persona, Scene
from app.formats.bank.statement import BankLine, BankStatement
from app.runtime.access import Organisation, Role
from app.runtime.holidays import working_days
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

FINANCE_EMAIL = "finance@mepso.example"
RATES_AT_ONCE = timedelta(days=45)
RATES_IN_HAND = timedelta(days=10)
STATEMENT_TIME = time(15)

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
    rates.enter(tx, invented | known, "Invented for the demo")
    RATES.schedule(tx, first + RATES_AT_ONCE, at(first + RATES_AT_ONCE - RATES_IN_HAND))


RATES = Job("demo.rates", N_("Demo: rates are invented"), OFFICE_FINANCE, _invent_rates)


def _pay_day(tx: Transaction, invoice: Invoice) -> date:
    return max(invoice.issued_on, working_days(tx).add(invoice.due_on, -1))


def _bank_day(tx: Transaction, _day: str) -> None:
    """Companies pay what is about to fall due, and the finance office books the statements."""
    owed = debts.unsettled(
        tx,
        Invoice.books == Organisation.MEPSO,
        Invoice.due_on <= working_days(tx).add(tx.today, 1),
        Invoice.due_on >= tx.today,
    )
    lines = defaultdict(list)
    for debt in owed:
        invoice = debt.invoice
        if debt.cents * invoice.kind.sign > 0:
            text = f"Invoice {invoice.number}"
            lines[invoice.currency].append(
                BankLine(tx.today, debt.cents, text, invoice.customer["name"])
            )
    with suppress(LookupError), playing(tx, FINANCE_EMAIL):
        book(tx, lines)


def book(tx: Transaction, lines: dict[Currency, list[BankLine]]) -> None:
    read = []
    for currency, own in lines.items():
        earlier = select(Statement.closing_cents).filter_by(
            books=Organisation.MEPSO, currency=currency
        )
        opening = tx.first(earlier.order_by(col(Statement.imported_at).desc())) or 0
        closing = opening + sum(line.cents for line in own)
        read.append(BankStatement("invented", "", currency, own, opening, closing, tx.today))
    if read:
        statements.book(tx, read, f"Invented statement of {tx.today}")


BANK_DAY = Job("demo.bank", N_("Demo: invented companies pay"), OFFICE_FINANCE, _bank_day)


@invoices.issued.connect
def _will_be_paid(tx: Transaction, invoice: Invoice) -> None:
    if BANK_DAY in tx.runtime.parts(Job) and invoice.books is Organisation.MEPSO:
        day = _pay_day(tx, invoice)
        BANK_DAY.schedule(tx, day, max(at(day, STATEMENT_TIME), tx.now))


def _sign_annexes(tx: Transaction, auction_id: str) -> None:
    waiting = select(Annex).filter_by(auction_id=auction_id, returned_at=None, rejection=None)
    for annex in tx.all(waiting):
        with suppress(LookupError, Refusal), playing(tx, cast.OFFICE_EMAIL):
            scan = annexes.SignedScan(file=cast.scan(tx, "Extract from the company register"))
            annexes.hand_in(tx, annex.id, scan)


SIGN = Job("demo.annexes", N_("Demo: invented winners sign"), OFFICE_FINANCE, _sign_annexes)


@annexes.sent.connect
def _will_be_signed(tx: Transaction, annex: Annex) -> None:
    if SIGN in tx.runtime.parts(Job):
        SIGN.schedule(tx, annex.auction_id, max(tx.now, annex.due_at - 8 * HOUR))


def _begin(tx: Transaction) -> None:
    cast.hire(tx, Organisation.MEPSO, "Vesna Trajkova", FINANCE_EMAIL, Role.OFFICE_FINANCE)
    for books, (mkd_account, eur_account) in _ACCOUNTS.items():
        issuer = Issuer(
            name=f"{books.label} (demo)",
            address="1 Invented Street\nSkopje",
            vat_number="MK0000000000000",
            signatory="Vesna Trajkova" if books is Organisation.MEPSO else None,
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
    Scene(begin=_begin),
    Persona(N_("MEPSO finance"), FINANCE_EMAIL),
    RATES,
    BANK_DAY,
    SIGN,
)
