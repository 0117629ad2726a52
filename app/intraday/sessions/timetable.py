"""When each interval of a delivery day is traded (OPS 10), and the lock of the day's book."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlmodel import col, select

from app.core.i18n import N_, Labelled, _
from app.core.intervals import Interval, intervals_of
from app.core.market_time import DAY, at
from app.core.refusal import Conflict
from app.exchange.market.models import Segment
from app.exchange.permissions import OPERATE
from app.intraday.models import TradingSession
from app.intraday.terms import Terms
from app.runtime.locks import Lock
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
        """An order goes when the phase ends in any of its intervals."""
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


def _refuse_begun(tx: Transaction, valid_from: date, _terms: Terms) -> None:
    tx.lock(Lock.CALENDAR, Segment.INTRADAY)
    begun = select(col(TradingSession.day)).where(TradingSession.day >= valid_from)
    if days := tx.all(begun):
        message = _("Trading for %(day)s has begun. Choose a later delivery day.", day=max(days))
        raise Conflict(message, rule=RULE, field="valid_from")


TERMS = Setting("intraday", N_("Intraday: terms by delivery day"), Terms, OPERATE, _refuse_begun)


def of_day(tx: Transaction, day: date) -> Session:
    if row := tx.session.get(TradingSession, day):
        terms, paused = Terms.model_validate(row.settings), frozenset(row.paused)
        due = row.expires_at, row.nominate_at
        return Session(day, terms, row.opens_at, paused, row.sequence, *due)
    terms = TERMS.in_force(tx, day)
    return Session(day, terms, at(day - DAY, terms.opens))


def current(tx: Transaction) -> list[Session]:
    """Today's and tomorrow's, since no session opens before its eve."""
    return [of_day(tx, day) for day in (tx.today, tx.today + DAY)]


def lock(tx: Transaction, days: Iterable[date]) -> None:
    """Whoever holds the segment's lock alone, as a suspension does, needs no day's."""
    tx.lock(Lock.CALENDAR, Segment.INTRADAY, shared=True)
    for day in sorted(set(days)):
        tx.lock(Lock.AUCTION, f"intraday/{day}")
