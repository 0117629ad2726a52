"""The one source of time.

The market's time can be moved in the demo and in tests. Sign-ins and tokens age by real time.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Protocol

from sqlalchemy import func
from sqlmodel import Session, select

from app.runtime.models import ClockOffset


@dataclass(frozen=True, slots=True)
class Reading:
    market: datetime
    real: datetime


class Clock(Protocol):
    def read(self, session: Session) -> Reading: ...


class DatabaseClock:
    """PostgreSQL's time, since the machines that run functions disagree."""

    def read(self, session: Session) -> Reading:
        connection = session.connection()  # on SQLite, this waits for the write lock first
        if connection.dialect.name == "sqlite":
            now = datetime.now(UTC)
        else:
            # Not now(), which stands still from the start of the transaction.
            now = session.exec(select(func.clock_timestamp())).one().astimezone(UTC)
        return Reading(now, now)


class MovableClock(DatabaseClock):
    """Runs on from wherever it was moved to, after a restart too."""

    def read(self, session: Session) -> Reading:
        offset = session.exec(select(ClockOffset.microseconds)).one()
        real = super().read(session).real
        return Reading(real + timedelta(microseconds=offset), real)


@dataclass
class StoppedClock:
    """Shows what it is set to: for tests, and for playing the demo's past."""

    now: datetime
    real: datetime

    def read(self, session: Session) -> Reading:
        return Reading(self.now, self.real)
