"""The sheets of what was issued in the span: invoices, and the lines of fees."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.billing import debts, rates
from app.billing.drafts import Item, items_of
from app.billing.models import Account, Currency, Invoice
from app.core.exact import from_cents, round_half_up, to_cents
from app.desk.month_end.span import Amount, Sheet, Span, clock
from app.desk.month_end.trades import Invoiced
from app.runtime.transaction import Transaction

CAPACITY = Account.CAPACITY, Account.CURTAILMENT
_ON_OTHER_SHEETS = *CAPACITY, Account.ENERGY, Account.BALANCING

_INVOICES = (
    *("Invoice", "Operator", "Kind", "Subject", "For", "Issued at", "Due on", "Refers to"),
    *("Paid with", "Currency", "Net", "VAT (%)", "VAT", "Total", "Rate", "Net (EUR)", "Open"),
)
_FEES = (
    *("Invoice", "Operator", "Issued at", "Subject", "Description", "Quantity", "Unit", "Price"),
    *("Currency", "Amount"),
)


class Issued(NamedTuple):
    invoice: Invoice
    open_cents: int
    about: str | None  # the number of the invoice that it corrects, or is interest on


def issued(tx: Transaction, span: Span) -> list[Issued]:
    """The company's documents of the span, nettings included, oldest first."""
    own = Invoice.company_id == tx.actor.company, span.holds(Invoice.issued_on)
    named = col(Invoice.id).in_(select(col(Invoice.about_id)).where(*own))
    numbers = dict(tx.rows(select(Invoice.id, Invoice.number).where(named)))
    query = select(Invoice, debts.open_cents()).where(*own)
    order = col(Invoice.issued_at), col(Invoice.books), col(Invoice.serial)
    return [
        Issued(invoice, cents, numbers.get(invoice.about_id) if invoice.about_id else None)
        for invoice, cents in tx.rows(query.order_by(*order))
    ]


def reverses(invoice: Invoice) -> UUID | None:
    """The invoice for trades that this one takes back whole, as a reissue does."""
    return invoice.about_id if invoice.key == f"reversed/{invoice.about_id}" else None


def _eur_cents(invoice: Invoice, rate: Decimal | None, lines: Invoiced) -> int | None:
    """The amount without VAT as it was traded or priced in EUR, and otherwise converted."""
    if original := reverses(invoice):
        return -lines.eur[original]
    if invoice.netted:
        return lines.eur[invoice.id]
    if invoice.priced_in is Currency.EUR:
        return invoice.kind.sign * invoice.priced_cents
    cents = invoice.kind.sign * invoice.priced_cents
    return round_half_up(cents / Fraction(rate)) if rate else None


def invoices(tx: Transaction, span: Span, documents: Sequence[Issued], lines: Invoiced) -> Sheet:
    """A netting repeats its invoices' amounts, so it is named beside them and has no row."""
    made, middle = Sheet("Invoices", _INVOICES), rates.between(tx, span.first, span.last)
    nettings = {e.invoice.key: e.invoice.number for e in documents if e.invoice.kind.is_net}
    for invoice, open_cents, about in documents:
        if invoice.kind.is_net:
            continue
        sign, rate = invoice.kind.sign, invoice.rate or middle.get(invoice.issued_on)
        eur_cents = _eur_cents(invoice, rate, lines)
        net, vat = (from_cents(sign * cents) for cents in (invoice.net_cents, invoice.vat_cents))
        made.rows.append(
            (
                *(invoice.number, invoice.books.label, invoice.kind.label, invoice.account.label),
                *(invoice.title, clock(invoice.issued_at), invoice.due_on, about),
                nettings.get(invoice.key.rpartition("/")[0]) if invoice.netted else None,
                *(invoice.currency.value, net, invoice.vat_percent, vat, net + vat, rate),
                None if eur_cents is None else from_cents(eur_cents),
                None if invoice.netted else from_cents(open_cents),
            )
        )
    return made


def signed_items(invoice: Invoice) -> Iterator[tuple[Item, Amount]]:
    """A document's lines, each with what the company pays for it."""
    for item in items_of(invoice):
        cents = invoice.kind.sign * to_cents(item.amount)
        yield item, Amount(invoice.priced_in, cents, True, invoice.issued_on)


def is_fee(invoice: Invoice) -> bool:
    """Whether it is for fees, or for anything else that has no sheet, such as interest."""
    return not invoice.kind.is_net and invoice.account not in _ON_OTHER_SHEETS


def fees(documents: Sequence[Invoice]) -> Sheet:
    made = Sheet("Fees", _FEES)
    for invoice in filter(is_fee, documents):
        for item, amount in signed_items(invoice):
            made.amounts.append(amount)
            made.rows.append(
                (
                    *(invoice.number, invoice.books.label, clock(invoice.issued_at)),
                    *(invoice.account.label, item.text, item.quantity),
                    *(item.unit if item.quantity else None, item.price),
                    *(amount.currency.value, from_cents(amount.cents)),
                )
            )
    return made
