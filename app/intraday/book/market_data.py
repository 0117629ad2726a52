"""The anonymous market: best prices, depth, trades and statistics (OPS 15, MKT 31)."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import BigInteger, and_, bindparam, case, cast
from sqlalchemy import select as select_columns
from sqlmodel import col, func, select

from app.core.exact import from_cents, from_units, round_half_up
from app.core.intervals import Interval
from app.exchange.market import reference_prices
from app.exchange.market.models import OrderType, Segment
from app.exchange.membership import portfolio_access
from app.exchange.trades.models import Trade, energy
from app.intraday.models import IN_BOOK, MATCH_NAME, Match, Order, Side, TradingSession
from app.intraday.orders.bodies import MAX_INTERVALS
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
    """Figures of the trades that stand. The prices are None if there are none."""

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


class Position(NamedTuple):
    """Net MW bought in an interval."""

    intraday: Decimal  # by the chosen portfolio, or by the company if none is chosen
    net: Decimal  # the same with the day-ahead auction
    company: Decimal  # with the day-ahead auction, in all portfolios


_NO_POSITION = Position(*[from_units(0, 1)] * 3)


@dataclass(frozen=True)
class OffExchange:
    """What the reader's company takes outside the exchange on a day, by interval number."""

    tenth_minutes: Callable[[Transaction, date, Sequence[Interval]], Mapping[int, int]]


@dataclass(frozen=True)
class Quote:
    """One interval's line on the screen."""

    session: Session
    interval: Interval
    phase: Phase
    bid: Level | None
    ask: Level | None
    statistics: Statistics
    day_ahead_price: Decimal | None
    position: Position

    @property
    def paused(self) -> bool:
        return self.interval.number in self.session.paused


class Best(NamedTuple):
    bid: Level | None = None
    ask: Level | None = None


# An order whose time is up can trade no more, though the scheduler may not have removed it.
_LIVE = IN_BOOK, col(Order.day) == bindparam("day"), col(Order.expires_at) > bindparam("now")
_SINGLES = *_LIVE, col(Order.length) == 1
_KEY = col(Order.interval), col(Order.buys)
_IS_OWN = and_(
    col(Order.company_id) == bindparam("member"),
    portfolio_access.readable_when_bound(Order.portfolio_id),
)
_LEVELS = (
    select_columns(
        *(*_KEY, col(Order.price_cents)),
        func.sum(Order.shown_tenths).label("tenths"),
        func.sum(case((_IS_OWN, Order.shown_tenths), else_=0)).label("own_tenths"),
        func.max(case((col(Order.type) == OrderType.AON, 1), else_=0)).label("all_or_none"),
    )
    .where(*_SINGLES)
    .group_by(*_KEY, col(Order.rank), col(Order.price_cents))
)
_DEPTH = (
    _LEVELS.where(col(Order.interval) == bindparam("number"), col(Order.buys) == bindparam("buys"))
    .order_by(col(Order.rank))
    .limit(bindparam("levels"))
)
# Without fresh statistics, PostgreSQL would plan a join of the book with itself as quadratic.
_RANKED = (
    _LEVELS.add_columns(
        func.rank().over(partition_by=_KEY, order_by=col(Order.rank)).label("place")
    )
    .where(col(Order.interval).in_(bindparam("numbers", expanding=True)))
    .subquery()
)
_BEST = select_columns(_RANKED).where(_RANKED.c.place == 1)


def _reader(tx: Transaction) -> dict[str, object]:
    return {"now": tx.now, "member": tx.actor.company_id, **portfolio_access.bound(tx)}


def _level(row: Any) -> Level:
    sizes = from_units(row.tenths, 1), from_units(row.own_tenths, 1)
    return Level(Side.of(row.buys), from_cents(row.price_cents), *sizes, bool(row.all_or_none))


def depth(tx: Transaction, day: date, number: int, side: Side, levels: int) -> list[Level]:
    """The best prices of one side of an interval, best first."""
    which = {"day": day, "number": number, "buys": side is Side.BUY, "levels": levels}
    return [*map(_level, tx.run(_DEPTH, **_reader(tx), **which))]


def best(tx: Transaction, day: date, numbers: Sequence[int]) -> dict[int, Best]:
    """The best bid and offer of each of these intervals."""
    rows = tx.run(_BEST, day=day, numbers=numbers, **_reader(tx))
    found = {(row.interval, row.buys): _level(row) for row in rows}
    return {n: Best(found.get((n, True)), found.get((n, False))) for n in numbers}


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
    last = next((sequence for sequence, _order in rows), 0)
    return last, [_entry(order) for _sequence, order in rows if order]


def blocks(tx: Transaction, day: date, limit: int) -> list[VisibleOrder]:
    query = select(Order).where(*_LIVE, Order.length > 1).params(day=day, now=tx.now)
    return [_entry(order) for order in tx.all(query.order_by(*_PRIORITY).limit(limit))]


