"""Each operator's books: the day on which the old ones closed, open documents, and balances."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from uuid import uuid4

from sqlmodel import select

from app.billing import invoices, opening
from app.billing.models import Account, Currency, Invoice
from app.billing.references import own_parts
from app.core.exact import show_number, to_cents
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Problem
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.takeover import members
from app.takeover.batch import Batch, Total
from app.takeover.reading import Placed
from app.takeover.rows import (
    MEMO,
    MEPSO,
    BalanceRow,
    BooksRow,
    CollateralRow,
    CompanyRow,
    Cover,
    InvoiceRow,
    MemberRow,
    PromiseRow,
)

ROUNDING = 1  # in EUR or MKD: by so much another system's arithmetic may differ from ours
# The other files fill these accounts, so a balance for one of them is only compared.
_COMPARED = Account.RECEIVABLES, Account.PAYABLES, Account.DEPOSITS, Account.DEPOSIT_BANK


def _of_books(tx: Transaction, placed: Placed[BooksRow]) -> Iterator[Problem]:
    if placed.row.closed_on >= tx.today:
        yield placed.problem("closed_on", _("The old books close on a day that is over."))
    if opening.has_begun(tx, placed.row.operator):
        message = _("These books already have invoices or statements, so they cannot be opened.")
        yield placed.problem("operator", message)


def _against_old_books(placed: Placed[InvoiceRow], books: BooksRow) -> Iterator[Problem]:
    if placed.row.issued_on > books.closed_on:
        message = _("The old books closed on %(day)s.", day=books.closed_on)
        yield placed.problem("issued_on", message)
    own = own_parts(placed.row.number)
    if own and own > (books.closed_on.year, books.last_number):
        message = _(
            "The portal would give this number again: it goes on after %(number)s. "
            "See last_number in books.",
            number=f"{books.closed_on.year}-{books.last_number}",
        )
        yield placed.problem("number", message)


def _of_invoice(tx: Transaction, batch: Batch, placed: Placed[InvoiceRow]) -> Iterator[Problem]:
    row = placed.row
    yield from batch.unknown(placed, CompanyRow, "eic")
    yield from batch.unknown(placed, BooksRow, "operator")
    for books in batch.with_value(BooksRow, "operator", row.operator):
        yield from _against_old_books(placed, books)
    if tx.first(select(Invoice.id).filter_by(books=row.operator, number=row.number)):
        yield placed.problem("number", _("The books already have a document with this number."))
    if row.due_on < row.issued_on:
        yield placed.problem("due_on", _("It cannot fall due before it is issued."))
    if abs(row.vat - (vat := row.net * row.vat_percent / 100)) > ROUNDING:
        message = _("At this percentage it is %(amount)s.", amount=show_number(round(vat, 2)))
        yield placed.problem("vat", message)
    if row.paid >= row.net + row.vat:
        yield placed.problem("paid", _("Nothing of this document is open. Leave it out."))
    if row.operator is MEMO and row.currency is not Currency.MKD:
        yield placed.problem("currency", _("The exchange settles in MKD alone."))
        return
    try:
        invoices.require_issuer(tx, row.operator, row.currency)
    except Conflict as lacking:
        yield placed.problem("operator", lacking.problems[0].message)


def _implied(batch: Batch) -> dict[tuple[Organisation, Account, Currency], Decimal]:
    """What the new documents and deposits put on the accounts that list them."""
    sums: dict[tuple[Organisation, Account, Currency], Decimal] = defaultdict(Decimal)
    for row in batch.new_rows(InvoiceRow):
        account = Account.RECEIVABLES if row.open > 0 else Account.PAYABLES
        sums[row.operator, account, row.currency] += row.open
    cash = members.lodged(batch, Cover.CASH)
    sums[MEMO, Account.DEPOSITS, Currency.MKD] = -cash
    sums[MEMO, Account.DEPOSIT_BANK, Currency.MKD] = cash
    return sums


def _unopened(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    """Members and promises get invoices, whose numbers would repeat the old system's."""
    for operator, billed in ((MEMO, batch.new(MemberRow)), (MEPSO, batch.new(PromiseRow))):
        is_lacking = billed and batch.lacks(BooksRow, "operator", operator)
        if is_lacking and not opening.has_begun(tx, operator):
            message = _(
                "The portal will invoice for such rows, so books needs a row for %(text)s.",
                text=operator.name,
            )
            yield billed[0].problem(None, message)


def mistakes(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    yield from _unopened(tx, batch)
    for books in batch.new(BooksRow):
        yield from _of_books(tx, books)
    for invoice in batch.new(InvoiceRow):
        yield from _of_invoice(tx, batch, invoice)
    implied = _implied(batch)
    for placed in batch.new(BalanceRow):
        row = placed.row
        yield from batch.unknown(placed, BooksRow, "operator")
        listed = implied[row.operator, row.account, row.currency]
        differs = row.account in _COMPARED and row.balance != listed
        if differs and batch.is_whole(InvoiceRow, CollateralRow):
            message = _(
                "The new rows of invoices and collateral add up to %(amount)s. "
                "A debit is positive, and a credit negative.",
                amount=show_number(listed),
            )
            yield placed.problem("balance", message)


def totals(_tx: Transaction, batch: Batch) -> Iterator[Total]:
    labels = {Account.RECEIVABLES: N_("Open invoices"), Account.PAYABLES: N_("Open credit notes")}
    rest: dict[tuple[Organisation, Currency], Decimal] = defaultdict(Decimal)
    for (operator, account, currency), amount in sorted(_implied(batch).items()):
        rest[operator, currency] -= amount
        if account in labels:
            yield Total(labels[account], operator.name, abs(amount), currency.value)
    for row in batch.new_rows(BalanceRow):
        if row.account is Account.BANK:
            yield Total(N_("At the bank"), row.operator.name, row.balance, row.currency.value)
        if row.account not in _COMPARED:
            rest[row.operator, row.currency] -= row.balance
    for (operator, currency), amount in sorted(rest.items()):
        yield Total(N_("Left on the opening account"), operator.name, amount, currency.value)


def document(batch: Batch, row: InvoiceRow) -> opening.OldDocument:
    return opening.OldDocument(
        books=row.operator,
        key=f"takeover/{uuid4()}",
        company_id=batch.ids[row.eic],
        priced_in=row.currency,
        priced=row.net,
        **row.model_dump(exclude={"operator", "eic"}),
    )


def open_books(tx: Transaction, batch: Batch) -> None:
    for books in batch.new_rows(BooksRow):
        opening.open_books(tx, books.operator, books.closed_on, books.last_number)


def store(tx: Transaction, batch: Batch) -> None:
    """Book the balances, and the documents that no promise has brought with it."""
    for row in batch.new_rows(InvoiceRow):
        if not tx.first(select(Invoice.id).filter_by(books=row.operator, number=row.number)):
            opening.take_document(tx, document(batch, row))
    for each in batch.new_rows(BalanceRow):
        if each.account not in _COMPARED:
            cents = to_cents(each.balance)
            opening.take_balance(
                tx, each.operator, each.account, each.currency, cents, each.correction
            )
