"""Open orders go when their member or the product is suspended (MKT 21, MKT 25)."""

from collections.abc import Collection
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import _
from app.core.refusal import Conflict
from app.dayahead.auctions import finding
from app.dayahead.models import Auction, Execution, OrderSet, Origin, Phase
from app.dayahead.orders import order_sets
from app.exchange.market.models import Product
from app.exchange.membership.models import Portfolio
from app.runtime.transaction import Transaction


def cancel_orders(
    tx: Transaction,
    products: Collection[Product],
    company_id: UUID | None,
    voluntary: bool = False,
    **_others: object,
) -> None:
    if Product.DAY_AHEAD not in products:
        return
    query = (
        select(OrderSet.id, Auction, Portfolio)
        .select_from(OrderSet)
        .join(Auction)
        .join(Portfolio)
        .outerjoin(Execution)
        .where(finding.undecided(), order_sets.is_latest(), OrderSet.order_count > 0)
        .where(col(Execution.set_id).is_(None))
    )
    if company_id:
        query = query.where(OrderSet.company_id == company_id)
    for set_id, auction, portfolio in tx.rows(query):
        if auction.phase(tx.now) is not Phase.CLOSED:
            order_sets.add(tx, auction, portfolio, {}, 0, Origin.CANCELLED)
        elif not voluntary:  # a member's own notice is no way round a shut gate
            # The set's commitment is fixed, so it is left out instead of being replaced.
            rule = "MKT 21/suspension" if company_id else "MKT 25/products"
            tx.add(Execution(set_id=set_id, positions={}, left_out=rule))
            order_sets.reserve(tx, auction, portfolio, 0)


def refuse_closing(tx: Transaction, portfolio: Portfolio) -> None:
    """Orders in a closed portfolio would trade unseen."""
    own = select(OrderSet.id).filter_by(portfolio_id=portfolio.id).join(Auction)
    if tx.first(own.where(finding.undecided(), order_sets.is_latest(), OrderSet.order_count > 0)):
        raise Conflict(_("The portfolio has open day-ahead orders."), rule="MKT 29/order")
