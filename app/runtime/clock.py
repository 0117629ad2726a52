"""The one source of time.

The market's time can be moved in the demo and in tests. Sign-ins and tokens age by real time.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Protocol

from sqlalchemy import Engine, func, inspect, select
from sqlmodel import Session, col

from app.core.refusal import Refusal
from app.runtime.models import ClockOffset


@dataclass(frozen=True, slots=True)
class Reading:
    market: datetime
    real: datetime


class Clock(Protocol):
    def read(self, session: Session) -> Reading: ...


# Not now(), which stands still from the start of the transaction.
_POSTGRESQL_TIME = select(func.clock_timestamp())
_OFFSET = select(col(ClockOffset.microseconds))


class DatabaseClock:
    """PostgreSQL's time, since the machines that run functions disagree. SQLite has only one."""

    def read(self, session: Session) -> Reading:
        connection = session.connection()  # on SQLite, this waits for the write lock first
        if connection.dialect.name == "sqlite":
            real = datetime.now(UTC)
        else:
            real = connection.execute(_POSTGRESQL_TIME).scalar_one().astimezone(UTC)
        return Reading(real, real)


class MovableClock(DatabaseClock):
    """The demo's clock. It runs on from wherever it was moved to, also after a restart."""

    def read(self, session: Session) -> Reading:
        real = super().read(session).real
        offset = session.connection().execute(_OFFSET).scalar_one()
        return Reading(real + timedelta(microseconds=offset), real)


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
