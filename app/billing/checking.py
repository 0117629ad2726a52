"""The nightly check of the books."""

from collections.abc import Iterator
from datetime import date, time
from itertools import islice

from sqlalchemy import ColumnElement, case
from sqlmodel import col, func, select

from app.billing import invoices, ledger, operator_books, reconciliation
from app.billing.models import Account, Invoice, Payment, Posting, Repeat
from app.billing.permissions import BOOKKEEPER, BOOKKEEPERS
from app.core.exact import from_cents
from app.core.i18n import N_, Text, _
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.jobs import daily
from app.runtime.transaction import Transaction

MAX_FAULTS = 20


def _entries(tx: Transaction, books: Organisation) -> Iterator[str]:
    by_entry = select(col(Posting.entry), ledger.total()).where(Posting.books == books)
    uneven = by_entry.group_by(col(Posting.entry), col(Posting.currency))
    for entry, cents in tx.rows(uneven.having(ledger.total() != 0)):
        yield _("Entry %(entry)s is out by %(amount)s.", entry=entry, amount=from_cents(cents))


def _documents(tx: Transaction, books: Organisation) -> Iterator[str]:
    years = select(col(Invoice.year), func.count(), func.max(Invoice.serial)).filter_by(books=books)
    for year, count, last in tx.rows(years.group_by(col(Invoice.year))):
        if count != last:
            yield _("The numbers of %(year)s have a gap.", year=year)
    booked = select(func.abs(Posting.cents)).where(
        Posting.invoice_id == Invoice.id, Posting.place == 0, col(Posting.key).like("invoice/%")
    )
    total = func.abs(col(Invoice.net_cents) + col(Invoice.vat_cents))
    differs = func.coalesce(booked.limit(1).scalar_subquery(), 0) != total
    for number in tx.all(select(Invoice.number).where(Invoice.books == books, differs)):
        yield _("%(number)s is not booked with its amount.", number=number)


def _payments(tx: Transaction, books: Organisation) -> Iterator[str]:
    def booked(account: Account) -> ColumnElement[int]:
        own = select(ledger.total()).where(
            Posting.payment_id == Payment.id, Posting.account == account
        )
        return own.correlate(Payment).scalar_subquery()

    at_bank = case((col(Payment.repeat) == Repeat.CERTAIN, 0), else_=col(Payment.cents))
    wrong = (booked(Account.BANK) != at_bank) | (
        (booked(Account.UNMATCHED) != 0) != Payment.waiting
    )
    for payment in tx.all(select(Payment).where(Payment.books == books, wrong).limit(MAX_FAULTS)):
        yield _(
            "The payment of %(amount)s on %(day)s does not agree with its postings.",
            amount=payment.amount,
            day=payment.day,
        )


def _statements(tx: Transaction, books: Organisation) -> Iterator[str]:
    for each in reconciliation.of_accounts(tx, books):
        if each.difference_cents:
            yield _(
                "The bank's balance of %(day)s differs from the booked lines by %(amount)s "
                "%(currency)s. Is a statement missing?",
                day=each.day,
                amount=from_cents(each.difference_cents),
                currency=each.currency,
            )


def faults(tx: Transaction, books: Organisation) -> list[str]:
    tx.actor.require(BOOKKEEPERS[books])
    checks = _entries, _documents, _payments, _statements
    return list(islice((fault for check in checks for fault in check(tx, books)), MAX_FAULTS))


def _nightly(tx: Transaction, day: date) -> None:
    if day < tx.today:  # catching up: today's run covers it
        return
    invoices.try_held_again(tx)
    for books, permission in BOOKKEEPERS.items():
        operator_books.lock(tx, books)
        if tx.first(select(Posting.id).filter_by(books=books)) and (found := faults(tx, books)):
            message = notices.Message(
                books,
                EventKind.OFFICE_BOOKS_UNBALANCED.of(day),
                Text("The books do not balance"),
                found,
                "/books/check",
            )
            notices.tell_staff(tx, message, permission)


NIGHTLY = daily("billing.check-books", N_("Check the books"), BOOKKEEPER, _nightly, time(4))
