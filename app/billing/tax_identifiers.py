"""The identifier that the tax office's e-Faktura has given an invoice.

The portal is not connected to e-Faktura, so the bookkeeper enters the invoice there and records the
answer here. An invoice never changes: the identifier is a row beside it, and is not printed on it.
"""

from collections.abc import Collection, Sequence
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.billing import operator_books
from app.billing.models import Invoice, TaxIdentifier
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Refusal
from app.runtime import archive
from app.runtime.inputs import Input, Line
from app.runtime.transaction import Transaction


class NewTaxIdentifier(Input):
    identifier: Line | None = Field(
        default=None,
        title=N_("Identifier in e-Faktura"),
        description=N_("Exactly as the tax office gave it."),
    )
    reason: Line | None = Field(
        default=None,
        title=N_("Reason"),
        description=N_("For changing a recorded identifier, or striking it out by giving none."),
    )


def history(tx: Transaction, invoice_ids: Collection[UUID]) -> Sequence[TaxIdentifier]:
    own = select(TaxIdentifier).where(col(TaxIdentifier.invoice_id).in_(invoice_ids))
    return tx.all(own.order_by(col(TaxIdentifier.id)))


def of_invoices(tx: Transaction, invoice_ids: Collection[UUID]) -> dict[UUID, str | None]:
    return {each.invoice_id: each.identifier for each in history(tx, invoice_ids)}


def of(tx: Transaction, invoice: Invoice) -> str | None:
    return of_invoices(tx, [invoice.id]).get(invoice.id)


def _require_unused(tx: Transaction, invoice: Invoice, identifier: str) -> None:
    """Only within its own books, since neither operator may learn of the other's invoices."""
    once_named = select(Invoice).join(TaxIdentifier).where(TaxIdentifier.identifier == identifier)
    for other in tx.all(once_named.where(Invoice.books == invoice.books)):
        if of(tx, other) == identifier:
            message = _("This is the identifier of %(number)s.", number=other.number)
            raise Conflict(message, field="identifier")


def record(tx: Transaction, invoice_id: UUID, given: NewTaxIdentifier) -> Invoice:
    """Recording the same identifier again changes nothing."""
    invoice = operator_books.kept(tx, Invoice, invoice_id, locked=True)
    if invoice.kind.is_net:
        raise Conflict(_("A netting is no tax invoice. Record the identifiers of its invoices."))
    earlier = of(tx, invoice)
    if not (earlier or given.identifier):
        raise Refusal(_("Fill this in."), field="identifier")
    if given.identifier == earlier:
        return invoice
    if earlier and not given.reason:
        message = _("%(identifier)s is recorded. Say why it is wrong.", identifier=earlier)
        raise Refusal(message, field="reason")
    if given.identifier:
        _require_unused(tx, invoice, given.identifier)
    tx.add(
        TaxIdentifier(
            invoice_id=invoice.id, recorded_at=tx.now, recorded_by=tx.actor.name, **dict(given)
        )
    )
    action = "invoice.tax-identifier"
    archive.record(tx, invoice.books, action, invoice.path, invoice.company_id, **dict(given))
    return invoice
