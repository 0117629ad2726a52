"""Reading the books: documents, the journal and balances."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field, ValidationInfo, field_validator
from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing import debts, ledger, operator_books
from app.billing.debts import Debt
from app.billing.models import Account, Currency, Invoice, InvoiceKind, Posting
from app.billing.permissions import EITHER_SIDE
from app.core.exact import from_cents
from app.core.i18n import N_, _
from app.core.refusal import NotFound
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Input
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class Consequences:
    """A market says what happens if its invoices among these are not paid."""

    of: Callable[[Transaction, Sequence[UUID]], Mapping[UUID, str]]


class Days(Input):
    first: Day | None = Field(default=None, title=N_("From"))
    last: Day | None = Field(default=None, title=N_("To"))

    @field_validator("last")
    @classmethod
    def _in_order(cls, last: date | None, info: ValidationInfo) -> date | None:
        if last and last < (info.data.get("first") or last):
            raise ValueError(_("The last day is before the first."))
        return last

    def contain(self, day: date) -> list[ColumnElement[bool]]:
        """The conditions on a column of days."""
        return [
            *([col(day) >= self.first] if self.first else []),
            *([col(day) <= self.last] if self.last else []),
        ]


class IssueDays(Days):
    first: Day | None = Field(default=None, title=N_("Issued from"))
    last: Day | None = Field(default=None, title=N_("Issued until"))


@dataclass(frozen=True, slots=True)
class JournalLine:
    posting: Posting
    company: str | None
    eic: str | None
    document: str | None

    @property
    def debit(self) -> Decimal | None:
        return from_cents(self.posting.cents) if self.posting.cents > 0 else None

    @property
    def credit(self) -> Decimal | None:
        return from_cents(-self.posting.cents) if self.posting.cents < 0 else None


@dataclass(frozen=True, slots=True)
class Balance:
    account: Account
    currency: Currency
    balance: Decimal  # debits less credits
    change: Decimal  # the part of it that was booked within the days asked for


def visible(tx: Transaction) -> ColumnElement[bool]:
    """A participant sees its own documents in both books, and staff all those of theirs."""
    tx.actor.require(EITHER_SIDE)
    if tx.actor.is_participant:
        own = col(Invoice.company_id) == tx.actor.company
        # MEMO's documents cover all portfolios.
        return own if tx.actor.reach.reads_all else own & (Invoice.books != Organisation.MEMO)
    return col(Invoice.books) == operator_books.own_books(tx)


def document(tx: Transaction, invoice_id: UUID) -> Invoice:
    if invoice := tx.first(select(Invoice).where(Invoice.id == invoice_id, visible(tx))):
        return invoice
    raise NotFound


def documents(
    tx: Transaction, issued: Days, *, unsettled: bool = False, nettings: bool | None = None
) -> Listing[Debt]:
    """`nettings` keeps net obligations and claims alone, or leaves them out.

    They repeat the amounts of their invoices, so a list with both cannot be summed.
    """
    query = select(Invoice, debts.open_cents()).join(Company)
    query = query.where(visible(tx), *issued.contain(Invoice.issued_on))
    if nettings is not None:
        kinds = [kind for kind in InvoiceKind if kind.is_net is nettings]
        query = query.where(col(Invoice.kind).in_(kinds))
    if unsettled:
        query = query.where(debts.open_cents() != 0)
    order = [col(Invoice.issued_on), col(Invoice.serial), col(Invoice.id)]
    searched = [col(Invoice.number), col(Invoice.title), col(Company.name)]
    return Listing(query, order, True, searched, Debt)


def consequences(tx: Transaction, owed: Sequence[Debt]) -> dict[UUID, str]:
    unpaid = [debt.invoice for debt in owed if debt.cents > 0]
    found = {
        each.id: _("Late payment bears interest.")
        for each in unpaid
        if each.kind is InvoiceKind.INVOICE
    }
    for part in tx.runtime.parts(Consequences) if unpaid else ():
        found |= part.of(tx, [each.id for each in unpaid])
    return found


def _journal(*conditions: ColumnElement[bool] | bool) -> Listing[JournalLine]:
    query = (
        select(Posting, col(Company.name), col(Company.eic), col(Invoice.number))
        .outerjoin(Company, col(Company.id) == Posting.company_id)
        .outerjoin(Invoice, col(Invoice.id) == Posting.invoice_id)
        .where(*conditions)
    )
    searched = [col(Posting.text), col(Company.name), col(Posting.account)]
    return Listing(query, [col(Posting.id)], True, searched, JournalLine)


def journal(tx: Transaction, days: Days) -> Listing[JournalLine]:
    return _journal(Posting.books == operator_books.own_books(tx), *days.contain(Posting.day))


def postings_of_payment(tx: Transaction, payment_id: UUID) -> Listing[JournalLine]:
    return _journal(Posting.books == operator_books.own_books(tx), Posting.payment_id == payment_id)


def movements(tx: Transaction, invoice: Invoice) -> Sequence[Posting]:
    own = select(Posting).filter_by(invoice_id=invoice.id)
    return tx.all(own.order_by(col(Posting.day), col(Posting.id)))


def balances(tx: Transaction, days: Days) -> list[Balance]:
    key = col(Posting.account), col(Posting.currency)
    query = select(*key, ledger.total())
    query = query.where(Posting.books == operator_books.own_books(tx))
    if days.last:
        query = query.where(Posting.day <= days.last)
    query = query.group_by(*key)
    earlier = tx.rows(query.where(Posting.day < days.first)) if days.first else []
    opening = {(account, currency): cents for account, currency, cents in earlier}
    found = (
        Balance(
            account,
            currency,
            from_cents(cents),
            from_cents(cents - opening.get((account, currency), 0)),
        )
        for account, currency, cents in tx.rows(query)
    )
    return sorted(found, key=lambda each: (each.currency, list(Account).index(each.account)))
