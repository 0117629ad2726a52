"""The one source of time.

The market's time can be moved in the demo and in tests. Sign-ins and tokens age by real time.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Protocol

from sqlalchemy import ColumnElement, Dialect, Engine, func, inspect, literal_column, null, select
from sqlmodel import Session, col

from app.core.refusal import Refusal
from app.runtime.models import ClockOffset
from app.runtime.prebuilt import Prebuilt


@dataclass(frozen=True, slots=True)
class Reading:
    market: datetime
    real: datetime


class Clock(Protocol):
    def read(self, session: Session) -> Reading: ...


def _real_time(dialect: Dialect) -> ColumnElement[Any]:
    # Not now(), which stands still from the start of the transaction.
    return null() if dialect.name == "sqlite" else func.clock_timestamp()


class DatabaseClock:
    """PostgreSQL's time, since the machines that run functions disagree."""

    _query = Prebuilt(lambda dialect: select(_real_time(dialect), literal_column("0")))

    def read(self, session: Session) -> Reading:
        connection = session.connection()  # on SQLite, this waits for the write lock first
        ((stated, offset),) = self._query.run(connection)
        real = stated.astimezone(UTC) if stated else datetime.now(UTC)
        return Reading(real + timedelta(microseconds=offset), real)


class MovableClock(DatabaseClock):
    """Runs on from wherever it was moved to, after a restart too."""

    _query = Prebuilt(lambda dialect: select(_real_time(dialect), col(ClockOffset.microseconds)))


@dataclass
class StoppedClock:
    """Shows what it is set to: for tests, and for playing the demo's past."""

    now: datetime
    real: datetime

    def read(self, session: Session) -> Reading:
        return Reading(self.now, self.real)


def holds_demo(engine: Engine) -> bool:
    """Only a demo's database has a clock that moves."""
    with engine.execution_options(reading=True).connect() as connection:
        if not inspect(connection).has_table("clock_offset"):
            return False
        return connection.exec_driver_sql("SELECT 1 FROM clock_offset").first() is not None


def refuse_demo(engine: Engine) -> None:
    if holds_demo(engine):
        raise Refusal("This database holds a demo. Use `vardar demo`, or another database.")
