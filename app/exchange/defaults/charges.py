"""The invoices of a default: penalty, costs and interest. None bears VAT."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlmodel import col, select

from app.billing import invoices
from app.billing.drafts import Draft, Item, WorkedOut
from app.billing.models import Account, Currency, Invoice, InvoiceKind
from app.core.exact import from_cents
from app.core.stored_texts import stored
from app.exchange.defaults import cases
from app.exchange.defaults.models import Arrear, Default, Measure
from app.exchange.rules import DEFAULTS
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

_CORRECTION = "correction/"


class Charge(NamedTuple):
    invoice: Invoice
    cents: int


def _documents(tx: Transaction, default: Default, prefix: str) -> Sequence[Invoice]:
    own = col(Invoice.key).startswith(default.key + prefix)
    if prefix == Measure.INTEREST:  # billing's own notes on the arrears count too
        late = select(Arrear.document_id).filter_by(default_id=default.id)
        own |= col(Invoice.about_id).in_(late) & (col(Invoice.kind) == InvoiceKind.INTEREST)
    query = select(Invoice).where(Invoice.company_id == default.company_id, own)
    return tx.all(query.order_by(col(Invoice.year).desc(), col(Invoice.serial).desc()))


def standing(tx: Transaction, default: Default, measure: Measure) -> list[Charge]:
    """The invoices for a measure, latest first, each with what is not credited of it."""
    found = _documents(tx, default, measure)
    return [Charge(each, invoices.uncredited(tx, each).priced) for each in found]


def billed_cents(tx: Transaction, default: Default, measure: Measure) -> int:
    """What is invoiced, less our own corrections. What the desk credited by hand stays forgiven."""
    corrections = _documents(tx, default, f"{_CORRECTION}{measure}")
    invoiced = sum(each.total_cents for each in _documents(tx, default, measure))
    return invoiced - sum(each.total_cents for each in corrections)


def _draft(default: Default, key: str, title: str, items: Sequence[Item], **more: object) -> Draft:
    return Draft.model_validate(
        {
            "books": Organisation.MEMO,
            "key": default.key + key,
            "company_id": default.company_id,
            "title": title,
            "items": items,
            "priced_in": Currency.MKD,
            "worked_out": WorkedOut(),
            "details_path": default.path,
            **more,
        }
    )


def invoice(
    tx: Transaction, default: Default, measure: Measure, title: str, items: Sequence[Item]
) -> None:
    if not sum(item.amount for item in items):
        return
    is_interest = measure is Measure.INTEREST
    draft = _draft(
        default,
        f"{measure}/{len(_documents(tx, default, measure))}",
        title,
        items,
        kind=InvoiceKind.INTEREST if is_interest else InvoiceKind.INVOICE,
        account=Account.INTEREST if is_interest else Account.DAMAGES,
        least_days=DEFAULTS.in_force(tx).days_to_pay,
    )
    issued = invoices.issue_now(tx, draft)
    cases.note(tx, default, measure, issued.number, issued.total_cents)


def credit(tx: Transaction, default: Default, measure: Measure, cents: int, why: str) -> None:
    """Take up to this much off a measure's invoices. What was paid of it is paid back."""
    for charged, left in standing(tx, default, measure):
        if part := min(cents, left):
            draft = _draft(
                default,
                f"{_CORRECTION}{measure}/{charged.id}/{left}",
                stored("Correction of %(number)s", number=charged.number),
                [Item(text=why, amount=from_cents(part))],
                kind=InvoiceKind.CREDIT_NOTE,
                account=charged.account,
                about_id=charged.id,
            )
            cases.note(tx, default, Measure.CREDIT, invoices.issue_now(tx, draft).number, part)
            cents -= part
