"""The anonymous market: best prices, depth, trades and statistics (OPS 15, MKT 31)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import BigInteger, and_, case, cast
from sqlalchemy import select as select_columns
from sqlmodel import col, func, select

from app.core.exact import from_cents, from_units, round_half_up
from app.core.intervals import Interval
from app.exchange.market.models import OrderType, Segment
from app.exchange.trades.models import Trade, energy
from app.intraday.models import IN_BOOK, Match, Order, Side, TradingSession
from app.intraday.sessions.timetable import Phase, Session
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

_STANDS = col(Match.cancelled_at).is_(None)


class Level(NamedTuple):
    """What is shown at one price. `own_mw` is the reader's part of it."""

    side: Side
    price: Decimal
    mw: Decimal
    own_mw: Decimal
    all_or_none: bool  # some of it is


class VisibleOrder(NamedTuple):
    """An order, or an iceberg's peak, as every member sees it."""

    entry: int
    interval: int
    length: int
    side: Side
    price: Decimal
    quantity: Decimal
    all_or_none: bool


@dataclass(frozen=True)
class Statistics:
    """Of trades that stand. Without any, there is no price."""

    trades: int = 0
    tenth_minutes: int = 0
    turnover: int = 0  # cents times tenth-minutes
    low: Decimal | None = None
    high: Decimal | None = None
    last: Decimal | None = None

    @property
    def volume_mwh(self) -> Decimal:
        return energy(self.tenth_minutes)

    @property
    def weighted_price(self) -> Decimal | None:
        if not self.trades:
            return None
        return from_cents(round_half_up(Fraction(self.turnover, self.tenth_minutes)))


@dataclass(frozen=True)
class Quote:
    """One interval's line on the screen."""

    session: Session
    interval: Interval
    phase: Phase
    bid: Level | None
    ask: Level | None
    statistics: Statistics
    position: Decimal  # the reader's net MW bought in this segment
    net_position: Decimal  # with the day-ahead auction

    @property
    def paused(self) -> bool:
        return self.interval.number in self.session.paused


def _live(tx: Transaction, day: date) -> tuple[Any, ...]:
    """An order whose time is up can trade no more, though the scheduler may not have removed it."""
    return IN_BOOK, Order.day == day, Order.expires_at > tx.now


def _level_sums(tx: Transaction) -> tuple[Any, ...]:
    own = case((col(Order.company_id) == tx.actor.company_id, Order.shown_tenths), else_=0)
    whole = case((col(Order.type) == OrderType.AON, 1), else_=0)
    return Order.price_cents, func.sum(Order.shown_tenths), func.sum(own), func.max(whole)


def _level(buys: bool, cents: int, tenths: int, own: int, whole: int) -> Level:
    sizes = from_units(tenths, 1), from_units(own, 1)
    return Level(Side.of(buys), from_cents(cents), *sizes, bool(whole))


def depth(tx: Transaction, day: date, number: int, side: Side, limit: int) -> list[Level]:
    """Best first."""
    buys = side is Side.BUY
    query = (
        select_columns(*_level_sums(tx))
        .where(*_live(tx, day))
        .filter_by(interval=number, length=1, buys=buys)
        .group_by(col(Order.rank), col(Order.price_cents))
    )
    return [_level(buys, *row) for row in tx.rows(query.order_by(col(Order.rank)).limit(limit))]


def _best(tx: Transaction, day: date) -> dict[tuple[int, bool], Level]:
    singles, key = (*_live(tx, day), col(Order.length) == 1), (col(Order.interval), col(Order.buys))
    top = select_columns(*key, func.min(Order.rank).label("rank"))
    best = top.where(*singles).group_by(*key).subquery()
    at_best = and_(*(getattr(Order, name) == best.c[name] for name in ("interval", "buys", "rank")))
    query = select_columns(*key, *_level_sums(tx)).join(best, at_best).where(*singles)
    rows = tx.rows(query.group_by(*key, col(Order.price_cents)))
    return {(number, buys): _level(buys, *sums) for number, buys, *sums in rows}


def _entry(order: Order) -> VisibleOrder:
    place = order.entry, order.interval, order.length, order.side
    return VisibleOrder(*place, order.price, from_units(order.shown_tenths, 1), order.type == "aon")


