"""Making a backup while the portal runs."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import mkstemp
from zipfile import ZIP_DEFLATED, ZipFile

import sqlalchemy as sa
from sqlmodel import SQLModel

from app.runtime import migrate
from app.runtime.backup import layout
from app.runtime.backup.layout import Manifest, TableEntry
from app.runtime.config import stored_secret_key
from app.runtime.separation import Holds, database_holds
from app.runtime.storage import Storage
from app.runtime.transaction import Runtime

_TEMPORARY = ("incoming/", "downloads/")
# A file is written before the row that names it, and is copied after it. These files instead point
# into the database, so they are copied before it.
_POINTERS = ("seals/",)
_FILE_COLUMNS = ("file_key", "storage_key")


def _copy_files(archive: ZipFile, storage: Storage, keys: Iterable[str]) -> int:
    copied = 0
    for key in keys:
        with suppress(FileNotFoundError):  # collected from the outgoing folder meanwhile
            archive.writestr(layout.FILES + key, storage.get(key))
            copied += 1
    return copied


def _copy_table(archive: ZipFile, connection: sa.Connection, table: sa.Table) -> TableEntry:
    columns = {column.name: layout.kind_of(column) for column in table.columns}
    plain = layout.plain_table(table.name, columns)
    query = sa.select(
        *(sa.cast(c, sa.Text) if columns[c.name] == "json" else c for c in plain.columns)
    ).execution_options(yield_per=layout.BATCH_ROWS)
    writers, rows = [layout.KINDS[kind].write for kind in columns.values()], 0
    with archive.open(layout.table_member(table.name), "w", force_zip64=True) as member:
        for row in connection.execute(query):
            values = [v if v is None else write(v) for write, v in zip(writers, row, strict=True)]
            member.write(json.dumps(values).encode() + b"\n")
            rows += 1
    return TableEntry(columns=columns, rows=rows)


def _named_files(connection: sa.Connection) -> set[str]:
    tables = SQLModel.metadata.tables.values()
    columns = (each for table in tables for each in table.c if each.name in _FILE_COLUMNS)
    return {key for each in columns for key in connection.scalars(sa.select(each)) if key}


def _fill(archive: ZipFile, runtime: Runtime) -> Manifest:
    storage, config, held = runtime.storage, runtime.config, database_holds(runtime.engine)
    files = sum(_copy_files(archive, storage, storage.list_keys(prefix)) for prefix in _POINTERS)
    with runtime.transaction(reading=True) as tx:
        # One snapshot for all tables. On SQLite, any transaction is that.
        on_sqlite = runtime.engine.dialect.name == "sqlite"
        options = {} if on_sqlite else {"isolation_level": "REPEATABLE READ"}
        connection = tx.session.connection(execution_options=options)
        made_at, revision = tx.real_now, migrate.revision_of(connection)
        tables = SQLModel.metadata.tables.items()
        entries = {name: _copy_table(archive, connection, table) for name, table in tables}
        named = _named_files(connection)
    rest = (key for key in storage.list_keys() if not key.startswith(_TEMPORARY + _POINTERS))
    files += _copy_files(archive, storage, rest)
    copied = {name.removeprefix(layout.FILES) for name in archive.namelist()}
    is_local = stored_secret_key(config.data) == config.secret_key
    manifest = Manifest(
        format=layout.FORMAT,
        revision=revision,
        made_at=made_at,
        demo=held is Holds.DEMO,
        practice=held is Holds.PRACTICE,
        key_check=layout.key_check(config),
        local_key=config.secret_key if is_local else None,
        tables=entries,
        files=files,
        missing_files=sorted(named - copied),
    )
    archive.writestr(layout.MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def write(runtime: Runtime, path: Path) -> Manifest:
    """Write a backup. The file appears only when whole, and only its owner can read it."""
    descriptor, partial = mkstemp(dir=path.parent, prefix=f".{path.name}-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED) as archive:
                manifest = _fill(archive, runtime)
            file.flush()
            os.fsync(file.fileno())
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)
    return manifest
