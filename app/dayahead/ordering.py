"""A trader replaces or withdraws a portfolio's orders for a day, or MEMO does so in its name.

An order takes the day's lock shared and the member's alone, then reads the clock, checks the gate
and is stored, all in one transaction. Clearing takes the day's lock alone. So a set is either in
the result or was refused.
"""

from collections.abc import Iterator
from datetime import date
from uuid import UUID

from pydantic import Field

from app.core import intervals
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Problem, Refusal, refuse_any
from app.dayahead import auctions, order_files, order_sets, order_texts, scheduling
from app.dayahead.engine.curves import breaches, takes_any_price
from app.dayahead.models import Auction, OrderSet, Origin, Phase
from app.dayahead.order_texts import Orders
from app.runtime import files
from app.runtime.files import Download, Upload
from app.runtime.inputs import Input, Instant
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.settlement import wording
from app.settlement.market import products
from app.settlement.market.models import OrderType, Product
from app.settlement.membership import portfolios, standing
from app.settlement.membership.models import Portfolio
from app.settlement.rights import OPERATE, TRADE

ON_BEHALF = "OPS 17/on-behalf"


class ChangedMeanwhile(Conflict):
    """A colleague's set has replaced the one that the sender was looking at."""


class Request(Input):
    """A member's e-mail."""

    portfolio_id: UUID = Field(title=N_("Member and portfolio"))
    requested_at: Instant = Field(title=N_("The member's e-mail arrived"))
    file: Upload | None = Field(
        default=None,
        title=N_("Its order form"),
        description=N_("XLS, XLSX, ODS or CSV. It replaces all the portfolio's orders of the day."),
    )
    withdraw: bool = Field(default=False, title=N_("It asks to withdraw the portfolio's orders"))


def require_open(tx: Transaction, auction: Auction) -> None:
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


def _open_book(tx: Transaction, day: date) -> Auction:
    auctions.lock(tx, day, shared=True)
    require_open(tx, auctions.of_day(tx, day))
    return scheduling.begin(tx, day)


def _require_allowed_types(tx: Transaction, auction: Auction, orders: Orders) -> None:
    limits = auction.terms.limits
    for any_price in {takes_any_price(curve, limits) for curve in orders.values()}:
        kind = OrderType.PRICE_INDEPENDENT if any_price else OrderType.CURVE
        products.require_open(tx, Product.DAY_AHEAD, kind)


def _store(
    tx: Transaction,
    auction: Auction,
    portfolio: Portfolio,
    orders: Orders,
    origin: Origin,
    **request: object,
) -> OrderSet:
    """Called with the member's lock, which may have taken until after the gate."""
    require_open(tx, auction)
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
    auction = _open_book(tx, day)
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
    return _store(tx, auction, portfolio, remaining, Origin.MEMBER)


def enter_on_behalf(tx: Transaction, day: date, request: Request) -> OrderSet:
    """The gate, the limit and every other rule hold as if the member had sent it."""
    tx.actor.require(OPERATE)
    if request.withdraw == bool(request.file):
        raise Refusal(_("Either give the order form, or withdraw."), rule=ON_BEHALF, field="file")
    orders: Orders = {}
    kept: dict[str, object] = {"requested_at": request.requested_at}
    if request.file:
        form = Download(request.file.read(tx), request.file.name, "application/octet-stream")
        orders = order_files.read_orders(form.content, form.name, auctions.of_day(tx, day))
        kept |= {"file_key": files.store(tx, "order-forms", form).key, "file_name": form.name}
    portfolio = tx.get(Portfolio, request.portfolio_id)
    auction = _open_book(tx, day)
    tx.lock(Lock.COMPANY, portfolio.company_id)
    if orders:
        standing.require_may_order_for(tx, Product.DAY_AHEAD, portfolio.id)
    if request.requested_at > tx.now:
        raise Refusal(_("That time is still to come."), rule=ON_BEHALF, field="requested_at")
    latest = order_sets.latest(tx, auction, portfolio.id)
    if latest and latest.origin in (Origin.MEMBER, Origin.ON_BEHALF):
        # An e-mail's time is known to the minute.
        sent = (latest.requested_at or latest.received_at).replace(second=0, microsecond=0)
        if sent > request.requested_at:
            message = _("The member sent other orders later, on %(time)s.", time=show_time(sent))
            raise Conflict(message, rule="OPS 2/replace", field="requested_at")
    order_set = _store(tx, auction, portfolio, orders, Origin.ON_BEHALF, **kept)
    wording.tell(
        tx,
        portfolio.company_id,
        f"{auction.orders_path}/{portfolio.id}/versions/{order_set.version}",
        Text("MEMO has changed your day-ahead orders for %(day)s, as you asked", day=day),
        Text(
            "Portfolio %(name)s, your e-mail of %(time)s. Please check the result.",
            name=portfolio.name,
            time=show_time(request.requested_at),
        ),
    )
    return order_set