def trades(day: date, number: int | None = None) -> Listing[Match]:
    query = select(Match).filter_by(day=day, **({} if number is None else {"interval": number}))
    return Listing(query, [col(Match.sequence)], descending=True, searched=[MATCH_NAME])


_SIZE = cast(Match.tenths, BigInteger) * Match.minutes
_OF_DAY = col(Match.day) == bindparam("day")
_SUMS = (
    select_columns(
        col(Match.interval),
        func.count().label("trades"),
        func.sum(_SIZE).label("size"),
        func.sum(_SIZE * Match.price_cents).label("turnover"),
        func.min(Match.price_cents).label("low"),
        func.max(Match.price_cents).label("high"),
        func.max(Match.sequence).label("latest"),
    )
    .where(_OF_DAY, _STANDS, col(Match.interval).between(bindparam("first"), bindparam("last")))
    .group_by(col(Match.interval))
    .subquery()
)
_LAST_PRICE = select(Match.price_cents).where(_OF_DAY, col(Match.sequence) == _SUMS.c.latest)
_STATISTICS = select_columns(_SUMS, _LAST_PRICE.scalar_subquery())
_LATEST_TRADES = (
    select(col(Match.at), col(Match.price_cents), col(Match.tenths), col(Match.buyer_took))
    .where(_OF_DAY, _STANDS, col(Match.interval) == bindparam("number"))
    .order_by(col(Match.sequence).desc())
    .limit(bindparam("most"))
)


class Tick(NamedTuple):
    """A trade, as a chart needs it."""

    at: datetime
    price: Decimal
    mw: Decimal
    buyer_took: bool


def ticks(tx: Transaction, day: date, number: int, most: int) -> list[Tick]:
    """An interval's latest trades that stand, oldest first."""
    rows = reversed(tx.run(_LATEST_TRADES, day=day, number=number, most=most))
    return [
        Tick(r.at, from_cents(r.price_cents), from_units(r.tenths, 1), r.buyer_took) for r in rows
    ]


def statistics(
    tx: Transaction, day: date, first: int = 1, last: int = MAX_INTERVALS
) -> dict[int, Statistics]:
    """The figures of each interval that has traded, from `first` to `last`."""
    rows = tx.run(_STATISTICS, day=day, first=first, last=last)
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


def positions(
    tx: Transaction, session: Session, portfolio_id: UUID | None, *, all_markets: bool = False
) -> dict[int, Position]:
    """Add up the reader's trades by the session's intervals, which day-ahead ones need not be.

    With `all_markets`, the company's net also has its borders and mFRR.
    """
    key = col(Trade.starts_at), col(Trade.minutes), col(Trade.product), col(Trade.portfolio_id)
    query = select_columns(*key, func.sum(Trade.tenths)).filter_by(
        company_id=tx.actor.company_id, delivery_day=session.day
    )
    query = query.where(portfolio_access.readable(tx, Trade.portfolio_id))
    own, start = session.terms.minutes, session.interval(1).starts_at
    intraday, net, company = sums = Counter[int](), Counter[int](), Counter[int]()
    for starts_at, minutes, product, its_portfolio, tenths in tx.rows(query.group_by(*key)):
        first, size = (starts_at - start) // timedelta(minutes=own) + 1, min(minutes, own)
        bought = dict.fromkeys(range(first, first + minutes // size), int(tenths) * size)
        company.update(bought)
        if portfolio_id in (None, its_portfolio):
            net.update(bought)
            if product.segment is Segment.INTRADAY:
                intraday.update(bought)
    for part in tx.runtime.parts(OffExchange) if all_markets and tx.actor.is_participant else ():
        company.update(taken := part.tenth_minutes(tx, session.day, session.intervals))
        net.update({} if portfolio_id else taken)
    return {
        number: Position(*(from_units(round_half_up(Fraction(s[number], own)), 1) for s in sums))
        if number in company
        else _NO_POSITION
        for number in range(1, len(session.intervals) + 1)
    }


def quotes(
    tx: Transaction,
    session: Session,
    portfolio_id: UUID | None = None,
    *,
    all_markets: bool = False,
) -> list[Quote]:
    day, intervals = session.day, session.intervals
    prices = best(tx, day, [each.number for each in intervals]) if session.sequence else {}
    figures = statistics(tx, day) if session.sequence else {}
    day_ahead = reference_prices.beside(tx, day, intervals)
    own = positions(tx, session, portfolio_id, all_markets=all_markets)
    return [
        Quote(
            session,
            each,
            session.phase(each, tx.now),
            *prices.get(each.number, Best()),
            figures.get(each.number, Statistics()),
            day_ahead.get(each.number),
            own[each.number],
        )
        for each in intervals
    ]
