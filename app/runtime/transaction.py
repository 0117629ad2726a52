"""The installation, and one unit of work in it. Every use case takes a `Transaction` first."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache, cached_property
from time import monotonic
from typing import Any, Self, TypeVar, TypeVarTuple, cast

from pydantic_core import to_json
from sqlalchemy import (
    JSON,
    Engine,
    Executable,
    Insert,
    Integer,
    Select,
    String,
    bindparam,
    func,
    insert,
    literal_column,
    select,
    text,
)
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
from app.runtime.storage import FolderStorage, S3Storage, Storage

T = TypeVar("T")
Row = TypeVar("Row", bound=SQLModel)
Columns = TypeVarTuple("Columns")

# The WSGI variable in which a server notes the `monotonic` time when it had the whole request.
# No header can set it, since a header's variable begins with HTTP_.
RECEIVED = "vardar.received"

_LOCK_KEY = bindparam("kind", type_=Integer), bindparam("key", type_=Integer)
_TAKE_LOCK = {
    False: select(func.pg_advisory_xact_lock(*_LOCK_KEY)),
    True: select(func.pg_advisory_xact_lock_shared(*_LOCK_KEY)),
}


@cache
def _insert_from_json(table_name: str) -> Insert:
    """An INSERT for PostgreSQL that takes any number of `rows` as one JSON array."""
    table = SQLModel.metadata.tables[table_name]
    shape = literal_column(f'CAST(NULL AS "{table_name}")', String)
    rows = func.json_populate_recordset(shape, bindparam("rows", type_=String).cast(JSON))
    return insert(table).from_select(table.c.keys(), select(text("*")).select_from(rows))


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

    @cached_property
    def _parts_by_kind(self) -> dict[type, list[Any]]:
        return {}

    @cached_property
    def _reading_engine(self) -> Engine:
        return self.engine.execution_options(reading=True)

    @contextmanager
    def transaction(
        self, actor: Actor = SYSTEM, *, reading: bool = False, received: float | None = None
    ) -> Iterator["Transaction"]:
        """Open a unit of work, which commits unless something is raised.

        With `reading`, it blocks nobody and stores nothing. `received` is the `monotonic` time at
        which the server had the whole request.
        """
        engine = self._reading_engine if reading else self.engine
        with Session(engine, expire_on_commit=False) as session:
            tx = Transaction(self, session, actor, received)
            yield tx
            if not reading:
                tx.commit()


class Transaction:
    def __init__(
        self, runtime: Runtime, session: Session, actor: Actor, received: float | None = None
    ) -> None:
        self.runtime = runtime
        self.config = runtime.config
        self.session = session
        self.actor = actor
        self.queued_mail: list[int] = []
        self.mail_is_urgent = False  # then it leaves with the answer, however much there is
        self._received = received
        self._arrived_at: datetime | None = None
        self._reading: Reading | None = None
        self._locks: set[tuple[Lock, str, bool]] = set()

    def _time(self) -> Reading:
        if self._reading is None:
            self.session.connection()  # any wait for it is over before `asked`
            asked = monotonic()
            self._reading = self.runtime.clock.read(self.session)
            if self._arrived_at is None:
                waited = 0 if self._received is None else asked - self._received
                self._arrived_at = self._reading.market - timedelta(seconds=waited)
        return self._reading

    @property
    def arrived_at(self) -> datetime:
        """The market's time when the whole request had reached us, by which gates are judged.

        It precedes any wait for a thread, connection or lock, and never changes. Work that came
        through no server arrives when it first reads the clock.
        """
        if self._arrived_at is None:
            self._time()
        return cast(datetime, self._arrived_at)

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
            connection.execute(_TAKE_LOCK[shared], {"kind": kind.value, "key": number})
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
            self.run(_insert_from_json(str(table.__tablename__)), rows=to_json(rows).decode())
        else:
            self.insert(table, rows)

    def run(self, statement: Executable, /, **values: object) -> Sequence[Any]:
        """Execute a statement with values for its `bindparam`s, and give its rows, if it has any.

        A statement that is built once, at a module's level, saves most of a small query's cost.
        """
        if self.session.autoflush:
            self.session.flush()
        result = self.session.connection().execute(statement, values)
        return result.all() if result.returns_rows else []

    def upsert(self, table: type[SQLModel]) -> postgresql.Insert | sqlite.Insert:
        """An INSERT that can be told what to do on a conflict."""
        return database.upsert(self.runtime.engine.dialect.name, table)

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
