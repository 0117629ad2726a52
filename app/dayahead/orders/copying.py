"""Starting a day's orders from another day's."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import _
from app.core.intervals import counterparts
from app.core.refusal import Refusal
from app.dayahead.engine.curves import Curve
from app.dayahead.models import Auction, OrderSet
from app.dayahead.orders import order_sets
from app.exchange.membership import portfolios
from app.runtime.transaction import Transaction

DAYS_OFFERED = 60


def days_with_orders(tx: Transaction, portfolio_id: UUID) -> Sequence[date]:
    query = select(col(Auction.day)).join(OrderSet).distinct().order_by(col(Auction.day).desc())
    own = OrderSet.portfolio_id == portfolios.own(tx, portfolio_id).id
    filled = query.where(own, OrderSet.order_count > 0, order_sets.IS_LATEST)
    return tx.all(filled.limit(DAYS_OFFERED))


def orders_of(tx: Transaction, portfolio_id: UUID, day: date, target: Auction) -> dict[int, Curve]:
    """Each interval gets the order that the other day had at the same time on the clock."""
    query = select(OrderSet, Auction).join(Auction).order_by(col(OrderSet.version).desc())
    own = OrderSet.portfolio_id == portfolios.own(tx, portfolio_id).id
    found = tx.rows(query.where(own, Auction.day == day, order_sets.IS_LATEST).limit(1))
    for order_set, source in found:
        if orders := order_set.orders:
            pairs = counterparts(target.intervals, source.intervals)
            return {number: orders[other] for number, other in pairs.items() if other in orders}
    raise Refusal(_("The portfolio has no orders for %(day)s.", day=day), field="copy_day")
