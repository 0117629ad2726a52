"""The sheets that come from the ledger: payments, and the statement of account.

Each operator keeps one account for each currency. It holds what is owed either way, with pay-outs
until the bank has made them. Collateral is not on it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from sqlmodel import col, select

from app.billing import ledger
from app.billing.models import Account, Currency, Invoice, Payment, Posting
from app.core.exact import from_cents
from app.desk.month_end.span import Sheet, Span, clock
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

_OWED = Account.RECEIVABLES, Account.PAYABLES, Account.IN_TRANSIT
_DOCUMENTS = "invoice/", "reversed/"  # the keys of entries that issue or reverse one

_PAYMENTS = (
    *("Day", "Operator", "Booked at", "Invoice", "For", "Payer or payee", "Text"),
    *("Bank's reference", "Currency", "Paid"),
)
_STATEMENT = (
    *("Operator", "Currency", "Day", "Booked at", "Invoice", "Description", "Amount", "Balance"),
)


class Books(NamedTuple):
    operator: Organisation
    currency: Currency


class Moved(NamedTuple):
    posting: Posting
    document: str | None
    payment: Payment | None

    @property
    def books(self) -> Books:
        return Books(self.posting.books, self.posting.currency)


@dataclass
class Totals:
    """One account's cents. All but `paid` and `deposited` are positive where the company owes."""

    opening: int = 0
    closing: int = 0
    paid: int = 0  # the sum of the Payments sheet
    deposited: int = 0  # the part of it that is collateral
    other: int = 0  # neither a document nor a payment, such as collateral that is drawn


@dataclass
class Money:
    payments: Sheet = field(default_factory=lambda: Sheet("Payments", _PAYMENTS))
    statement: Sheet = field(default_factory=lambda: Sheet("Statement", _STATEMENT))
    totals: dict[Books, Totals] = field(default_factory=dict)


def _openings(tx: Transaction, span: Span) -> dict[Books, int]:
    key = col(Posting.books), col(Posting.currency)
    before = select(*key, ledger.total()).where(
        Posting.company_id == tx.actor.company,
        col(Posting.books).in_([Organisation.MEPSO, Organisation.MEMO]),  # the index begins so
        col(Posting.account).in_(_OWED),
        Posting.day < span.first,
    )
    found = tx.rows(before.group_by(*key))
    return {Books(operator, currency): cents for operator, currency, cents in found if cents}


def _moved(tx: Transaction, span: Span) -> list[Moved]:
    query = (
        select(Posting, Invoice.number, Payment)
        .outerjoin(Invoice, col(Invoice.id) == Posting.invoice_id)
        .outerjoin(Payment, col(Payment.id) == Posting.payment_id)
        .where(Posting.company_id == tx.actor.company, span.holds(Posting.day))
        .where(col(Posting.books).in_([Organisation.MEPSO, Organisation.MEMO]))
        .where(col(Posting.account).in_([*_OWED, Account.DEPOSITS]))
        .order_by(col(Posting.day), col(Posting.id))
    )
    return [Moved(*row) for row in tx.rows(query)]


def _list_payments(made: Sheet, moved: Sequence[Moved], totals: Totals) -> None:
    """One row for each bank line and what it stays on. A match that was undone leaves none."""
    paid, latest = Counter[object](), {}
    for posting, document, payment in moved:
        if payment:
            key = payment.id, posting.account, document
            paid[key] -= posting.cents
            latest[key] = posting, document, payment
    for key, (posting, document, payment) in latest.items():
        if cents := paid[key]:
            totals.paid += cents
            totals.deposited += cents if posting.account is Account.DEPOSITS else 0
            purpose = {Account.DEPOSITS: "Collateral", Account.IN_TRANSIT: "Pay-out"}
            made.rows.append(
                (
                    *(posting.day, posting.books.label, clock(posting.posted_at), document),
                    *(purpose.get(posting.account, "Invoice"), payment.party, payment.text),
                    *(payment.bank_reference, posting.currency.value, from_cents(cents)),
                )
            )


def _state(made: Sheet, span: Span, books: Books, moved: Sequence[Moved], totals: Totals) -> None:
    """One row for each journal entry that changes the balance. A netted invoice changes none."""
    head, balance = (books.operator.label, books.currency.value), totals.opening
    made.rows.append((*head, span.first, None, None, "Opening balance", None, from_cents(balance)))
    owed = (each for each in moved if each.posting.account in _OWED)
    for _entry, group in groupby(owed, key=lambda each: each.posting.entry):
        legs = list(group)
        if not (cents := sum(leg.posting.cents for leg in legs)):
            continue
        posting, document, payment = legs[0]
        balance += cents
        if not payment and not posting.key.startswith(_DOCUMENTS):
            totals.other += cents
        made.rows.append(
            (
                *(*head, posting.day, clock(posting.posted_at), document, posting.text),
                *(from_cents(cents), from_cents(balance)),
            )
        )
    totals.closing = balance
    made.rows.append((*head, span.last, None, None, "Closing balance", None, from_cents(balance)))


def of_span(tx: Transaction, span: Span) -> Money:
    made, openings, moved = Money(), _openings(tx, span), _moved(tx, span)
    for books in sorted({*openings, *(each.books for each in moved)}):
        own = [each for each in moved if each.books == books]
        totals = made.totals[books] = Totals(opening=openings.get(books, 0))
        _list_payments(made.payments, own, totals)
        _state(made.statement, span, books, own, totals)
    return made
