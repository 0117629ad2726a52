"""The one source of time.

The market's time can be moved in the demo, in a practice market and in tests. Sign-ins and tokens
age by real time.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Protocol

from sqlalchemy import DateTime, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.expression import FunctionElement
from sqlmodel import Session, col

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
    """Runs on from wherever it was moved to, in every process and after a restart."""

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
