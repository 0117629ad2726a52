"""A trader replaces or withdraws a portfolio's orders for a day.

An order takes the day's lock shared and the member's alone, then reads the clock, checks the gate
and is stored, all in one transaction. Clearing takes the day's lock alone. So a set is either in
the result or was refused.
"""

from collections.abc import Iterator
from datetime import date
from uuid import UUID

from app.core import intervals
from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Problem, refuse_any
from app.dayahead.auctions import finding, scheduling
from app.dayahead.engine.curves import breaches, takes_any_price
from app.dayahead.models import Auction, OrderSet, Origin, Phase
from app.dayahead.orders import order_sets, order_texts
from app.dayahead.orders.order_texts import Orders
from app.exchange.market import products
from app.exchange.market.models import OrderType, Product
from app.exchange.membership import portfolios, standing
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import TRADE
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class ChangedMeanwhile(Conflict):
    """A colleague's set has replaced the one that the sender was looking at."""


def _require_open(tx: Transaction, auction: Auction) -> None:
    match auction.phase(tx.now):
        case Phase.OPEN:
            return
        case Phase.COMING:
            message = _("The book opens on %(time)s.", time=show_time(auction.opens_at))
        case Phase.ANNULLED | Phase.FALLBACK:
            message = _("The auction is annulled.")
        case _:
            message = _(
                "The book closed on %(closed)s, and this arrived on %(now)s.",
                closed=show_time(auction.closes_at, seconds=True),
                now=show_time(tx.now, seconds=True),
            )
    raise Conflict(message, rule="OPS 5/gate")


def _problems(auction: Auction, orders: Orders) -> Iterator[Problem]:
    limits = auction.terms.limits
    for number, curve in orders.items():
        if not 1 <= number <= len(auction.intervals):
            yield Problem(intervals.no_such_interval(number, auction.intervals), intervals.RULE)
        for breach in breaches(curve, limits):
            yield Problem(breach.message(number), breach.rule)


def open_book(tx: Transaction, day: date) -> Auction:
    finding.lock(tx, day, shared=True)
    _require_open(tx, finding.of_day(tx, day))
    return scheduling.begin(tx, day)


def _require_allowed_types(tx: Transaction, auction: Auction, orders: Orders) -> None:
    limits = auction.terms.limits
    for any_price in {takes_any_price(curve, limits) for curve in orders.values()}:
        kind = OrderType.PRICE_INDEPENDENT if any_price else OrderType.CURVE
        products.require_open(tx, Product.DAY_AHEAD, kind)


def store(
    tx: Transaction,
    auction: Auction,
    portfolio: Portfolio,
    orders: Orders,
    origin: Origin,
    **request: object,
) -> OrderSet:
    """Called with the member's lock, which may have taken until after the gate."""
    _require_open(tx, auction)
    refuse_any(_problems(auction, orders))
    earlier = order_sets.latest(tx, auction, portfolio.id)
    if not orders and not (earlier and earlier.order_count):
        raise Conflict(_("The portfolio has no orders for this day."), rule="OPS 2/replace")
    kept = earlier.orders if earlier else {}
    new = {number: curve for number, curve in orders.items() if list(curve) != kept.get(number)}
    _require_allowed_types(tx, auction, new)
    exposure = order_sets.exposure_of(orders, auction.terms.minutes)
    texts = order_texts.written(orders)
    return order_sets.add(tx, auction, portfolio, texts, exposure, origin, **request)


def _changed_by(latest: OrderSet | None) -> ChangedMeanwhile:
    if latest is None:
        return ChangedMeanwhile(_("There is no earlier version to replace."), rule="OPS 2/replace")
    message = _(
        "%(who)s changed these orders on %(time)s, to version %(version)s. "
        "Nothing was overwritten.",
        who=latest.entered_by,
        time=show_time(latest.received_at, seconds=True),
        version=latest.version,
    )
    return ChangedMeanwhile(message, rule="OPS 2/replace")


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
    auction = open_book(tx, day)
    tx.lock(Lock.COMPANY, portfolio.company_id)
    if any(orders.values()):
        standing.require_may_order(tx, Product.DAY_AHEAD, portfolio_id)
    else:
        standing.require_trader(tx)
    latest = order_sets.latest(tx, auction, portfolio_id)
    if based_on not in (None, latest.version if latest else 0):
        raise _changed_by(latest)
    merged = {**(latest.orders if latest and keep_others else {}), **orders}
    remaining = {number: curve for number, curve in merged.items() if curve}
    return store(tx, auction, portfolio, remaining, Origin.MEMBER)
