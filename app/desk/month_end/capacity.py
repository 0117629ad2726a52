"""The sheet of capacity: what was won for the span, then corrections by their day of issue."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, or_, select

from app.billing.models import Currency, Invoice
from app.capacity.models import BidSet
from app.capacity.payment import invoicing
from app.capacity.payment.models import Promise, Scheme
from app.core.exact import from_cents
from app.core.market_time import hours_between
from app.desk.month_end.documents import CAPACITY, signed_items
from app.desk.month_end.span import DELIVERY, Amount, Sheet, Span, clock, delivery, issued_on
from app.runtime.transaction import Transaction

HEADINGS = (
    *("Auction", "Direction", "CAI", "Description", "Status", "Trader", "Time", *DELIVERY),
    *("Power (MW)", "Charged (MWh)", "Price", "Currency", "Amount", "Invoice", "Invoiced on"),
)
_KEY = "capacity/"  # of an instalment's first invoice, before the instalment's id


class Won(NamedTuple):
    promise: Promise
    invoice: Invoice | None

    @property
    def charged_until(self) -> datetime:
        """What is invoiced stays charged, since only a credit note takes it back."""
        promise = self.promise
        if promise.passed_over:
            return promise.starts_at
        if self.invoice and promise.scheme is not Scheme.BG_WEEKLY:
            return promise.ends_at
        return invoicing.billed_until(promise)

    def mwh(self, start: datetime, end: datetime) -> int:
        hours = hours_between(max(start, self.promise.starts_at), min(end, self.charged_until))
        return self.promise.mw * max(hours, 0)


def _instalment(invoice: Invoice) -> UUID | None:
    return UUID(invoice.key.removeprefix(_KEY)) if invoice.key.startswith(_KEY) else None


def _won(tx: Transaction, span: Span) -> list[Won]:
    """What is for the span's hours, or on an invoice of the span."""
    own = select(Invoice).filter_by(company_id=tx.actor.company)
    invoices = {_instalment(e): e for e in tx.all(own.where(col(Invoice.key).startswith(_KEY)))}
    invoiced = [key for key, each in invoices.items() if each.issued_on in span]
    overlaps = (col(Promise.starts_at) < span.end) & (col(Promise.ends_at) > span.start)
    query = select(Promise).filter_by(company_id=tx.actor.company)
    query = query.where(or_(overlaps, col(Promise.instalment_id).in_(invoiced)))
    found = tx.all(query.order_by(col(Promise.starts_at), col(Promise.id)))
    return [
        Won(each, None if each.passed_over else invoices.get(each.instalment_id)) for each in found
    ]


class _Sender(NamedTuple):
    name: str | None = None
    time: datetime | None = None


def _senders(tx: Transaction, span: Span) -> dict[str, _Sender]:
    """By auction, who sent the set that stood at its gate."""
    auctions = select(Promise.auction_id).filter_by(company_id=tx.actor.company)
    auctions = auctions.where(Promise.starts_at < span.end, Promise.ends_at > span.start)
    sets = select(BidSet.auction_id, BidSet.entered_by, BidSet.received_at)
    sets = sets.filter_by(company_id=tx.actor.company).where(col(BidSet.auction_id).in_(auctions))
    found = tx.rows(sets.order_by(col(BidSet.version)))
    return {auction: _Sender(name, clock(time)) for auction, name, time in found}


def _roundings(won: Sequence[Won]) -> Iterator[tuple[Invoice, int]]:
    """What an invoice's line adds by rounding (RS 8.1). The hours of one CAI share a line."""
    lines: dict[tuple[UUID, object], list[Promise]] = defaultdict(list)
    invoices = {}
    for promise, invoice in won:
        if invoice:
            invoices[invoice.id] = invoice
            line = promise.cai if promise.scheme is Scheme.HOURLY else promise.id
            lines[invoice.id, line].append(promise)
    for (key, _line), promises in lines.items():
        exact = sum(each.price_cents * each.mw * each.hours for each in promises)
        if cents := invoicing.fee_cents(promises) - exact:
            yield invoices[key], cents


def _add_correction(made: Sheet, invoice: Invoice, text: str, amount: Amount) -> None:
    made.amounts.append(amount)
    made.rows.append(
        (
            *(None, None, None, text, invoice.kind.label, None, clock(invoice.issued_at)),
            *[None] * (len(DELIVERY) + 3),
            *(amount.currency.value, from_cents(amount.cents), invoice.number, invoice.issued_on),
        )
    )


def sheet(tx: Transaction, span: Span, documents: Sequence[Invoice]) -> Sheet:
    made, won, senders = Sheet("Capacity", HEADINGS), _won(tx, span), _senders(tx, span)
    for each in won:
        promise, day = each.promise, issued_on(each.invoice)
        mwh, whole = each.mwh(span.start, span.end), each.mwh(promise.starts_at, promise.ends_at)
        made.amounts.append(Amount(Currency.EUR, mwh * promise.price_cents, True, day))
        made.amounts.append(Amount(Currency.EUR, (whole - mwh) * promise.price_cents, False, day))
        start, end = max(promise.starts_at, span.start), min(promise.ends_at, span.end)
        if start < end:
            made.rows.append(
                (
                    *(promise.auction_id, promise.direction, promise.cai, promise.scheme.label),
                    *(promise.state.label, *senders.get(promise.auction_id, _Sender())),
                    *(*delivery(start, end), promise.mw, mwh, promise.price, Currency.EUR.value),
                    *(mwh * promise.price, each.invoice.number if each.invoice else None, day),
                )
            )
    for invoice, cents in _roundings(won):
        if invoice.issued_on in span:
            amount = Amount(Currency.EUR, cents, True, invoice.issued_on)
            _add_correction(made, invoice, "Rounding to one decimal", amount)
    for invoice in documents:
        if invoice.account in CAPACITY and not _instalment(invoice):
            for item, amount in signed_items(invoice):
                _add_correction(made, invoice, f"{invoice.title}: {item.text}", amount)
    return made
