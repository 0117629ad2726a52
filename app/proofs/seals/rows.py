"""Which tables are sealed, and the digest of a row."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python
from sqlalchemy import Column, ColumnElement, String, Table, select, type_coerce
from sqlmodel import SQLModel

from app.formats.signed_json import digest
from app.runtime.schema import WordedString
from app.runtime.transaction import Transaction

UNREADABLE = "0" * 64

Columns = Mapping[str, Sequence[str]]  # by table


def table_of(model: type[SQLModel]) -> Table:
    return SQLModel.metadata.tables[str(model.__tablename__)]


def _as_stored(column: Column[Any]) -> ColumnElement[Any]:
    """A worded text is read with its message and values, from which its translations are made."""
    return type_coerce(column, String) if isinstance(column.type, WordedString) else column


class Series(NamedTuple):
    name: str
    number: ColumnElement[int]  # null for the rows of another series


@dataclass(frozen=True, eq=False)
class Sealed:
    """An append-only table with a `serial_id`.

    `lines` is a table whose rows are written in the same transaction as the row they refer to, and
    are sealed with it. A table without a `serial_id` is sealed in `series`, each of which numbers
    its rows in rising order.
    """

    model: type[SQLModel]
    lines: type[SQLModel] | None = None
    series: Series | None = None

    @property
    def name(self) -> str:
        return f"{self.table.name}/{self.series.name}" if self.series else self.table.name

    @property
    def table(self) -> Table:
        return table_of(self.model)

    @property
    def id(self) -> ColumnElement[int]:
        return self.series.number if self.series else self.table.c.id

    @property
    def columns(self) -> dict[str, list[str]]:
        """A seal lists them, so that it still holds when a migration has added one."""
        tables = map(table_of, filter(None, (self.model, self.lines)))
        return {table.name: sorted(table.c.keys()) for table in tables}

    def _read(
        self, tx: Transaction, columns: Columns, wanted: ColumnElement[bool]
    ) -> dict[int, str]:
        connection, lines = tx.session.connection(), defaultdict[int, list[Any]](list)
        for name in columns.keys() - {self.table.name}:
            table = SQLModel.metadata.tables[name]
            query = select(self.id, *(_as_stored(table.c[each]) for each in columns[name]))
            query = query.select_from(table.join(self.table)).order_by(*table.primary_key)
            for key, *values in connection.execute(query.where(wanted)):
                lines[key].append(values)
        own = select(
            self.id, *(_as_stored(self.table.c[each]) for each in columns[self.table.name])
        )
        return {
            key: digest(
                self.table.name, *to_jsonable_python([values, lines[key]], bytes_mode="hex")
            )
            for key, *values in connection.execute(own.where(wanted))
        }

    def digests(self, tx: Transaction, columns: Columns, ids: Sequence[int]) -> dict[int, str]:
        """Of those rows that exist. Halving finds a row that was changed beyond being read."""
        try:
            return self._read(tx, columns, self.id.in_(ids)) if ids else {}
        except (LookupError, ValueError, TypeError, AttributeError):
            if len(ids) == 1:
                return {ids[0]: UNREADABLE}
        half = len(ids) // 2
        return self.digests(tx, columns, ids[:half]) | self.digests(tx, columns, ids[half:])

    def ids(self, tx: Transaction, wanted: ColumnElement[bool], limit: int | None) -> list[int]:
        query = select(self.id).where(wanted).order_by(self.id).limit(limit)
        return list(tx.session.connection().scalars(query))
