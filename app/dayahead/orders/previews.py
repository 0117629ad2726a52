"""What orders would mean, before they are sent. Nothing is locked or stored."""

from dataclasses import dataclass
from decimal import Decimal
from uuid import UUID

from app.core.exact import from_cents, from_units
from app.dayahead.auctions import finding
from app.dayahead.models import Auction
from app.dayahead.orders import order_sets
from app.dayahead.orders.order_texts import Orders
from app.exchange.collateral import limits
from app.exchange.membership import portfolios
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class Preview:
    costs: dict[int, Decimal]  # the most that each interval's order can cost
    exposure: Decimal
    limit: Decimal
    limit_left: Decimal  # once these orders have replaced the portfolio's standing ones
    fits: bool
    most_bought_mwh: Decimal
    most_sold_mwh: Decimal


def _mwh(tenths: int, minutes: int) -> Decimal:
    return from_units(tenths, 1) if minutes == 60 else from_units(tenths * 100 * minutes // 60, 3)


def of(tx: Transaction, auction: Auction, portfolio_id: UUID, orders: Orders) -> Preview:
    portfolio, minutes = portfolios.own(tx, portfolio_id), auction.terms.minutes
    costs = {n: order_sets.exposure_of_curve(curve, minutes) for n, curve in orders.items()}
    exposure, limit = sum(costs.values()), limits.limit_of(tx, portfolio.company_id)
    replaced = limits.reserved(tx, finding.id_of(auction.day), portfolio.id)
    left = limit.free_cents + replaced - exposure
    return Preview(
        {number: from_cents(cents) for number, cents in costs.items()},
        from_cents(exposure),
        from_cents(limit.limit_cents),
        from_cents(left),
        exposure <= replaced or (left >= 0 and not limit.obstacle),
        _mwh(sum(max(curve[0][1], 0) for curve in orders.values()), minutes),
        _mwh(sum(max(-curve[-1][1], 0) for curve in orders.values()), minutes),
    )
