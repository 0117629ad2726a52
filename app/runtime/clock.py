"""The one source of time.

The market's time can be moved in the demo and in tests. Sign-ins and tokens age by real time.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Protocol

from sqlalchemy import DateTime, Engine, inspect, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.expression import FunctionElement
from sqlmodel import Session, col

from app.core.refusal import Refusal
from app.runtime.models import ClockOffset


@dataclass(frozen=True, slots=True)
class Reading:
    market: datetime
    real: datetime


class DatabaseTime(FunctionElement[datetime]):
    """PostgreSQL's time as a column, so that another statement can bring it along."""

    type = DateTime(timezone=True)
    inherit_cache = True


@compiles(DatabaseTime)
def _time_of_postgresql(*_arguments: object, **_options: object) -> str:
    return "clock_timestamp()"  # now() stands still from the start of the transaction


@compiles(DatabaseTime, "sqlite")
def _time_of_sqlite(*_arguments: object, **_options: object) -> str:
    return "NULL"  # it runs on this machine, whose clock is finer


TIME = DatabaseTime().label("database_time")

_TIME = select(TIME)
_OFFSET = select(col(ClockOffset.microseconds))


class Clock(Protocol):
    def read(self, session: Session, stated: datetime | None = None) -> Reading:
        """`stated` is the database's time, if a statement has just given it."""


class DatabaseClock:
    """PostgreSQL's time, since the machines that run functions disagree."""

    def read(self, session: Session, stated: datetime | None = None) -> Reading:
        connection = session.connection()  # on SQLite, this waits for the write lock first
        if stated is None and connection.dialect.name == "postgresql":
            stated = connection.execute(_TIME).scalar_one()
        real = stated.astimezone(UTC) if stated else datetime.now(UTC)
        return Reading(real, real)


class MovableClock(DatabaseClock):
    """The demo's clock. It runs on from wherever it was moved to, also after a restart."""

    def read(self, session: Session, stated: datetime | None = None) -> Reading:
        real = super().read(session, stated).real
        offset = session.connection().execute(_OFFSET).scalar_one()
        return Reading(real + timedelta(microseconds=offset), real)


@dataclass
class StoppedClock:
    """Shows what it is set to: for tests, and for playing the demo's past."""

    now: datetime
    real: datetime

    def read(self, session: Session, stated: datetime | None = None) -> Reading:
        return Reading(self.now, self.real)


def holds_demo(engine: Engine) -> bool:
    """Whether this is a demo's database, which alone has a clock that moves."""
    with engine.execution_options(reading=True).connect() as connection:
        if not inspect(connection).has_table("clock_offset"):
            return False
        return connection.exec_driver_sql("SELECT 1 FROM clock_offset").first() is not None


def refuse_demo(engine: Engine) -> None:
    if holds_demo(engine):
        raise Refusal("This database holds a demo. Use `vardar demo`, or another database.")
