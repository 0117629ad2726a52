"""Whether a screen is up to date, from one query, and which of its parts are not.

The screen sends back the `Version` that it was drawn at. When a book's sequence number has moved,
the intervals concerned are drawn again. When `own` has, so are the member's limit and those of its
orders and trades that changed. When `mark` has, as after a measure of MEMO's, all is drawn.
"""

import zlib
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple, Self
from uuid import UUID

from sqlalchemy import ColumnElement, Uuid, bindparam, or_
from sqlalchemy import select as select_columns
from sqlmodel import col, func, select

from app.billing.models import MiddleRate
from app.core.market_time import DAY
from app.exchange.collateral.models import ClearingAccount, Exposure
from app.exchange.market.models import MarketNotice, Segment
from app.exchange.membership.models import Portfolio, Seat
from app.intraday.models import Event, EventKind, Match, Order, OrderStep, StepKind, TradingSession
from app.intraday.sessions import access
from app.runtime.models import ArchiveEntry
from app.runtime.transaction import Transaction

_MEMBER = bindparam("member", type_=Uuid)
_DAYS = "today", "tomorrow"

_SEAT = select(Seat.status).filter_by(company_id=_MEMBER, segment=Segment.INTRADAY)
_SEQUENCES: list[Any] = [
    select(TradingSession.sequence).filter_by(day=bindparam(day)) for day in _DAYS
]
_OF_ALL_PARTS: list[Any] = [
    select(func.max(MarketNotice.notice_id)),
    select(func.max(MiddleRate.id)),
    select(func.count(col(Portfolio.id))).filter_by(company_id=_MEMBER, closed_at=None),
]
# Figures that move with the member's orders, limit or standing.
_OF_MEMBER: list[Any] = [
    *(
        select(func.max(OrderStep.sequence)).filter_by(company_id=_MEMBER, day=bindparam(day))
        for day in _DAYS
    ),
    select(func.max(ArchiveEntry.id)).filter_by(company_id=_MEMBER),
    select(func.sum(Exposure.cents)).filter_by(company_id=_MEMBER),
    select(ClearingAccount.unbilled_cents).filter_by(company_id=_MEMBER),
]
_STATE = select_columns(
    _SEAT.scalar_subquery(),
    *(each.scalar_subquery() for each in _SEQUENCES + _OF_ALL_PARTS + _OF_MEMBER),
)


def _is_new(table: type[Event | OrderStep]) -> ColumnElement[bool]:
    day, sequence = col(table.day), col(table.sequence)
    return or_(*((day == bindparam(it)) & (sequence > bindparam(f"{it}_at")) for it in _DAYS))


_EVENTS = (
    select(col(Event.day), col(Event.interval), col(Event.length), col(Event.kind))
    .where(_is_new(Event))
    .distinct()
)
_STEPS = select(col(OrderStep.order_id), col(OrderStep.kind)).where(
    OrderStep.company_id == _MEMBER, _is_new(OrderStep)
)


class Version(NamedTuple):
    today: int  # the last sequence number of today's book
    tomorrow: int
    own: int
    mark: int
    until: int = 0  # the Unix time from which the screen is old, though nothing else has changed

    def __str__(self) -> str:
        return ".".join(map(str, self))

    @classmethod
    def parse(cls, text: str) -> Self | None:
        parts = text.split(".")
        is_ours = len(parts) == len(cls._fields) and all(
            part.isascii() and part.isdigit() and len(part) < 16 for part in parts
        )
        return cls(*map(int, parts)) if is_ours else None


def _days(tx: Transaction) -> dict[str, date]:
    return {"today": tx.today, "tomorrow": tx.today + DAY}


def current(tx: Transaction, *shown: object) -> Version:
    """The version of a screen that shows this choice, if the reader may see the book at all."""
    (row,) = tx.run(_STATE, member=tx.actor.company_id, **_days(tx))
    seat, today, tomorrow, notice, rate, portfolios, *of_member = row
    access.require_seat(tx, seat)
    signs = of_member, (tx.today, seat, notice, rate, portfolios, tx.actor.reach.stored, shown)
    return Version(today or 0, tomorrow or 0, *(zlib.crc32(repr(each).encode()) for each in signs))


@dataclass(frozen=True)
class News:
    """What has changed. An interval is a pair of delivery day and number."""

    moved: set[tuple[date, int]]
    traded: set[tuple[date, int]]
    of_blocks: bool
    of_member: bool
    seen: dict[date, int]  # each book's last sequence number that the screen has
    own_orders: set[UUID]  # that have changed
    of_own_trades: bool

    def is_new(self, row: Order | Match) -> bool:
        return row.sequence > self.seen.get(row.day, 0)


def since(tx: Transaction, seen: Version, now: Version) -> News | None:
    """What has changed, or None if all must be drawn, since a cancelled trade alters old rows."""
    values = {"today_at": seen.today, "tomorrow_at": seen.tomorrow, **_days(tx)}
    events = tx.run(_EVENTS, **values)
    if any(each.kind is EventKind.TRADE_CANCELLED for each in events):
        return None
    steps = tx.run(_STEPS, member=tx.actor.company_id, **values) if seen.own != now.own else ()
    return News(
        moved={(each.day, each.interval) for each in events if each.length == 1},
        traded={(each.day, each.interval) for each in events if each.kind is EventKind.TRADED},
        of_blocks=any((each.length or 0) > 1 for each in events),
        of_member=seen.own != now.own,
        seen={tx.today: seen.today, tx.today + DAY: seen.tomorrow},
        own_orders={each.order_id for each in steps},
        of_own_trades=any(each.kind is StepKind.TRADED for each in steps),
    )
