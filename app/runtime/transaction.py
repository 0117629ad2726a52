"""The installation, and one unit of work in it. Every use case takes a `Transaction` first."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache, cached_property
from time import monotonic
from typing import Any, NamedTuple, Self, TypeVar, TypeVarTuple, cast

from pydantic_core import to_json
from sqlalchemy import (
    JSON,
    Engine,
    Executable,
    Insert,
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
from app.core.practice import marking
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

# The count takes the locks row by row, and the time is read once it is complete.
_TAKE_LOCKS = text(
    "SELECT clock_timestamp(), count(CASE WHEN shared THEN pg_advisory_xact_lock_shared(kind, key) "
    "ELSE pg_advisory_xact_lock(kind, key) END) "
    "FROM json_to_recordset(CAST(:claims AS json)) AS claim(kind int, key int, shared boolean)"
)


class _Claim(NamedTuple):
    kind: Lock
    name: str
    shared: bool

    def for_postgresql(self) -> dict[str, int]:
        key = zlib.crc32(self.name.encode()) >> 1
        return {"kind": self.kind.value, "key": key, "shared": self.shared}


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
        with marking(self.config.practice), Session(engine, expire_on_commit=False) as session:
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
        self.mail_is_urgent = False  # set it before queueing mail that must leave within seconds
        self._received = received
        self._arrived_at: datetime | None = None
        self._reading: Reading | None = None
        self._remembered: dict[object, Any] = {}
        self._locks: set[_Claim] = set()
        self._gathered: list[_Claim] | None = None

    def _note_time(self, asked: float, stated: datetime | None = None) -> Reading:
        reading = self._reading = self.runtime.clock.read(self.session, stated)
        if self._arrived_at is None:
            waited = 0 if self._received is None else asked - self._received
            self._arrived_at = reading.market - timedelta(seconds=waited)
        return reading

    def _time(self) -> Reading:
        if self._reading:
            return self._reading
        self.session.connection()  # so that any wait for it is over before we note the moment
        return self._note_time(monotonic())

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
        """Hold a lock until the transaction ends, or fail after `database.LOCK_WAIT_SECONDS`.

        Others may have acted while we waited, so rows and the clock are read anew afterwards.
        """
        self.lock_all(kind, [key], shared=shared)

    def lock_all(self, kind: Lock, keys: Iterable[object], *, shared: bool = False) -> None:
        """Take several locks of one kind in one statement, in the order of their keys as text."""
        names = [
            name
            for name in sorted(set(map(str, keys)))
            if not {(kind, name, False), (kind, name, shared)} & self._locks
        ]
        if not names:
            return
        upgrades = any((kind, name, True) in self._locks for name in names)
        if upgrades or any(held > kind for held, _name, _shared in self._locks):
            raise RuntimeError(f"{kind.name} is locked out of order, which could deadlock")
        claims = [_Claim(kind, name, shared) for name in names]
        if self._gathered is None:
            self._take(claims)
        else:
            self._gathered += claims
        self._locks.update(claims)

    @contextmanager
    def locking_at_once(self) -> Iterator[None]:
        """Take the locks that the block asks for in one statement, when it ends.

        The block must do nothing else, since it does not hold them yet.
        """
        claims = self._gathered = []
        try:
            yield
        finally:
            self._gathered = None
            self._locks.difference_update(claims)
        if claims:
            self._take(claims)
            self._locks.update(claims)

    def _take(self, claims: Sequence[_Claim]) -> None:
        self.session.flush()
        connection = self.session.connection()
        self._reading = None
        if connection.dialect.name == "postgresql":
            # Advisory locks queue fairly. With row locks, a stream of bids could starve clearing.
            wanted = to_json([each.for_postgresql() for each in claims]).decode()
            granted_at = connection.execute(_TAKE_LOCKS, {"claims": wanted}).scalar_one()
            self._note_time(monotonic(), granted_at)
        self.session.expire_all()
        self._remembered.clear()

    def remembered(self, load: Callable[["Transaction"], T]) -> T:
        """Call `load` once, and give the same answer until the next lock, commit or rollback.

        Whoever changes what it has read calls `forget`.
        """
        if load not in self._remembered:
            self._remembered[load] = load(self)
        return cast(T, self._remembered[load])

    def forget(self, load: Callable[["Transaction"], object]) -> None:
        self._remembered.pop(load, None)

    @contextmanager
    def before_beginning(self) -> Iterator[None]:
        """Run statements that a later rollback must not undo, such as counting the request.

        On PostgreSQL each commits itself, so the transaction must not have run any before.
        """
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
        self._start_afresh()

    def rollback(self) -> None:
        self.session.rollback()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._remembered.clear()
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
        """Like `insert` but quicker, for a table of whole numbers. Each row gives every column."""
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

    def first_with_time(self, query: Executable, /, **values: object) -> Any:
        """The first row, or None, of a query that selects `clock.TIME` too.

        If the clock has not been read yet, the row's time saves the statement for that.
        """
        self.session.connection()
        asked = monotonic()
        row = next(iter(self.run(query, **values)), None)
        if row and self._reading is None:
            self._note_time(asked, row.database_time)
        return row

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
        """The rows of a query that selects several columns or tables."""
        return cast("Sequence[tuple[*Columns]]", OrmSession.execute(self.session, query).all())
