"""When each interval of a delivery day is traded (OPS 10), and the lock of the day's book."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import bindparam
from sqlmodel import col, select

from app.core.i18n import N_, Labelled, Text, _
from app.core.intervals import Interval, intervals_of
from app.core.market_time import DAY, at
from app.core.refusal import Conflict
from app.exchange.market import announcing
from app.exchange.market.models import Segment
from app.exchange.permissions import OPERATE
from app.intraday.models import IN_BOOK, Event, Heartbeat, Order, TradingSession
from app.intraday.terms import Terms
from app.participants.event_kinds import EventKind
from app.runtime.locks import Lock
from app.runtime.models import Uptime
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction

RULE = "OPS 10/session"
PATH = "/intraday"


class Phase(Labelled):
    COMING = "coming", N_("Not open yet"), "plain"
    CONTINUOUS = "continuous", N_("Open"), "good"
    BALANCING = "balancing", N_("Balancing phase"), "wait"
    CLOSED = "closed", N_("Closed"), "plain"

    @property
    def takes_orders(self) -> bool:
        return self in (Phase.CONTINUOUS, Phase.BALANCING)


@dataclass(frozen=True)
class Session:
    """A day's trading as it was read, whether or not it has a row yet."""

    day: date
    terms: Terms
    opens_at: datetime
    paused: frozenset[int] = frozenset()
    sequence: int = 0
    expires_at: datetime | None = None
    nominate_at: datetime | None = None
    has_backlog: bool = False
    down_since: datetime | None = None  # the start of an outage that came after its last event
    has_silent: bool = False  # the book holds orders of a program whose heartbeat is overdue

    def as_row(self) -> dict[str, object]:
        plain = "day", "opens_at", "sequence", "expires_at", "nominate_at", "has_backlog"
        kept = {"settings": self.terms.model_dump(mode="json"), "paused": sorted(self.paused)}
        return {name: getattr(self, name) for name in plain} | kept

    @property
    def intervals(self) -> Sequence[Interval]:
        return intervals_of(self.day, self.terms.minutes)

    def interval(self, number: int) -> Interval:
        return self.intervals[number - 1]

    def closes_at(self, interval: Interval) -> datetime:
        return interval.starts_at - timedelta(minutes=self.terms.closes_minutes)

    def balancing_ends_at(self, interval: Interval) -> datetime:
        return interval.starts_at - timedelta(minutes=self.terms.balancing_minutes)

    def phase(self, interval: Interval, now: datetime) -> Phase:
        if now >= self.balancing_ends_at(interval):
            return Phase.CLOSED
        if now < self.opens_at:
            return Phase.COMING
        return Phase.CONTINUOUS if now < self.closes_at(interval) else Phase.BALANCING

    def phase_ends_at(self, interval: Interval, now: datetime) -> datetime:
        closes_at = self.closes_at(interval)
        return closes_at if now < closes_at else self.balancing_ends_at(interval)

    def expiry(self, numbers: range, now: datetime, valid_until: datetime | None) -> datetime:
        """When an order expires: at its own time, or when a phase ends in any of its intervals."""
        ends = [self.phase_ends_at(self.interval(number), now) for number in numbers]
        return min([*ends, valid_until] if valid_until else ends)

    def in_phase(self, phase: Phase, now: datetime) -> list[int]:
        return [each.number for each in self.intervals if self.phase(each, now) is phase]

    def label(self, first: int, length: int = 1) -> str:
        return span_label(self.intervals, first, length)


def span_label(intervals: Sequence[Interval], first: int, length: int) -> str:
    start, end = intervals[first - 1], intervals[first + length - 2]
    if length == 1:
        return start.label
    return f"{start.clock:%H:%M}{start.turn}–{end.end_clock}{end.turn}"