_PRIORITY = [col(getattr(Order, name)) for name in ("interval", "length", "buys", "rank", "entry")]


def snapshot(
    tx: Transaction, day: date, number: int | None = None
) -> tuple[int, list[VisibleOrder]]:
    """The last sequence number, and the book after it. One query, so that they agree."""
    shown: list[Any] = [IN_BOOK, col(Order.day) == TradingSession.day]
    if number is not None:
        shown += [col(Order.interval) <= number, col(Order.interval) + Order.length > number]
    query = select(TradingSession.sequence, Order).outerjoin(Order, and_(*shown))
    rows = tx.rows(query.where(TradingSession.day == day).order_by(*_PRIORITY))
    return rows[0][0] if rows else 0, [_entry(order) for _sequence, order in rows if order]


def blocks(tx: Transaction, day: date, limit: int) -> list[VisibleOrder]:
    query = select(Order).where(*_live(tx, day), Order.length > 1)
    return [_entry(order) for order in tx.all(query.order_by(*_PRIORITY).limit(limit))]


def trades(day: date, number: int | None = None) -> Listing[Match]:
    query = select(Match).filter_by(day=day, **({} if number is None else {"interval": number}))
    return Listing(query, [col(Match.sequence)], descending=True)


def statistics(tx: Transaction, day: date) -> dict[int, Statistics]:
    size = cast(Match.tenths, BigInteger) * Match.minutes
    sums = (
        select_columns(
            col(Match.interval),
            func.count().label("trades"),
            func.sum(size).label("size"),
            func.sum(size * Match.price_cents).label("turnover"),
            func.min(Match.price_cents).label("low"),
            func.max(Match.price_cents).label("high"),
            func.max(Match.sequence).label("latest"),
        )
        .where(col(Match.day) == day, _STANDS)
        .group_by(col(Match.interval))
        .subquery()
    )
    latest = and_(col(Match.day) == day, col(Match.sequence) == sums.c.latest)
    rows = tx.rows(select_columns(sums, col(Match.price_cents)).join(Match, latest))
    return {
        number: Statistics(count, int(total), int(turnover), *map(from_cents, (low, high, last)))
        for number, count, total, turnover, low, high, _latest, last in rows
    }


def total(parts: Sequence[Statistics]) -> Statistics:
    return Statistics(
        sum(each.trades for each in parts),
        sum(each.tenth_minutes for each in parts),
        sum(each.turnover for each in parts),
        min((each.low for each in parts if each.low is not None), default=None),
        max((each.high for each in parts if each.high is not None), default=None),
    )


def _positions(
    tx: Transaction, session: Session, company_id: UUID | None
) -> tuple[Counter[int], Counter[int]]:
    """Tenth-minutes bought by interval, intraday and in all. Day-ahead intervals may differ."""
    key = col(Trade.starts_at), col(Trade.minutes), col(Trade.product)
    query = select(*key, func.sum(Trade.tenths)).filter_by(
        company_id=company_id, delivery_day=session.day
    )
    own, start = session.terms.minutes, session.intervals[0].starts_at
    intraday: Counter[int] = Counter()
    both: Counter[int] = Counter()
    for starts_at, minutes, product, tenths in tx.rows(query.group_by(*key)):
        first = (starts_at - start) // timedelta(minutes=own) + 1
        for number in range(first, first + max(minutes // own, 1)):
            both[number] += int(tenths) * min(minutes, own)
            if product.segment is Segment.INTRADAY:
                intraday[number] += int(tenths) * min(minutes, own)
    return intraday, both


def quotes(tx: Transaction, session: Session) -> list[Quote]:
    best = _best(tx, session.day) if session.sequence else {}
    figures = statistics(tx, session.day) if session.sequence else {}
    positions = _positions(tx, session, tx.actor.company_id)
    minutes = session.terms.minutes
    return [
        Quote(
            session,
            each,
            session.phase(each, tx.now),
            best.get((each.number, True)),
            best.get((each.number, False)),
            figures.get(each.number, Statistics()),
            *(from_units(round_half_up(Fraction(p[each.number], minutes)), 1) for p in positions),
        )
        for each in session.intervals
    ]
