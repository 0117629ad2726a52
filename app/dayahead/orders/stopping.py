"""Open orders go when their member or the product is suspended (MKT 21, MKT 25)."""

from collections.abc import Collection
from uuid import UUID

from sqlmodel import col, select

from app.auctions import admission, submitting
from app.auctions.market import Verdict
from app.core.i18n import _
from app.core.refusal import Conflict
from app.dayahead.auctions import finding
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, Execution, OrderSet, Origin, Phase
from app.dayahead.orders import checking, order_sets, order_texts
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
    only_blocks = Product.DAY_AHEAD not in products
    if only_blocks and Product.DAY_AHEAD_BLOCK not in products:
        return
    query = (
        select(OrderSet, Auction)
        .select_from(OrderSet)
        .join(Auction)
        .outerjoin(Execution)
        .where(finding.undecided(), order_sets.IS_LATEST, OrderSet.order_count > 0)
        .where(col(Execution.set_id).is_(None))
    )
    if company_id:
        query = query.where(OrderSet.company_id == company_id)
    rule = "MKT 21/suspension" if company_id else "MKT 25/products"
    for standing, auction in tx.rows(query):
        if only_blocks and not standing.blocks:
            continue
        if auction.phase(tx.now) is not Phase.CLOSED:
            curves = standing.orders if only_blocks else {}
            exposure = order_sets.exposure_of(curves, (), auction.terms.minutes)
            rest = checking.as_checked(order_texts.written(curves), (), exposure)
            arrival = order_sets.by_operator(tx, standing, Origin.CANCELLED)
            submitting.impose(tx, MARKET, auction, arrival, rest)
        elif not voluntary:  # a member's own notice is no way round a shut gate
            # The set's commitment is fixed, so it is left out instead of being replaced.
            reason = _("MEMO cancelled the order after the book had closed.")
            admission.rule(tx, MARKET, auction, standing, Verdict(rule, reason))


def refuse_closing(tx: Transaction, portfolio: Portfolio) -> None:
    """Keep a portfolio open while it has orders, which would otherwise trade unseen."""
    own = select(OrderSet.id).filter_by(portfolio_id=portfolio.id).join(Auction)
    if tx.first(own.where(finding.undecided(), order_sets.IS_LATEST, OrderSet.order_count > 0)):
        raise Conflict(_("The portfolio has open day-ahead orders."), rule="MKT 29/order")
