"""A member's trades of one run, priced and sorted into the invoices that they go on."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, func, select

from app.billing.models import Invoice
from app.billing.terms import ISSUERS
from app.core.countries import NORTH_MACEDONIA
from app.core.exact import to_units
from app.exchange.market.models import Segment
from app.exchange.settlement import pricing
from app.exchange.settlement.models import EarlyReversal, Netting, Run, SettledTrade, Side
from app.exchange.settlement.pricing import Terms, Value
from app.exchange.trades.models import Trade
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

# Leaves out the reversals that a reissue has settled with their own trades.
NOT_SETTLED_EARLY = (
    ~select(EarlyReversal).where(EarlyReversal.cancellation_id == Trade.cancellation_id).exists()
)


class Scope(NamedTuple):
    """The trades that a run settles, and its rate."""

    run: Run
    rate_units: int
    cancellation_ids: Collection[int]  # made after the run began, and settled in it all the same

    @property
    def trades(self) -> ColumnElement[bool]:
        taken = col(Trade.id).between(self.run.after_trade_id + 1, self.run.last_trade_id)
        own = taken & NOT_SETTLED_EARLY
        if not self.cancellation_ids:
            return own
        early = (col(Trade.id) > self.run.last_trade_id) & col(Trade.cancellation_id).in_(
            self.cancellation_ids
        )
        return own | early


def scope_of(tx: Transaction, run: Run) -> Scope:
    early = select(EarlyReversal.cancellation_id).filter_by(day=run.day)
    return Scope(run, run.rate_units, tx.all(early))


class Standing(NamedTuple):
    """What is left of a trade that a run reverses, and the earlier run's invoice that has it."""

    tenths: int
    invoice: Invoice | None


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
    """The VAT on each side. Residents pay it, and those with a VAT number charge it to MEMO."""
    resident = company.country == NORTH_MACEDONIA
    usual = to_units(ISSUERS[Organisation.MEMO].in_force(tx).vat_percent, 2) if resident else 0
    return {Side.PURCHASES: usual, Side.SALES: usual if company.vat_number else 0}


def _reversed(tx: Transaction, scope: Scope, company_id: UUID) -> dict[int, Standing]:
    """The trades that this run takes back, by id, as they stood before it."""
    run, own = scope.run, col(Trade.company_id) == company_id
    reversals = select(Trade.reverses_id).where(own, scope.trades).correlate(None)
    originals = tx.rows(select(Trade.id, Trade.tenths).where(col(Trade.id).in_(reversals)))
    if not originals:
        return {}
    invoiced = (
        select(SettledTrade.trade_id, Invoice)
        .join(Invoice, col(Invoice.id) == SettledTrade.invoice_id)
        .join(Netting, col(Netting.id) == SettledTrade.netting_id)
        .where(col(SettledTrade.trade_id).in_(reversals), SettledTrade.version == Netting.version)
    )
    invoices = dict(tx.rows(invoiced.where(Netting.day < run.day)))
    settled_before = select(EarlyReversal.cancellation_id).where(EarlyReversal.day < run.day)
    earlier = select(col(Trade.reverses_id), func.sum(Trade.tenths)).where(
        own,
        col(Trade.id) > min(key for key, _tenths in originals),
        (col(Trade.id) <= run.after_trade_id) | col(Trade.cancellation_id).in_(settled_before),
    )
    taken = dict(tx.rows(earlier.group_by(col(Trade.reverses_id))))
    return {
        key: Standing(tenths + int(taken.get(key, 0)), invoices.get(key))
        for key, tenths in originals
    }


def total_cents(own: Mapping[Heading, Bill]) -> int:
    """What the member pays for these bills; negative if it receives."""
    return sum(heading.side.sign * bill.total_cents for heading, bill in own.items())


def of_member(tx: Transaction, scope: Scope, company: Company) -> dict[Heading, Bill]:
    """Price a member's trades. A reversal has the rate and VAT of the trade that it takes back."""
    today = {
        side: Terms(scope.rate_units, vat) for side, vat in vat_basis_points(tx, company).items()
    }
    standing = _reversed(tx, scope, company.id)
    named = "product", "delivery_day", "minutes", "price_cents", "amount_cents"
    trades = (
        select(Trade.id, Trade.reverses_id, Trade.tenths)
        .add_columns(*(getattr(Trade, name) for name in named))
        .where(col(Trade.company_id) == company.id)
        .where(scope.trades)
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
            standing[reverses_id] = Standing(before + tenths, invoice)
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
