"""The installation, and one unit of work in it. Every use case takes a `Transaction` first."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, cached_property
from typing import Any, Self, TypeVar, TypeVarTuple, cast

from pydantic_core import to_json
from sqlalchemy import Engine, Integer, Select, bindparam, func, insert, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session as OrmSession
from sqlmodel import Session, SQLModel
from sqlmodel.sql.expression import SelectOfScalar

from app.core.market_time import day_of
from app.core.refusal import NotFound
from app.runtime import database
from app.runtime.access import SYSTEM, Actor
from app.runtime.clock import Clock, DatabaseClock, Reading
from app.runtime.config import Config
from app.runtime.locks import Lock
from app.runtime.mailers import Mailer, mailer_for
from app.runtime.prebuilt import Prebuilt, insertion_from_json, upsert
from app.runtime.storage import FolderStorage, S3Storage, Storage

T = TypeVar("T")
Row = TypeVar("Row", bound=SQLModel)
Columns = TypeVarTuple("Columns")

_LOCK_KEY = bindparam("kind", type_=Integer), bindparam("key", type_=Integer)
_TAKE_LOCK = {
    False: Prebuilt(lambda _dialect: select(func.pg_advisory_xact_lock(*_LOCK_KEY))),
    True: Prebuilt(lambda _dialect: select(func.pg_advisory_xact_lock_shared(*_LOCK_KEY))),
}


@cache
def _json_insertion(table: type[SQLModel]) -> Prebuilt:
    return insertion_from_json(table)


@dataclass(frozen=True)
class Runtime:
    config: Config
    engine: Engine
    clock: Clock
    storage: Storage
    mailer: Mailer
    all_parts: Sequence[object]  # what the features contribute: see `app/features.py`

    @classmethod
    def start(cls, config: Config, parts: Sequence[object], clock: Clock | None = None) -> Self:
        storage = (
            S3Storage(config.bucket) if config.bucket else FolderStorage(config.data / "files")
        )
        engine = database.connect(config.database_url)
        return cls(config, engine, clock or DatabaseClock(), storage, mailer_for(config), parts)

    def parts(self, kind: type[T]) -> list[T]:
        if kind not in self._parts_by_kind:
            self._parts_by_kind[kind] = [part for part in self.all_parts if isinstance(part, kind)]
        return list(self._parts_by_kind[kind])

    def load_all_features(self) -> None:
        """They are loaded already, except in a cold function: see `lazy`."""

    @cached_property
    def _parts_by_kind(self) -> dict[type, list[Any]]:
        return {}

    @cached_property
    def _reading_engine(self) -> Engine:
        return self.engine.execution_options(reading=True)

    @contextmanager
    def transaction(
        self, actor: Actor = SYSTEM, *, reading: bool = False
    ) -> Iterator["Transaction"]:
        """Commits unless something is raised. With `reading`, blocks nobody and keeps nothing."""
        engine = self._reading_engine if reading else self.engine
        with Session(engine, expire_on_commit=False) as session:
            tx = Transaction(self, session, actor)
            yield tx
            if not reading:
                tx.commit()


class Transaction:
    def __init__(self, runtime: Runtime, session: Session, actor: Actor) -> None:
        self.runtime = runtime
        self.config = runtime.config
        self.session = session
        self.actor = actor
        self.queued_mail: list[int] = []
        self.mail_is_urgent = False  # then it leaves with the answer, however much there is
        self._reading: Reading | None = None
        self._locks: set[tuple[Lock, str, bool]] = set()

    def _time(self) -> Reading:
        if self._reading is None:
            # The time is often asked for halfway through changing a row, which is not yet valid.
            with self.session.no_autoflush:
                self._reading = self.runtime.clock.read(self.session)
        return self._reading

    @property
    def now(self) -> datetime:
        """The market's time. It stands still until the next lock is taken."""
        return self._time().market

    @property
    def today(self) -> date:
        return day_of(self.now)

    @property
    def real_now(self) -> datetime:
        return self._time().real

    def lock(self, kind: Lock, key: object = "", *, shared: bool = False) -> None:
        """Hold a lock until the transaction ends.

        Others may have acted while we waited, so rows and the clock are read anew afterwards.
        """
        name = str(key)
        if {(kind, name, False), (kind, name, shared)} & self._locks:
            return
        if (kind, name, True) in self._locks or any(held[0] > kind for held in self._locks):
            raise RuntimeError(f"{kind.name} is locked out of order, which could deadlock")
        self.session.flush()
        connection = self.session.connection()
        if connection.dialect.name == "postgresql":
            # Advisory locks queue fairly. With row locks, a stream of bids could starve clearing.
            number = zlib.crc32(name.encode()) >> 1
            _TAKE_LOCK[shared].run(connection, kind=kind.value, key=number)
        self._locks.add((kind, name, shared))
        self.session.expire_all()
        self._reading = None

    @contextmanager
    def before_beginning(self) -> Iterator[None]:
        """Use this first. On PostgreSQL, each statement within it commits itself."""
        connection = self.session.connection()
        if connection.dialect.name != "postgresql":
            yield
            return
        driver: Any = connection.connection.driver_connection
        driver.autocommit = True
        try:
            yield
        finally:
            if not driver.closed:
                driver.autocommit = False

    def commit(self) -> None:
        self.session.commit()
        self._forget()

    def rollback(self) -> None:
        self.session.rollback()
        self._forget()

    def _forget(self) -> None:
        self._locks.clear()
        self._reading = None

    @contextmanager
    def acting_as(self, actor: Actor) -> Iterator[None]:
        before, self.actor = self.actor, actor
        try:
            yield
        finally:
            self.actor = before

    def add(self, row: Row) -> Row:
        self.session.add(row)
        self.session.flush()
        return row

    def insert(self, table: type[SQLModel], rows: Sequence[Mapping[str, Any]]) -> None:
        """Add many rows without making an object of each."""
        if rows:
            self.session.exec(insert(table), params=rows)

    def insert_numbers(self, table: type[SQLModel], rows: Sequence[Mapping[str, int]]) -> None:
        """A quicker `insert`, for a table of whole numbers alone. Each row gives every column."""
        if rows and self.runtime.engine.dialect.name == "postgresql":
            self.run(_json_insertion(table), rows=to_json(rows).decode())
        else:
            self.insert(table, rows)

    def run(self, statement: Prebuilt, /, **values: object) -> list[Any]:
        if self.session.autoflush:
            self.session.flush()
        return statement.run(self.session.connection(), **values)

    def upsert(self, table: type[SQLModel]) -> postgresql.Insert | sqlite.Insert:
        """An INSERT that can be told what to do on a conflict."""
        return upsert(self.runtime.engine.dialect, table)

    def get(self, table: type[Row], key: object) -> Row:
        if (row := self.session.get(table, key)) is None:
            raise NotFound
        return row

    def all(self, query: SelectOfScalar[T]) -> Sequence[T]:
        return self.session.exec(query).all()

    def first(self, query: SelectOfScalar[T]) -> T | None:
        return self.session.exec(query.limit(1)).first()

    def rows(self, query: Select[*Columns]) -> Sequence[tuple[*Columns]]:
        """For a query of several columns or tables."""
        return cast("Sequence[tuple[*Columns]]", OrmSession.execute(self.session, query).all())
