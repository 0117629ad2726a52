"""The intraday session of one delivery day: its order events, and its book at any past moment.

A moment is the session's sequence number after an instruction. An order is known by the moment of
its entry.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import aliased
from sqlmodel import col, func

from app.core.intervals import Interval, intervals_of
from app.core.market_time import at
from app.exchange.market.models import OrderType
from app.exchange.membership.models import Member
from app.intraday.models import Match, Order, OrderStep, StepKind
from app.runtime.transaction import Transaction
from app.surveillance.patterns.values import Act, Event

BATCH = 5000

_ACTS = {
    StepKind.ENTERED: Act.ENTERED,
    StepKind.CHANGED: Act.CHANGED,
    StepKind.CANCELLED: Act.CANCELLED,
    StepKind.SELF_TRADE: Act.SELF_TRADE,
}
_PLACING = (StepKind.ENTERED, StepKind.CHANGED)


class Logged(NamedTuple):
    interval: int
    moment: int
    event: Event


def streamed(tx: Transaction, query: Select[Any, *tuple[Any, ...]]) -> Iterator[Sequence[Any]]:
    """Rows as they come, so that a large day is never in memory twice."""
    yield from tx.session.connection().execute(query.execution_options(yield_per=BATCH))


def of_days(first: date, last: date) -> tuple[ColumnElement[bool], ...]:
    """Conditions for the order steps of these days. They name the members, to use an index."""
    members = select(col(Member.company_id))
    return col(OrderStep.company_id).in_(members), col(OrderStep.day).between(first, last)


def _covering(interval: int | None) -> list[ColumnElement[bool]]:
    first = col(Order.interval)
    return [first <= interval, first + col(Order.length) > interval] if interval else []


def _steps(tx: Transaction, day: date, interval: int | None) -> Iterator[Sequence[Any]]:
    own = aliased(Order)
    of_step = map(col, (OrderStep.sequence, OrderStep.at, OrderStep.kind, OrderStep.company_id))
    of_order = map(col, (Order.sequence, Order.buys, Order.interval, Order.length))
    query = (
        select(*of_step, col(OrderStep.price_cents), col(OrderStep.tenths), *of_order)
        .add_columns(col(own.sequence))
        .join(Order, col(Order.id) == OrderStep.order_id)
        .outerjoin(own, col(own.id) == OrderStep.own_order_id)
        .where(*of_days(day, day), *_covering(interval))
        .order_by(col(OrderStep.sequence), col(OrderStep.id))
    )
    return streamed(tx, query)


def _trades(tx: Transaction, day: date, interval: int | None) -> deque[Logged]:
    buy, sell, trades = aliased(Order), aliased(Order), deque[Logged]()
    deal = map(col, (Match.interval, Match.sequence, Match.at, Match.price_cents, Match.tenths))
    query = (
        select(*deal, *map(col, (Match.buyer_id, Match.seller_id, buy.sequence, sell.sequence)))
        .join(buy, col(buy.id) == Match.buy_order_id)
        .join(sell, col(sell.id) == Match.sell_order_id)
        .where(col(Match.day) == day, *([col(Match.interval) == interval] if interval else []))
        .order_by(col(Match.sequence))
    )
    for number, moment, time, cents, tenths, buyer, seller, bought, sold in streamed(tx, query):
        for side, other in (((bought, buyer, True), sold), ((sold, seller, False), bought)):
            trades.append(
                Logged(number, moment, Event(time, Act.TRADED, *side, cents, tenths, other))
            )
    return trades


def events(tx: Transaction, day: date, interval: int | None = None) -> Iterator[Logged]:
    """A day's events as they happened. A block has an event in each of its intervals."""
    trades, members = _trades(tx, day, interval), dict[UUID, UUID]()
    for moment, rows in groupby(_steps(tx, day, interval), itemgetter(0)):
        ending = []
        for _moment, time, kind, who, cents, tenths, order, buys, first, length, own in rows:
            if kind is not StepKind.TRADED:
                act, member = _ACTS.get(kind, Act.REMOVED), members.setdefault(who, who)
                event = Event(time, act, order, member, buys, cents, tenths, own)
                for number in [interval] if interval else range(first, first + length):
                    if kind in _PLACING:
                        yield Logged(number, moment, event)
                    else:
                        ending.append(Logged(number, moment, event))
        while trades and trades[0].moment <= moment:
            yield trades.popleft()._replace(moment=moment)
        yield from ending


def interval_starts(tx: Transaction, day: date) -> dict[int, datetime]:
    """When each of the day's intervals starts, up to the last that had an order."""
    last = func.max(col(Order.interval) + col(Order.length) - 1)
    of_day = col(Order.company_id).in_(select(col(Member.company_id))), col(Order.day) == day
    ((count, minutes),) = tx.rows(select(last, func.max(col(Order.minutes))).where(*of_day))
    return {n + 1: at(day) + timedelta(minutes=n * minutes) for n in range(count or 0)}


def intervals(tx: Transaction, day: date) -> Sequence[Interval]:
    """The day's intervals, of the length that its orders had, or else hours."""
    first = select(col(Order.minutes)).join(OrderStep, col(OrderStep.order_id) == Order.id)
    minutes = tx.session.scalar(first.where(*of_days(day, day)).limit(1))
    return intervals_of(day, minutes or 60)


def latest_interval(tx: Transaction, day: date, time: datetime) -> int:
    """The interval in which something last happened before this time."""
    steps = select(col(Order.interval)).join(OrderStep, col(OrderStep.order_id) == Order.id)
    before = steps.where(*of_days(day, day), col(OrderStep.at) <= time)
    return tx.session.scalar(before.order_by(col(OrderStep.sequence).desc()).limit(1)) or 1


def moment_after(tx: Transaction, day: date, time: datetime) -> int:
    latest = select(func.max(col(OrderStep.sequence)))
    ((moment,),) = tx.rows(latest.where(*of_days(day, day), col(OrderStep.at) <= time))
    return (moment or 0) + 1


@dataclass(frozen=True, slots=True)
class Resting:
    order: int
    member: UUID
    buys: bool
    price: int
    shown: int
    hidden: int
    type: OrderType
    length: int


def book_before(tx: Transaction, day: date, interval: int, moment: int) -> list[Resting]:
    """An interval's book before a moment, dearest sale to cheapest purchase, with blocks."""
    latest = (
        select(func.max(col(OrderStep.id)))
        .where(*of_days(day, day), col(OrderStep.sequence) < moment)
        .join(Order, col(Order.id) == OrderStep.order_id)
        .where(*_covering(interval))
        .group_by(col(OrderStep.order_id))
    )
    query = (
        select(OrderStep, Order)
        .join(Order, col(Order.id) == OrderStep.order_id)
        .where(col(OrderStep.id).in_(latest), col(OrderStep.shown_tenths) > 0)
        .order_by(col(Order.buys), col(OrderStep.price_cents).desc(), col(Order.sequence))
    )
    return [
        Resting(
            order.sequence,
            order.company_id,
            order.buys,
            step.price_cents,
            step.shown_tenths,
            step.tenths - step.shown_tenths,
            order.type,
            order.length,
        )
        for step, order in tx.rows(query)
    ]
