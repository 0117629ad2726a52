"""A member's trades of one run, priced and sorted into the invoices that they go on."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple
from uuid import UUID

from sqlalchemy.orm import aliased
from sqlmodel import col, func, select

from app.billing.models import Invoice
from app.billing.terms import ISSUERS
from app.core.countries import NORTH_MACEDONIA
from app.core.exact import to_units
from app.exchange.market.models import Segment
from app.exchange.settlement import pricing
from app.exchange.settlement.models import Run, SettledTrade, Side
from app.exchange.settlement.pricing import Terms, Value
from app.exchange.trades.models import Trade
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


class Heading(NamedTuple):
    side: Side
    segment: Segment
    terms: Terms
    corrects_id: UUID | None = None  # the invoice whose trades were cancelled after it was issued


@dataclass
class Bill:
    """Amounts have the side's sign: for sales, positive is what MEMO pays."""

    lines: list[tuple[int, Value]] = field(default_factory=list)  # with the trade's id
    tenth_minutes: Counter[date] = field(default_factory=Counter)  # by delivery day
    net_cents: Counter[date] = field(default_factory=Counter)
    vat_cents: int = 0
    eur_cents: int = 0  # positive where the member pays

    @property
    def total_cents(self) -> int:
        return self.net_cents.total() + self.vat_cents


def vat_basis_points(tx: Transaction, company: Company) -> dict[Side, int]:
    """MEMO charges VAT to every resident. Only a resident with a VAT number charges it to MEMO."""
    resident = company.country == NORTH_MACEDONIA
    usual = to_units(ISSUERS[Organisation.MEMO].in_force(tx).vat_percent, 2) if resident else 0
    return {Side.PURCHASES: usual, Side.SALES: usual if company.vat_number else 0}


def _reversed(tx: Transaction, run: Run, company_id: UUID) -> dict[int, tuple[int, Invoice | None]]:
    """The trades that this run takes back: the tenths that stood before it, and their invoice."""
    reversal = aliased(Trade)
    wanted = select(reversal.reverses_id).where(
        reversal.company_id == company_id,
        col(reversal.id).between(run.after_trade_id + 1, run.last_trade_id),
    )
    originals = tx.rows(
        select(Trade.id, Trade.tenths, Invoice)
        .outerjoin(SettledTrade, col(SettledTrade.trade_id) == Trade.id)
        .outerjoin(Invoice, col(Invoice.id) == SettledTrade.invoice_id)
        .where(col(Trade.id).in_(wanted))
    )
    if not originals:
        return {}
    since = min(key for key, _tenths, _invoice in originals)
    earlier = select(col(Trade.reverses_id), func.sum(Trade.tenths)).where(
        Trade.company_id == company_id, col(Trade.id).between(since, run.after_trade_id)
    )
    taken = dict(tx.rows(earlier.group_by(col(Trade.reverses_id))))
    return {key: (tenths + int(taken.get(key, 0)), invoice) for key, tenths, invoice in originals}


def of_member(tx: Transaction, run: Run, company: Company) -> dict[Heading, Bill]:
    """A reversal has the rate and the VAT of the trade that it takes back."""
    today = {
        side: Terms(run.rate_units, vat) for side, vat in vat_basis_points(tx, company).items()
    }
    standing = _reversed(tx, run, company.id)
    named = "product", "delivery_day", "minutes", "price_cents", "amount_cents"
    trades = (
        select(Trade.id, Trade.reverses_id, Trade.tenths)
        .add_columns(*(getattr(Trade, name) for name in named))
        .where(col(Trade.company_id) == company.id)
        .where(col(Trade.id).between(run.after_trade_id + 1, run.last_trade_id))
        .order_by(col(Trade.id))
    )
    bills: dict[Heading, Bill] = defaultdict(Bill)
    for key, reverses_id, tenths, product, day, minutes, price, eur_cents in tx.rows(trades):
        side = Side.PURCHASES if (tenths > 0) == (reverses_id is None) else Side.SALES
        heading, sign = Heading(side, product.segment, today[side]), side.sign
        if reverses_id is None:
            value = pricing.value(sign * tenths, minutes, price, heading.terms)
        else:
            before, invoice = standing[reverses_id]
            standing[reverses_id] = before + tenths, invoice
            if invoice:
                terms = Terms(invoice.rate_units or 0, invoice.vat_basis_points)
                heading = heading._replace(terms=terms, corrects_id=invoice.id)
            after = before + tenths
            value = pricing.change(sign * before, sign * after, minutes, price, heading.terms)
        bill = bills[heading]
        bill.lines.append((key, value))
        bill.tenth_minutes[day] += sign * tenths * minutes
        bill.net_cents[day] += value.net_cents
        bill.vat_cents += value.vat_cents
        bill.eur_cents += eur_cents
    order = sorted(bills, key=lambda each: (each.side, bool(each.corrects_id), each.segment))
    return {heading: bills[heading] for heading in order}
