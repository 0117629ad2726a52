"""Restoring a backup into an empty installation. The database gets all of it or nothing."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path, PurePath
from zipfile import BadZipFile, ZipFile

import sqlalchemy as sa
from sqlalchemy.exc import DataError, IntegrityError

from app.core.refusal import Refusal
from app.runtime import migrate
from app.runtime.backup import layout
from app.runtime.backup.layout import Manifest, TableEntry
from app.runtime.storage import Storage
from app.runtime.transaction import Runtime

MAX_PIECE_BYTES = 256 * 1024**2  # of one row or file, unpacked

_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError),  # in the ZIP file
    *(LookupError, ValueError, TypeError, AttributeError, ArithmeticError),  # in what it holds
)
_FILLED_BY_MIGRATING = {"holiday", "clearing_payment_stop"}  # with the proposed days off

_FOREIGN_KEYS = sa.text("""
SELECT conrelid::regclass::text, quote_ident(conname), pg_get_constraintdef(oid) FROM pg_constraint
WHERE contype = 'f' AND connamespace = current_schema()::regnamespace
""")
_SEQUENCES = sa.text("""
SELECT table_name, column_name, pg_get_serial_sequence(quote_ident(table_name), column_name)
FROM information_schema.columns
WHERE table_schema = current_schema() AND (column_default LIKE 'nextval(%' OR is_identity = 'YES')
""")


@contextmanager
def _opened(path: Path) -> Iterator[ZipFile]:
    try:
        with ZipFile(path) as archive:
            yield archive
    except Refusal:
        raise
    except _DAMAGE:
        raise Refusal(f"{path} is not a backup of Vardar, or is damaged.") from None
    except (IntegrityError, DataError) as error:
        cause = str(error.orig).splitlines()[0]
        raise Refusal(f"The database refuses a row of {path}: {cause}") from None


def _whole(archive: ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > MAX_PIECE_BYTES:
        raise ValueError(name)
    return archive.read(name)


def read_manifest(path: Path) -> Manifest:
    with _opened(path) as archive:
        content = json.loads(_whole(archive, layout.MANIFEST))
        if content["format"] != layout.FORMAT or not migrate.is_known(content["revision"]):
            raise Refusal(f"{path} was made by a later version of Vardar. Restore it with that.")
        return Manifest.model_validate(content)


def _prepare(connection: sa.Connection, revision: str) -> None:
    names = set(sa.inspect(connection).get_table_names())
    in_use = any(
        connection.scalar(sa.select(sa.exists().select_from(sa.table(name))))
        for name in names - _FILLED_BY_MIGRATING - {"alembic_version"}
    )
    if in_use or (names and migrate.revision_of(connection) != revision):
        raise Refusal("The database is not empty. Restore into a new one.")
    migrate.upgrade(connection, revision)
    for name in _FILLED_BY_MIGRATING:
        connection.execute(sa.delete(sa.table(name)))


@contextmanager
def _in_any_order(connection: sa.Connection) -> Iterator[None]:
    """Check references once all rows are there, since some tables refer to themselves."""
    if connection.dialect.name == "sqlite":
        yield  # `changing_tables` checks them
        return
    keys = connection.execute(_FOREIGN_KEYS).all()
    for table, name, _definition in keys:
        connection.exec_driver_sql(f"ALTER TABLE {table} DROP CONSTRAINT {name}")
    yield
    for table, name, definition in keys:
        connection.exec_driver_sql(f"ALTER TABLE {table} ADD CONSTRAINT {name} {definition}")


def _load_table(archive: ZipFile, connection: sa.Connection, name: str, entry: TableEntry) -> None:
    readers = [(column, layout.KINDS[kind].read) for column, kind in entry.columns.items()]
    insert, loaded = sa.insert(layout.plain_table(name, entry.columns)), 0
    with archive.open(layout.table_member(name)) as member:
        rows = (
            {
                column: value if value is None else read(value)
                for (column, read), value in zip(readers, json.loads(line), strict=True)
            }
            for line in iter(lambda: member.readline(MAX_PIECE_BYTES), b"")
        )
        while batch := list(islice(rows, layout.BATCH_ROWS)):
            connection.execute(insert, batch)
            loaded += len(batch)
    if loaded != entry.rows:
        raise Refusal(f"The backup is damaged: {name} has {loaded} of {entry.rows} rows.")


def _load_tables(archive: ZipFile, connection: sa.Connection, manifest: Manifest) -> None:
    found = {
        name: {column["name"] for column in columns}
        for (_schema, name), columns in sa.inspect(connection).get_multi_columns().items()
        if name != "alembic_version"
    }
    if found != {name: set(entry.columns) for name, entry in manifest.tables.items()}:
        raise Refusal("The backup's tables are not those of the version that it names.")
    with _in_any_order(connection):
        for name, entry in manifest.tables.items():
            _load_table(archive, connection, name, entry)
    if connection.dialect.name == "postgresql":  # SQLite counts on from the highest by itself
        for table, column, sequence in connection.execute(_SEQUENCES).all():
            counted = sa.table(table, sa.column(column, sa.BigInteger))
            highest = sa.select(sa.func.max(counted.c[column]))
            connection.execute(sa.select(sa.func.setval(sequence, highest.scalar_subquery())))


def _stays_inside(key: str) -> bool:
    """Whether a file's key stays within storage. Any such key is restored, whoever made it."""
    path = PurePath(key)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _load_files(archive: ZipFile, storage: Storage, expected: int) -> None:
    names = [name for name in archive.namelist() if name.startswith(layout.FILES)]
    keys = [name.removeprefix(layout.FILES) for name in names]
    if len(keys) != expected or not all(map(_stays_inside, keys)):
        raise ValueError("files are missing, or lead out of their folder")
    there = set(storage.list_keys())
    for key in there.intersection(keys):  # as an attempt that broke off leaves them
        with suppress(FileNotFoundError):
            if storage.get(key) != _whole(archive, layout.FILES + key):
                raise Refusal(f"Another {key} is already there. Use an empty folder or bucket.")
    for key in keys:
        if key not in there:
            storage.put(key, _whole(archive, layout.FILES + key))


def restore(runtime: Runtime, path: Path) -> None:
    """Load a backup into the tables of its own version, and then migrate them."""
    manifest = read_manifest(path)
    with _opened(path) as archive, migrate.changing_tables(runtime.engine) as connection:
        _prepare(connection, manifest.revision)
        _load_tables(archive, connection, manifest)
        _load_files(archive, runtime.storage, manifest.files)
        migrate.bring_up(connection)
