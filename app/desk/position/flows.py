"""What each market has a company take or deliver on one day. Taking power is positive."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from enum import Enum, auto
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import bindparam
from sqlalchemy import select as select_columns
from sqlmodel import col, func, select

from app.balancing.dispatch import merit_order
from app.balancing.dispatch.merit_order import MINUTE
from app.balancing.engine.bids import Direction
from app.balancing.models import Activation, ListedBid
from app.capacity.rights import holdings, profiles, schedules
from app.capacity.rights.models import Nomination
from app.core.countries import NORTH_MACEDONIA
from app.core.intervals import Interval
from app.core.market_time import DAY, at
from app.exchange.market.models import Segment
from app.exchange.membership import portfolio_access
from app.exchange.trades.models import Trade
from app.intraday.book.market_data import OffExchange
from app.runtime.transaction import Transaction


class Source(Enum):
    DAY_AHEAD = auto()
    INTRADAY = auto()
    IMPORT = auto()
    EXPORT = auto()
    BALANCING = auto()


class Flow(NamedTuple):
    source: Source
    starts_at: datetime
    minutes: int
    tenths: int  # of a MW
    portfolio_id: UUID | None = None  # borders and mFRR belong to no portfolio


def traded(tx: Transaction, day: date) -> Iterator[Flow]:
    """The exchange's trades. A cancelled one is summed with its reversal."""
    key = col(Trade.product), col(Trade.starts_at), col(Trade.minutes), col(Trade.portfolio_id)
    own = select_columns(*key, func.sum(Trade.tenths)).filter_by(
        company_id=tx.actor.company, delivery_day=day
    )
    own = own.where(portfolio_access.readable(tx, Trade.portfolio_id))
    for product, starts_at, minutes, portfolio_id, tenths in tx.rows(own.group_by(*key)):
        source = Source.DAY_AHEAD if product.segment is Segment.DAY_AHEAD else Source.INTRADAY
        yield Flow(source, starts_at, minutes, int(tenths), portfolio_id)


def _nominated(tx: Transaction, day: date) -> Iterator[Flow]:
    """Nominations as curtailed, and no higher than the neighbouring TSO's schedule."""
    starts = profiles.hour_starts(day)
    for line in schedules.lines_of(tx, holdings.of_day(tx, tx.actor.company, day)):
        imports = line.lot.direction.endswith(NORTH_MACEDONIA)
        source, sign = (Source.IMPORT, 1) if imports else (Source.EXPORT, -1)
        for start, mw in zip(starts, line.expected, strict=True):
            yield Flow(source, start, 60, sign * 10 * mw)


_CALLED_HOURS = (
    select(col(Activation.hour))
    .join(ListedBid, (col(ListedBid.hour) == Activation.hour))
    .where(
        col(ListedBid.company_id) == bindparam("company"),
        col(Activation.hour) >= bindparam("start"),
        col(Activation.hour) < bindparam("end"),
    )
    .distinct()
)
_ANY_NOMINATION = select(Nomination.id).filter_by(
    company_id=bindparam("company"), day=bindparam("day")
)
_TAKES_PART = select_columns(_ANY_NOMINATION.exists(), _CALLED_HOURS.exists())


def _activated(tx: Transaction, hours: Sequence[datetime]) -> Iterator[Flow]:
    """The mFRR that is paid for. Upward energy goes to the TSO, so it counts as a sale."""
    for listed in merit_order.lists(tx, hours):
        sign = -1 if listed.direction is Direction.UP else 1
        for offer, called in listed.deliveries():
            if offer.bid.company_id == tx.actor.company:
                start, minutes = listed.time(called.start), called.end - called.start
                yield Flow(Source.BALANCING, start, minutes, sign * 10 * called.mw)


def off_exchange(tx: Transaction, day: date) -> Iterator[Flow]:
    """Borders and mFRR. The intraday screen asks too, so a company with neither costs one query."""
    if not portfolio_access.reads_all(tx):  # they belong to no portfolio
        return
    which = {"company": tx.actor.company, "start": at(day), "end": at(day + DAY)}
    ((has_nominated, may_be_called),) = tx.run(_TAKES_PART, day=day, **which)
    if has_nominated:
        yield from _nominated(tx, day)
    if may_be_called:
        yield from _activated(tx, [row.hour for row in tx.run(_CALLED_HOURS, **which)])


def tenth_minutes(flows: Iterable[Flow], intervals: Sequence[Interval]) -> Counter[int]:
    """Share the flows' energy among a day's intervals, by number, to the minute."""
    length, midnight = intervals[0].minutes, intervals[0].starts_at
    shares = Counter[int]()
    for flow in flows:
        start = (flow.starts_at - midnight) // MINUTE
        end = start + flow.minutes
        for place in range(start // length, -(-end // length)):
            overlap = min(end, (place + 1) * length) - max(start, place * length)
            shares[place + 1] += flow.tenths * overlap
    return shares


OFF_EXCHANGE = OffExchange(
    lambda tx, day, intervals: tenth_minutes(off_exchange(tx, day), intervals)
)
