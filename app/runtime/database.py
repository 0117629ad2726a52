"""Connections to SQLite or PostgreSQL, set up so that both keep the same promises."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Engine, create_engine, event, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.schema import CreateTable
from sqlmodel import SQLModel

from app.core.refusal import Refusal

LOCK_WAIT_SECONDS = 10
POOL_SIZE = 15  # a server's requests, scheduler and mail; ten more are opened at need
KEPT_STATEMENTS = 5000  # the markets have far more than SQLAlchemy's default of 500

_BESIDE: WeakKeyDictionary[Engine, Engine] = WeakKeyDictionary()
_BESIDE_LOCK = Lock()


def connect(database_url: str) -> Engine:
    try:
        url = make_url(database_url)
    except (ArgumentError, ValueError):
        url = None
    if url and url.get_backend_name() in ("postgresql", "postgres"):
        engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_size=POOL_SIZE,
            pool_timeout=LOCK_WAIT_SECONDS,
            pool_pre_ping=True,
            query_cache_size=KEPT_STATEMENTS,
            hide_parameters=True,  # an error's text must not put a bid into a log
            connect_args={"prepare_threshold": None},  # prepared statements pin a proxy's session
        )
        event.listen(engine, "connect", _limit_lock_waits)
        return engine
    if not url or url.get_backend_name() != "sqlite" or not url.database:
        raise Refusal("The database URL must be sqlite:///FILE or postgresql://USER@HOST/NAME.")
    Path(url.database).parent.mkdir(parents=True, exist_ok=True)
    engine = create_engine(
        url,
        pool_size=POOL_SIZE,
        pool_timeout=LOCK_WAIT_SECONDS,
        query_cache_size=KEPT_STATEMENTS,
        hide_parameters=True,
        connect_args={"timeout": LOCK_WAIT_SECONDS},
    )
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def _limit_lock_waits(connection: Any, _record: object) -> None:
    """Set `lock_timeout` unless the server or a proxy has, since a SET pins a proxy's session."""
    if connection.execute("SHOW lock_timeout").fetchone() == ("0",):
        connection.execute(f"SET lock_timeout = {round(LOCK_WAIT_SECONDS * 1000)}")
    connection.commit()


def waited_too_long(error: BaseException) -> bool:
    """Whether this is the end of a wait for a lock or for a connection of the pool."""
    cause = getattr(error, "orig", None)
    return (
        isinstance(error, PoolTimeout)
        or getattr(cause, "sqlstate", None) == "55P03"  # lock_not_available
        or getattr(cause, "sqlite_errorname", "").startswith("SQLITE_BUSY")
    )


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # we say BEGIN ourselves
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    # SQLite's own lower() knows no Cyrillic, which searches need.
    connection.create_function("lower", 1, lambda text: text and text.lower(), deterministic=True)


def _begin_sqlite(connection: Connection) -> None:
    # A writer holds the whole database from the start, which stands in for every named lock.
    reading = connection.get_execution_options().get("reading")
    connection.exec_driver_sql("BEGIN" if reading else "BEGIN IMMEDIATE")


@contextmanager
def without_waiting_for_the_disk(engine: Engine) -> Iterator[None]:
    """Commit without syncing, to fill a new database quickly. A power cut can lose commits."""
    on_sqlite = engine.dialect.name == "sqlite"

    def hurry(connection: Any, _record: object) -> None:
        connection.execute(
            "PRAGMA synchronous = NORMAL" if on_sqlite else "SET synchronous_commit = off"
        )
        connection.commit()

    engine.dispose()
    event.listen(engine, "connect", hurry)
    try:
        yield
    finally:
        event.remove(engine, "connect", hurry)
        engine.dispose()


def beside(engine: Engine, model: type[SQLModel]) -> Engine:
    """A second SQLite file, for a table that is written while the first is held.

    Each statement commits itself, and does not wait for the disk.
    """
    with _BESIDE_LOCK:
        if (second := _BESIDE.get(engine)) is None:
            table = SQLModel.metadata.tables[str(model.__tablename__)]
            creation = str(CreateTable(table, if_not_exists=True).compile(engine))
            second = create_engine(
                engine.url.set(database=f"{engine.url.database}-{model.__tablename__}"),
                isolation_level="AUTOCOMMIT",
                pool_size=10,
            )

            @event.listens_for(second, "connect")
            def prepare(connection: sqlite3.Connection, _record: object) -> None:
                with _BESIDE_LOCK:  # SQLite does not wait its turn to change a journal's mode
                    connection.execute("PRAGMA journal_mode = WAL")
                    connection.execute("PRAGMA synchronous = NORMAL")
                    connection.execute(creation)

            event.listen(engine, "engine_disposed", lambda _engine: second.dispose())
            _BESIDE[engine] = second
        return second


def upsert(dialect: str, model: type[SQLModel]) -> postgresql.Insert | sqlite.Insert:
    return sqlite.insert(model) if dialect == "sqlite" else postgresql.insert(model)


def require_reachable(engine: Engine) -> None:
    try:
        engine.connect().close()
    except DBAPIError as error:
        cause = str(error.orig).splitlines()[0]
        raise Refusal(f"The database cannot be opened: {cause}") from None
