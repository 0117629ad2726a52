"""What a backup holds: a ZIP file of `manifest.json`, `tables/NAME.jsonl` and `files/KEY`.

The manifest describes each table's columns, so that reading needs none of today's models.
"""

import base64
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any
from uuid import UUID

import sqlalchemy as sa
from pydantic import BaseModel
from sqlalchemy.types import TypeEngine

from app.runtime import secrecy
from app.runtime.config import Config

FORMAT = 1
MANIFEST = "manifest.json"
FILES = "files/"
BATCH_ROWS = 200


class TableEntry(BaseModel):
    columns: dict[str, str]  # each one's kind, in the order of a row's values
    rows: int


class Manifest(BaseModel):
    format: int
    revision: str  # of the migrations
    made_at: datetime
    demo: bool
    practice: bool = False
    key_check: str
    local_key: str | None  # only one that lay beside the data anyway
    tables: dict[str, TableEntry]
    files: int
    missing_files: list[str]  # named by a row, but not found in storage


def table_member(name: str) -> str:
    return f"tables/{name}.jsonl"


def key_check(config: Config) -> str:
    """A fingerprint that shows whether two secret keys are equal, and reveals neither."""
    return secrecy.key_for(config, "backup").hex()


def _same(value: Any) -> Any:
    return value


def _instant(value: datetime) -> str:
    return (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)).isoformat()


def _json(text: str) -> Any:
    value = json.loads(text)
    return sa.JSON.NULL if value is None else value


@dataclass(frozen=True)
class ColumnCodec:
    """How one kind of column's values, other than NULL, are written as JSON and read again."""

    stored: TypeEngine[Any]
    write: Callable[[Any], Any] = _same
    read: Callable[[Any], Any] = _same


KINDS = {
    "text": ColumnCodec(sa.String()),
    "integer": ColumnCodec(sa.BigInteger()),
    "boolean": ColumnCodec(sa.Boolean()),
    "float": ColumnCodec(sa.Float()),
    "decimal": ColumnCodec(sa.Numeric(), str, Decimal),
    "uuid": ColumnCodec(sa.Uuid(), str, UUID),
    "instant": ColumnCodec(sa.DateTime(timezone=True), _instant, datetime.fromisoformat),
    "date": ColumnCodec(sa.Date(), date.isoformat, date.fromisoformat),
    "time": ColumnCodec(sa.Time(), time.isoformat, time.fromisoformat),
    "bytes": ColumnCodec(
        sa.LargeBinary(), lambda raw: base64.b64encode(raw).decode(), base64.b64decode
    ),
    # Taken as text, which keeps JSON's null apart from SQL's.
    "json": ColumnCodec(sa.JSON(none_as_null=True), read=_json),
}


def kind_of(column: sa.Column[Any]) -> str:
    stored = column.type.impl if isinstance(column.type, sa.TypeDecorator) else column.type
    if isinstance(stored, sa.Integer):
        return "integer"
    for name, kind in KINDS.items():
        if isinstance(stored, type(kind.stored)):
            return name
    raise TypeError(f"A backup cannot hold {column}, which is a {stored!r}")


def plain_table(name: str, columns: dict[str, str]) -> sa.TableClause:
    """A table without the models' defaults and enumerations, so values pass as stored."""
    return sa.table(name, *(sa.column(each, KINDS[kind].stored) for each, kind in columns.items()))
