"""Whether a screen is up to date, from one query, and which of its parts are not.

The screen sends back the `Version` that it was drawn at. When a book's sequence number has moved,
the intervals concerned are drawn again. When `own` has, so are the member's orders, trades and
limit. When `mark` has, as after a measure of MEMO's, the whole screen is drawn.
"""

import zlib
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple, Self

from sqlalchemy import Uuid, bindparam, or_
from sqlalchemy import select as select_columns
from sqlmodel import col, func, select

from app.billing.models import MiddleRate
from app.core.market_time import DAY
from app.exchange.collateral.models import ClearingAccount, Exposure
from app.exchange.market.models import MarketNotice, Segment
from app.exchange.membership.models import Seat
from app.intraday.models import Event, EventKind, OrderStep, TradingSession
from app.intraday.sessions import access
from app.runtime.models import ArchiveEntry
from app.runtime.transaction import Transaction

_MEMBER = bindparam("member", type_=Uuid)
_DAYS = "today", "tomorrow"

_SEAT = select(Seat.status).filter_by(company_id=_MEMBER, segment=Segment.INTRADAY)
_SEQUENCES: list[Any] = [
    select(TradingSession.sequence).filter_by(day=bindparam(day)) for day in _DAYS
]
_OF_MARKET: list[Any] = [select(func.max(MarketNotice.notice_id)), select(func.max(MiddleRate.id))]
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
    *(each.scalar_subquery() for each in _SEQUENCES + _OF_MARKET + _OF_MEMBER),
)

_SINCE = (
    select(col(Event.day), col(Event.interval), col(Event.length), col(Event.kind))
    .where(
        or_(
            *(
                (col(Event.day) == bindparam(day)) & (col(Event.sequence) > bindparam(f"{day}_at"))
                for day in _DAYS
            )
        )
    )
    .distinct()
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
    seat, today, tomorrow, notice, rate, *of_member = row
    access.require_seat(tx, seat)
    signs = of_member, (tx.today, seat, notice, rate, shown)
    return Version(today or 0, tomorrow or 0, *(zlib.crc32(repr(each).encode()) for each in signs))


@dataclass(frozen=True)
class News:
    """What has changed. An interval is a pair of delivery day and number."""

    moved: set[tuple[date, int]]
    traded: set[tuple[date, int]]
    of_blocks: bool
    of_member: bool


def since(tx: Transaction, seen: Version, now: Version) -> News:
    rows = tx.run(_SINCE, today_at=seen.today, tomorrow_at=seen.tomorrow, **_days(tx))
    trades = EventKind.TRADED, EventKind.TRADE_CANCELLED
    return News(
        moved={(row.day, row.interval) for row in rows if row.length == 1},
        traded={(row.day, row.interval) for row in rows if row.kind in trades},
        of_blocks=any((row.length or 0) > 1 for row in rows),
        of_member=seen.own != now.own or any(r.kind is EventKind.TRADE_CANCELLED for r in rows),
    )
