"""What orders would mean, before they are sent. Nothing is locked or stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from uuid import UUID

from app.core.exact import from_cents, from_units
from app.dayahead.auctions import finding
from app.dayahead.engine import block_orders
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.models import Auction
from app.dayahead.orders import order_sets
from app.dayahead.orders.order_texts import Orders
from app.exchange.collateral import limits
from app.exchange.membership import portfolio_access, portfolios
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class Preview:
    costs: dict[int, Decimal]  # the most that each interval's order can cost
    exposure: Decimal
    limit: Decimal | None  # None for a reader of only some portfolios, as is the next
    limit_left: Decimal | None  # once these orders have replaced the portfolio's standing ones
    fits: bool
    most_bought_mwh: Decimal
    most_sold_mwh: Decimal


def mwh_of(tenths: int, minutes: int) -> Decimal:
    return from_units(tenths, 1) if minutes == 60 else from_units(tenths * 100 * minutes // 60, 3)


def most_mwh(orders: Orders, blocks: Sequence[BlockOrder], sign: int, minutes: int) -> Decimal:
    """The most that orders can buy or, with a negative sign, sell."""
    of_curves = sum(max(0, *(sign * mw for _price, mw in curve)) for curve in orders.values())
    return mwh_of(of_curves + block_orders.most_traded(blocks, sign), minutes)


def of(
    tx: Transaction,
    auction: Auction,
    portfolio_id: UUID,
    orders: Orders,
    blocks: Sequence[BlockOrder],
) -> Preview:
    portfolio, minutes = portfolios.own(tx, portfolio_id), auction.terms.minutes
    costs = {n: order_sets.exposure_of_curve(curve, minutes) for n, curve in orders.items()}
    exposure = sum(costs.values()) + block_orders.exposure_of(blocks, minutes)
    limit = limits.limit_of(tx, portfolio.company_id)
    replaced = limits.reserved(tx, finding.id_of(auction.day), portfolio.id)
    left = limit.free_cents + replaced - exposure
    is_shown = portfolio_access.reads_all(tx)
    return Preview(
        {number: from_cents(cents) for number, cents in costs.items()},
        from_cents(exposure),
        from_cents(limit.limit_cents) if is_shown else None,
        from_cents(left) if is_shown else None,
        exposure <= replaced or (left >= 0 and not limit.obstacle),
        most_mwh(orders, blocks, 1, minutes),
        most_mwh(orders, blocks, -1, minutes),
    )
