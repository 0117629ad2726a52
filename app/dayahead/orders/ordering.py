"""A trader replaces or withdraws a portfolio's orders for a day."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from uuid import UUID

from app.auctions import submitting
from app.auctions.market import Arrival
from app.dayahead.auctions import finding, scheduling
from app.dayahead.auctions.market import MARKET
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.models import OrderSet, Origin
from app.dayahead.orders.checking import Change
from app.dayahead.orders.order_texts import Orders
from app.exchange.membership import portfolios
from app.exchange.permissions import TRADE
from app.runtime.transaction import Transaction


def replace(
    tx: Transaction,
    day: date,
    portfolio_id: UUID,
    orders: Orders,
    based_on: int | None = None,
    *,
    keep_others: bool = False,
    blocks: Sequence[BlockOrder] | None = None,
) -> OrderSet:
    """Take the orders whole or not at all. An empty curve withdraws an interval's order.

    `based_on` is the version that the sender means to replace, 0 for none. With `keep_others`,
    the orders of intervals that are not named stay. Without `blocks`, the standing ones stay.
    """
    tx.actor.require(TRADE)
    portfolio = portfolios.own(tx, portfolio_id)
    arrival = Arrival.of(tx, portfolio.company_id, portfolio.id, origin=Origin.MEMBER)
    change, latest_round = Change(orders, keep_others, blocks), partial(scheduling.begin, tx, day)
    return submitting.submit(
        tx, MARKET, finding.id_of(day), arrival, change, based_on, find=latest_round
    ).signed


def withdraw(tx: Transaction, day: date, portfolio_id: UUID, based_on: int | None) -> OrderSet:
    """Take back all curves and blocks."""
    return replace(tx, day, portfolio_id, {}, based_on, blocks=())
