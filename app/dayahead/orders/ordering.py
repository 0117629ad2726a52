"""A trader replaces or withdraws a portfolio's orders for a day."""

from datetime import date
from functools import partial
from uuid import UUID

from app.auctions import submitting
from app.auctions.market import Arrival
from app.dayahead.auctions import finding, scheduling
from app.dayahead.auctions.market import MARKET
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
) -> OrderSet:
    """Take the orders whole or not at all. An empty curve withdraws an interval's order.

    `based_on` is the version that the sender means to replace, 0 for none. With `keep_others`,
    the orders of intervals that are not named stay.
    """
    tx.actor.require(TRADE)
    portfolio = portfolios.own(tx, portfolio_id)
    arrival = Arrival.of(tx, portfolio.company_id, portfolio.id, origin=Origin.MEMBER)
    change, latest_round = Change(orders, keep_others), partial(scheduling.begin, tx, day)
    return submitting.submit(
        tx, MARKET, finding.id_of(day), arrival, change, based_on, find=latest_round
    ).signed