def _announce_terms(tx: Transaction, valid_from: date, terms: Terms) -> None:
    """Tell the members of new terms, unless trading has begun for a day that they would change."""
    tx.lock(Lock.CALENDAR, Segment.INTRADAY)
    begun = select(col(TradingSession.day)).where(TradingSession.day >= valid_from)
    if days := tx.all(begun):
        message = _("Trading for %(day)s has begun. Choose a later delivery day.", day=max(days))
        raise Conflict(message, rule=RULE, field="valid_from")
    subject = Text("New terms of intraday trading from delivery day %(day)s", day=valid_from)
    times = Text(
        "Intervals last %(minutes)s minutes. Trading opens at %(opens)s on the day before and "
        "closes %(closes)s minutes before delivery. The balancing phase ends %(ends)s minutes "
        "before.",
        minutes=terms.minutes,
        opens=f"{terms.opens:%H:%M}",
        closes=terms.closes_minutes,
        ends=terms.balancing_minutes,
    )
    sizes = Text(
        "Prices are %(lowest)s to %(highest)s EUR/MWh. An order has at most %(mw)s MW, and an "
        "iceberg's peak at least %(peak)s MW.",
        lowest=terms.min_price,
        highest=terms.max_price,
        mw=terms.max_mw,
        peak=terms.min_peak_mw,
    )
    announcing.publish(
        tx, EventKind.INTRADAY_TERMS.of(valid_from), subject, times, sizes, link=PATH
    )


TERMS = Setting("intraday", N_("Intraday: terms by delivery day"), Terms, OPERATE, _announce_terms)

# An outage is a sign of life that did not come in time. That shows as soon as it is overdue, so a
# request that is served before the next sign sees the outage too.
_DOWN_SINCE = (
    select(Uptime.seen_at)
    .where(col(Uptime.next_by) < bindparam("now"), col(Uptime.next_by) >= Event.at)
    .order_by(col(Uptime.number))
    .limit(1)
    .scalar_subquery()
)
_HAS_SILENT = (
    select(Heartbeat.credential_id)
    .join(
        Order,
        (col(Order.company_id) == Heartbeat.member_id)
        & (col(Order.sender_id) == Heartbeat.credential_id),
    )
    .where(col(Heartbeat.lapses_at) <= bindparam("now"), IN_BOOK, Order.day == TradingSession.day)
    .exists()
)
_SESSIONS = TradingSession.metadata.tables["intraday_session"]
_OF_DAYS = (
    select(*_SESSIONS.c)
    .add_columns(_DOWN_SINCE.label("down_since"), _HAS_SILENT.label("has_silent"))
    .outerjoin(Event, (_SESSIONS.c.day == Event.day) & (_SESSIONS.c.sequence == Event.sequence))
    .where(_SESSIONS.c.day.between(bindparam("first"), bindparam("last")))
)


def _stored(row: Any) -> Session:
    terms, paused = Terms.model_validate(row.settings), frozenset(row.paused)
    due = row.expires_at, row.nominate_at, row.has_backlog, row.down_since, row.has_silent
    return Session(row.day, terms, row.opens_at, paused, row.sequence, *due)


def _unbegun(tx: Transaction, day: date) -> Session:
    terms = TERMS.in_force(tx, day)
    return Session(day, terms, at(day - DAY, terms.opens))


def _of_days(tx: Transaction, *days: date) -> list[Session]:
    rows = {row.day: row for row in tx.run(_OF_DAYS, first=days[0], last=days[-1], now=tx.now)}
    return [_stored(rows[day]) if day in rows else _unbegun(tx, day) for day in days]


def of_day(tx: Transaction, day: date) -> Session:
    (session,) = _of_days(tx, day)
    return session


def current(tx: Transaction) -> list[Session]:
    """Today's and tomorrow's sessions. No other can be open, since none opens before its eve."""
    return _of_days(tx, tx.today, tx.today + DAY)


def lock(tx: Transaction, days: Iterable[date]) -> None:
    """Lock the days' books. Whoever holds the segment's lock alone needs no day's."""
    with tx.locking_at_once():
        tx.lock(Lock.CALENDAR, Segment.INTRADAY, shared=True)
        tx.lock_all(Lock.AUCTION, (f"intraday/{day}" for day in days))
