"""Opening an operator's books with what an earlier system held at the end of its last day.

Everything is booked against `Account.OPENING`, since the earlier system has booked the income and
the VAT. What happened up to that day is its business: no statement of then is taken, and no
interest for then is charged.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from uuid import UUID, uuid4

from sqlmodel import col, func, select

from app.billing import debts, invoices, ledger, operator_books
from app.billing.drafts import Item
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import (
    RATE_DECIMALS,
    TAKEN_OVER,
    USUAL_ACCOUNT,
    Account,
    Currency,
    Invoice,
    InvoiceKind,
    Opening,
    Posting,
    Statement,
)
from app.billing.terms import ISSUERS
from app.core.exact import to_cents, to_units
from app.core.market_time import at
from app.core.stored_texts import stored
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

FORMAT = "takeover"  # of the statement that holds a bank account's opening balance
_BALANCE = "opening/"  # how the key of a balance's entry begins
_PAID_BEFORE = "paid-before"


@dataclass(frozen=True)
class OldDocument:
    books: Organisation
    key: str
    number: str
    kind: InvoiceKind
    account: Account
    company_id: UUID
    title: str
    issued_on: date
    due_on: date
    priced_in: Currency
    priced: Decimal
    rate: Decimal | None
    currency: Currency
    net: Decimal
    vat_percent: Decimal
    vat: Decimal
    paid: Decimal


def has_begun(tx: Transaction, books: Organisation) -> bool:
    """Whether the books are opened or in use."""
    tables = Opening, Invoice, Statement
    return any(tx.first(select(table.books).filter_by(books=books)) for table in tables)


def closed_on(tx: Transaction, books: Organisation) -> date | None:
    opened = tx.session.get(Opening, books)
    return opened.closed_on if opened else None


def open_books(tx: Transaction, books: Organisation, last_day: date, last_number: int) -> None:
    operator_books.lock(tx, books)
    tx.add(Opening(books=books, closed_on=last_day, year=last_day.year, last_number=last_number))
    archive.record(tx, books, "books.opened", books, closed_on=last_day, last_number=last_number)


def _book(tx: Transaction, invoice: Invoice, paid_cents: int) -> None:
    def entry(key: str, day: date, text: str, cents: int) -> JournalEntry:
        legs = [debts.leg(invoice, cents), Leg(Account.OPENING, -cents)]
        return JournalEntry(f"{key}/{invoice.id}", day, invoice.currency, text, legs)

    sign, number = invoice.kind.sign, invoice.number
    whole = stored("%(number)s is taken over", number=number)
    part = stored("Paid on %(number)s before the takeover", number=number)
    entries = [
        entry("invoice", invoice.issued_on, whole, sign * invoice.total_cents),
        entry(_PAID_BEFORE, tx.get(Opening, invoice.books).closed_on, part, -sign * paid_cents),
    ]
    ledger.post_new(tx, invoice.books, entries)


def take_document(tx: Transaction, old: OldDocument) -> Invoice:
    """Book an open document under its own number. It is neither taxed nor sent again."""
    operator_books.lock(tx, old.books)
    issuer = ISSUERS[old.books].in_force(tx)
    last = select(func.max(Invoice.serial)).filter_by(books=old.books, year=TAKEN_OVER)
    same = "books", "key", "number", "kind", "account", "company_id", "title", "issued_on", "due_on"
    invoice = Invoice(
        **{name: getattr(old, name) for name in same},
        year=TAKEN_OVER,
        serial=(tx.first(last) or 0) + 1,
        about_id=None,
        note=stored("Taken over from an earlier system. Only the original is a tax document."),
        issued_at=at(old.issued_on),
        operator=issuer.model_dump(mode="json") | {"name": issuer.name or old.books.name},
        customer=invoices.customer(tx.get(Company, old.company_id)),
        lines=[Item(text=old.title, amount=old.priced).model_dump(mode="json")],
        priced_in=old.priced_in,
        priced_cents=to_cents(old.priced),
        rate_units=to_units(old.rate, RATE_DECIMALS) if old.rate else None,
        currency=old.currency,
        net_cents=to_cents(old.net),
        vat_basis_points=to_units(old.vat_percent, 2),
        vat_cents=to_cents(old.vat),
    )
    _book(tx, tx.add(invoice), to_cents(old.paid))
    facts = {"number": old.number, "total": invoice.total, "paid": old.paid}
    archive.record(tx, old.books, "invoice.taken-over", invoice.path, old.company_id, **facts)
    invoices.issued.send(tx, invoice=invoice)
    return invoice


def carry_over(tx: Transaction, old: Invoice, new: Invoice) -> None:
    """Move what was paid before the takeover to the invoice that replaces its own."""
    own = Posting.invoice_id == old.id, col(Posting.key).startswith(_PAID_BEFORE)
    if cents := tx.first(select(ledger.total()).where(*own)):
        day, key = tx.get(Opening, old.books).closed_on, f"{_PAID_BEFORE}/{new.id}"
        text = stored("Moved from %(old)s to %(new)s", old=old.number, new=new.number)
        legs = [debts.leg(old, -cents), debts.leg(new, cents)]
        ledger.post_new(tx, old.books, [JournalEntry(key, day, old.currency, text, legs)])


def bank_cents(tx: Transaction, books: Organisation, currency: Currency) -> int:
    """The bank account's opening balance, with its corrections."""
    own = select(ledger.total()).filter_by(books=books, account=Account.BANK, currency=currency)
    return tx.first(own.where(col(Posting.key).startswith(_BALANCE))) or 0


def take_balance(
    tx: Transaction,
    books: Organisation,
    account: Account,
    currency: Currency,
    cents: int,
    correction: str | None = None,
) -> None:
    """Add to an account's opening balance. The first statement has to join the bank's."""
    day, text = tx.get(Opening, books).closed_on, stored("Opening balance")
    if correction:
        text = stored("Correction: %(reason)s", reason=correction)
    legs = [Leg(account, cents), Leg(Account.OPENING, -cents)]
    entry = JournalEntry(f"{_BALANCE}{uuid4()}", day, currency, text, legs)
    ledger.post_new(tx, books, [entry])
    if account is Account.BANK:
        balance = bank_cents(tx, books, currency)
        statement = Statement(
            books=books,
            name=str(text),
            file_format=FORMAT,
            storage_key=None,
            bank_account=USUAL_ACCOUNT,
            currency=currency,
            first_day=day,
            last_day=day,
            opening_cents=balance,
            closing_cents=balance,
            starts_midday=True,  # so that it proves nothing about its own day
            lines=0,
            new_lines=0,
            imported_at=tx.now,
            imported_by=tx.actor.name,
        )
        tx.add(statement)
