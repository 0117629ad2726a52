"""Starting a day's orders from another day's."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.core.exact import round_half_up
from app.core.i18n import _
from app.core.intervals import counterparts
from app.core.refusal import Refusal
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.engine.curves import Curve, mean_of
from app.dayahead.models import Auction, OrderSet
from app.dayahead.orders import order_sets
from app.exchange.membership import portfolios
from app.runtime.transaction import Transaction

DAYS_OFFERED = 60


class Copied(NamedTuple):
    orders: dict[int, Curve]
    blocks: list[BlockOrder]
    averaged: bool  # shorter intervals whose orders differed have become one


def days_with_orders(tx: Transaction, portfolio_id: UUID) -> Sequence[date]:
    query = select(col(Auction.day)).join(OrderSet).distinct().order_by(col(Auction.day).desc())
    own = OrderSet.portfolio_id == portfolios.own(tx, portfolio_id).id
    filled = query.where(own, OrderSet.order_count > 0, order_sets.IS_LATEST)
    return tx.all(filled.limit(DAYS_OFFERED))


def _onto(target: Auction, source: Auction, order_set: OrderSet) -> Copied:
    parts = max(target.terms.minutes // source.terms.minutes, 1)
    firsts = counterparts(target.intervals, source.intervals)
    covered = {number: range(first, first + parts) for number, first in firsts.items()}
    curves, blocks = order_set.orders, order_set.blocks

    def moved(block: BlockOrder) -> BlockOrder:
        means = {
            number: round_half_up(Fraction(sum(block.quantities.get(n, 0) for n in own), parts))
            for number, own in covered.items()
        }
        return block._replace(quantities={n: tenths for n, tenths in means.items() if tenths})

    orders = {number: mean_of([curves.get(n, ()) for n in own]) for number, own in covered.items()}
    averaged = any(
        each.get(n) != each.get(own.start)
        for each in (curves, *(block.quantities for block in blocks))
        for own in covered.values()
        for n in own
    )
    return Copied({n: c for n, c in orders.items() if c}, list(map(moved, blocks)), averaged)


def copy_of(tx: Transaction, portfolio_id: UUID, day: date, target: Auction) -> Copied:
    """Another day's orders at the same times on the clock. Shorter intervals give their mean."""
    query = select(OrderSet, Auction).join(Auction).order_by(col(OrderSet.version).desc())
    own = OrderSet.portfolio_id == portfolios.own(tx, portfolio_id).id
    found = tx.rows(query.where(own, Auction.day == day, order_sets.IS_LATEST).limit(1))
    for order_set, source in found:
        if not order_set.is_empty:
            return _onto(target, source, order_set)
    raise Refusal(_("The portfolio has no orders for %(day)s.", day=day), field="copy_day")
