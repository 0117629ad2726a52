"""What a new payment settles by itself (RS 8.1): a document whose number and amount both agree."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Self
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing import debts, ledger
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Invoice, Payment, Posting
from app.billing.references import broken_in, own_parts, quoted_in, quotes
from app.core.stored_texts import stored
from app.runtime.access import Organisation
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

RULE = "RS 8.1/matching"

# Sent with the transaction, which holds the books' lock, and `legs`: those by which payments, or
# their reversals, have just moved a company's account other than through an invoice.
claimed = Signal()


@dataclass(frozen=True)
class Claim:
    """Payments that a market knows by a reference of its own, such as deposits."""

    books: Organisation
    currency: Currency
    account: Account
    reference: re.Pattern[str]
    company: Callable[[Transaction, str, "Arrival"], UUID | None]  # gets the text that was found
    once: bool = False  # a reference is good for one line only


@dataclass(frozen=True, slots=True)
class Arrival:
    """A payment on its way into the database. A large statement cannot afford full rows."""

    id: UUID
    day: date
    currency: Currency
    cents: int  # without a charge that the bank states
    text: str
    party: str = ""
    bank_reference: str = ""

    @classmethod
    def of(cls, line: Payment) -> Self:
        return cls(
            line.id, line.day, line.currency, line.cents, line.text, line.party, line.bank_reference
        )


def settlement(payment: Arrival | Payment, key: str, text: str, leg: Leg) -> JournalEntry:
    """The entry that puts a line on `leg`. It counts from the line's day, whenever it is made."""
    legs = [Leg(Account.UNMATCHED, -leg.cents, payment_id=payment.id), leg]
    return JournalEntry(key, payment.day, payment.currency, text, legs)


def announce(tx: Transaction, legs: Iterable[Leg]) -> None:
    moved = [leg for leg in legs if leg.company_id]
    ids = sorted({leg.invoice_id for leg in moved if leg.invoice_id})
    invoices: list[Invoice] = []
    for start in range(0, len(ids), ledger.BATCH):
        some = col(Invoice.id).in_(ids[start : start + ledger.BATCH])
        invoices += tx.all(select(Invoice).where(some))
    debts.announce(tx, invoices)
    if others := [leg for leg in moved if not leg.invoice_id]:
        claimed.send(tx, legs=others)


@dataclass(slots=True)
class _Open:
    currency: Currency
    issued_on: date
    leg: Leg  # its cents are what is open


class Matcher:
    """Knows the open documents of one set of books, whose lock the caller holds."""

    def __init__(self, tx: Transaction, books: Organisation) -> None:
        self._tx = tx
        self._claims = [claim for claim in tx.runtime.parts(Claim) if claim.books is books]
        self._books = books
        self._open = self._read()
        self._used: set[str] = set()
        self._foreign = [number for number in self._open if not own_parts(number)]

    def _read(self, *conditions: ColumnElement[bool]) -> dict[str, _Open]:
        named = (
            col(Invoice.number),
            col(Invoice.currency),
            col(Invoice.issued_on),
            col(Posting.account),
            col(Invoice.company_id),
            col(Invoice.id),
        )
        query = (
            select(ledger.total(), Invoice.books)
            .add_columns(*named)
            .join(Posting, col(Posting.invoice_id) == Invoice.id)
            .where(col(Invoice.books) == self._books, ~col(Invoice.netted), *conditions)
            .group_by(col(Invoice.books), *named)
            .having(ledger.total() != 0)
        )
        return {
            number: _Open(currency, issued_on, Leg(account, cents, *ids))
            for cents, _books, number, currency, issued_on, account, *ids in self._tx.rows(query)
        }

    def reopened(self, legs: Iterable[Leg]) -> None:
        self._open |= self._read(col(Invoice.id).in_([leg.invoice_id for leg in legs]))
        self._foreign = [number for number in self._open if not own_parts(number)]

    def _claims_on(self, payment: Arrival) -> Iterator[tuple[str, Leg]]:
        for claim in self._claims:
            found = claim.currency is payment.currency and claim.reference.search(payment.text)
            if not found or (reference := found.group()).upper() in self._used:
                continue
            if company_id := claim.company(self._tx, reference, payment):
                if claim.once:
                    self._used.add(reference.upper())
                yield reference, Leg(claim.account, -payment.cents, company_id, None, payment.id)

    def _fitting(self, payment: Arrival, numbers: Iterable[str]) -> list[tuple[str, Leg]]:
        return [
            (number, replace(known.leg, cents=-known.leg.cents, payment_id=payment.id))
            for number in numbers
            if (known := self._open.get(number))
            and (known.currency, known.leg.cents) == (payment.currency, payment.cents)
            and known.issued_on <= payment.day
        ]

    def match(self, payment: Arrival) -> JournalEntry | None:
        """The entry that settles a line, if exactly one document or claim fits it."""
        fitting = self._fitting(payment, quoted_in(payment.text))
        alike = self._fitting(payment, self._foreign)  # with the numbers of an earlier system
        fitting += [(number, leg) for number, leg in alike if quotes(payment.text, number)]
        if fitting and self._fitting(payment, broken_in(payment.text)):
            return None
        found = fitting or list(self._claims_on(payment))
        if len(found) != 1:
            return None
        ((reference, leg),) = found
        if leg.invoice_id:
            del self._open[reference]
        text = (
            stored("Payment for %(text)s", text=reference)
            if payment.cents > 0
            else stored("Pay-out for %(text)s", text=reference)
        )
        return settlement(payment, f"match/{payment.id}", text, leg)
