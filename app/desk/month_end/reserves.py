"""The sheet of mFRR: the lines of the provider's statements, for the hours that are over."""

from collections.abc import Sequence
from datetime import date, datetime

from sqlmodel import col, select

from app.balancing.auctions.results import mwh_of
from app.balancing.models import Auction, BidSet, Product
from app.balancing.payment import statements
from app.billing.models import Account, Currency, Invoice, InvoiceKind
from app.core.exact import from_cents
from app.core.market_time import day_of, month_start
from app.desk.month_end.documents import signed_items
from app.desk.month_end.span import DELIVERY, Amount, Sheet, Span, clock, delivery, issued_on
from app.runtime.transaction import Transaction

HEADINGS = (
    *("Product", "Direction", "Unit", "Trader", "Bid at", *DELIVERY, "Sold (MW)", "Paid (MW)"),
    *("Paid (MWh)", "Price (EUR/MWh)", "Amount (EUR)", "Invoice", "Invoiced on"),
)
_KEY = "balancing/"  # of a month's invoice, before its month, company and kind


def _month_of(invoice: Invoice) -> date:
    return date.fromisoformat(invoice.key.removeprefix(_KEY).partition("/")[0] + "-01")


def _senders(tx: Transaction, span: Span) -> dict[tuple[Product, date], tuple[str, datetime]]:
    """By an auction's product and first day, who sent the set that stood at its gate, and when."""
    sets = (
        select(col(Auction.product), col(Auction.first_day), BidSet.entered_by, BidSet.received_at)
        .join_from(BidSet, Auction)
        .where(BidSet.company_id == tx.actor.company, col(Auction.cancelled_at).is_(None))
        .where(col(Auction.first_day).between(month_start(span.first), span.last))
    )
    found = tx.rows(sets.order_by(col(BidSet.version)))
    return {(product, day): (name, clock(time)) for product, day, name, time in found}


def _months(tx: Transaction, span: Span, invoices: Sequence[Invoice]) -> list[date]:
    """Those of the span and of its invoices. A company that never bid has no statement."""
    if not tx.first(select(BidSet.id).filter_by(company_id=tx.actor.company)):
        return []
    months = {_month_of(each) for each in invoices if each.issued_on in span}
    month = month_start(span.first)
    while month <= min(span.last, tx.today):
        months.add(month)
        month = month_start(month, 1)
    return sorted(months)


def sheet(tx: Transaction, span: Span, documents: Sequence[Invoice]) -> Sheet:
    own = select(Invoice).filter_by(company_id=tx.actor.company)
    invoices = tx.all(own.where(col(Invoice.key).startswith(_KEY)))
    by_month = {(_month_of(each), each.kind): each for each in invoices}
    made, senders = Sheet("mFRR", HEADINGS), _senders(tx, span)
    for month in _months(tx, span, invoices):
        for account in statements.of_month(tx, month):
            hours = account.hours
            for line in account.lines:
                kind = InvoiceKind.SELF_BILLED if line.cents > 0 else InvoiceKind.INVOICE
                invoice = by_month.get((month, kind)) if line.cents else None
                start, end = line.times(hours)
                day, invoiced_on = day_of(start), issued_on(invoice)
                made.amounts.append(Amount(Currency.EUR, -line.cents, day in span, invoiced_on))
                if day not in span:
                    continue
                auction = line.product, month if line.product is Product.CAPACITY else day
                made.rows.append(
                    (
                        *(line.product.label, line.direction.label, line.unit or None),
                        *senders.get(auction, (None, None)),
                        *(*delivery(start, end), line.sold_mw, line.mw, mwh_of(line.mw_minutes)),
                        *(from_cents(line.price_cents), from_cents(-line.cents)),
                        *(invoice.number if invoice else None, invoiced_on),
                    )
                )
    for invoice in documents:
        if invoice.account is Account.BALANCING and not invoice.key.startswith(_KEY):
            for item, amount in signed_items(invoice):
                made.amounts.append(amount)
                made.rows.append(
                    (
                        f"{invoice.title}: {item.text}",
                        *[None] * (HEADINGS.index("Amount (EUR)") - 1),
                        *(from_cents(amount.cents), invoice.number, invoice.issued_on),
                    )
                )
    return made
