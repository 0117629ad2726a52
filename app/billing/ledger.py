"""Double entry, append-only. Every balance is a sum of postings.

Amounts are in cents or deni. A debit is positive and a credit negative, so money held for a
company, such as its deposit, has a negative balance.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Any
from uuid import UUID

from sqlalchemy import BigInteger, ColumnElement, cast
from sqlmodel import col, func, select

from app.billing import operator_books
from app.billing.models import Account, Currency, Posting
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

BATCH = 2000


@dataclass(frozen=True, slots=True)
class Leg:
    account: Account
    cents: int
    company_id: UUID | None = None
    invoice_id: UUID | None = None  # only on the leg that says how much of it is open
    payment_id: UUID | None = None


@dataclass(frozen=True, slots=True)
class JournalEntry:
    key: str  # names the event, such as `deposit/<id>`, which is then never booked twice
    day: date
    currency: Currency
    text: str
    legs: Sequence[Leg]


def total() -> ColumnElement[int]:
    """The sum of the selected postings. PostgreSQL would make a decimal of it."""
    return cast(func.coalesce(func.sum(Posting.cents), 0), BigInteger)


def _rows(
    tx: Transaction, books: Organisation, entries: Iterable[JournalEntry]
) -> Iterator[dict[str, Any]]:
    last = tx.first(select(func.max(Posting.entry)).where(Posting.books == books)) or 0
    for entry in entries:
        if sum(leg.cents for leg in entry.legs):
            raise ValueError(f"The entry {entry.key} does not balance")
        legs = [leg for leg in entry.legs if leg.cents]
        last += bool(legs)
        for place, leg in enumerate(legs):
            yield {
                "books": books,
                "entry": last,
                "place": place,
                "key": entry.key,
                "day": entry.day,
                "posted_at": tx.now,
                "text": entry.text,
                "account": leg.account,
                "currency": entry.currency,
                "cents": leg.cents,
                "company_id": leg.company_id,
                "invoice_id": leg.invoice_id,
                "payment_id": leg.payment_id,
            }


def post_new(tx: Transaction, books: Organisation, entries: Iterable[JournalEntry]) -> None:
    """Book any number of entries. The database refuses a key that is already booked."""
    operator_books.lock(tx, books)
    rows = _rows(tx, books, entries)
    while batch := list(islice(rows, BATCH)):
        # Through the table: the ORM would split the batch wherever a column turns null.
        tx.session.connection().execute(Posting.metadata.tables["billing_posting"].insert(), batch)


def post(tx: Transaction, books: Organisation, entry: JournalEntry) -> bool:
    """Book the entry, unless its key is booked already. Says whether it was new."""
    operator_books.lock(tx, books)
    if tx.first(select(Posting.id).filter_by(books=books, key=entry.key)):
        return False
    post_new(tx, books, [entry])
    return True


def balance(
    tx: Transaction,
    books: Organisation,
    account: Account,
    currency: Currency,
    company_id: UUID | None = None,
    *,
    through: date | None = None,
) -> int:
    """Debits less credits: of one company or of all, and up to the end of a day or for ever."""
    query = select(total()).where(
        Posting.books == books, Posting.account == account, Posting.currency == currency
    )
    if company_id:
        query = query.where(Posting.company_id == company_id)
    if through:
        query = query.where(col(Posting.day) <= through)
    return tx.first(query) or 0
