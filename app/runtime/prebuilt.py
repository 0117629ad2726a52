"""Statements for the path that every bid takes.

Building a query and passing it through the ORM costs several times what the database does. A
`Prebuilt` is written with SQLAlchemy, compiled once, and then given straight to the driver, with
the same conversions of values. Use it where a profile says so; elsewhere plain queries read better.
"""

from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, cast

from sqlalchemy import (
    JSON,
    BindParameter,
    ClauseElement,
    Connection,
    Dialect,
    Insert,
    String,
    Table,
    bindparam,
    func,
    insert,
    literal_column,
    select,
    text,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import class_mapper
from sqlalchemy.sql.compiler import SQLCompiler
from sqlmodel import SQLModel

Model = TypeVar("Model", bound=SQLModel)


class _Compiled:
    def __init__(self, statement: ClauseElement, dialect: Dialect) -> None:
        compiled = cast(SQLCompiler, statement.compile(dialect=dialect))
        self.sql, self._order, self._dialect = compiled.string, compiled.positiontup, dialect
        self._binds = [
            (name, bind, bind.type.dialect_impl(dialect).bind_processor(dialect))
            for bind, name in compiled.bind_names.items()
        ]
        self._columns = list(getattr(statement, "exported_columns", ()))
        self._read: Callable[[Sequence[Any]], Any] | None = None

    def parameters(self, values: Mapping[str, object]) -> Any:
        named = {}
        for name, bind, convert in self._binds:
            value = values[name] if bind.required else bind.value
            named[name] = convert(value) if convert else value
        return named if self._order is None else [named[name] for name in self._order]

    def _reader(self, described: Sequence[Any]) -> Callable[[Sequence[Any]], Any]:
        shape = cast(Any, namedtuple)("Row", [each[0] for each in described], rename=True)
        converters = [
            column.type.dialect_impl(self._dialect).result_processor(self._dialect, each[1])
            for column, each in zip(self._columns, described, strict=True)
        ]
        return lambda row: shape._make(
            [convert(v) if convert else v for convert, v in zip(converters, row, strict=True)]
        )

    def rows(self, cursor: Any) -> list[Any]:
        if not self._columns:
            return []
        self._read = self._read or self._reader(cursor.description)
        return list(map(self._read, cursor.fetchall()))


class Prebuilt:
    """`build` is called at first use, and again for another kind of database.

    It names what varies with `bindparam`; a list for `in_` cannot vary. Rows are named tuples.
    """

    def __init__(self, build: Callable[[Dialect], ClauseElement]) -> None:
        self._build = build
        self._compiled: dict[str, _Compiled] = {}

    def run(self, connection: Connection, /, **values: object) -> list[Any]:
        dialect, driver = connection.dialect, connection.connection
        if (compiled := self._compiled.get(dialect.name)) is None:
            compiled = self._compiled[dialect.name] = _Compiled(self._build(dialect), dialect)
        sql, parameters = compiled.sql, compiled.parameters(values)
        connection.dispatch.before_cursor_execute(connection, None, sql, parameters, None, False)
        try:
            cursor = driver.cursor()
            cursor.execute(sql, parameters)
            return compiled.rows(cursor)
        except dialect.loaded_dbapi.Error as error:
            # As SQLAlchemy would: its kinds of error, and no values in their text.
            if dialect.is_disconnect(error, driver, None):
                connection.invalidate()
            raise DBAPIError.instance(sql, None, error, dialect.loaded_dbapi.Error) from error


def given(*names: str) -> dict[str, BindParameter[Any]]:
    """For `filter_by`: columns whose values come with each run, under the same names."""
    return {name: bindparam(name) for name in names}


def upsert(dialect: Dialect, model: type[SQLModel]) -> postgresql.Insert | sqlite.Insert:
    return sqlite.insert(model) if dialect.name == "sqlite" else postgresql.insert(model)


def _table(model: type[SQLModel]) -> Table:
    return cast(Table, class_mapper(model).local_table)


def insertion(model: type[SQLModel]) -> Prebuilt:
    """Adds one row to a table with a `serial_id`, given all other columns, and returns the id."""

    def build(_dialect: Dialect) -> Insert:
        table = _table(model)
        columns = {c.name: bindparam(c.name, type_=c.type) for c in table.c if not c.primary_key}
        return insert(table).values(columns).returning(table.c.id)

    return Prebuilt(build)


def insertion_from_json(model: type[SQLModel]) -> Prebuilt:
    """PostgreSQL takes any number of `rows` in one statement, whose text is always the same."""

    def build(_dialect: Dialect) -> Insert:
        table = _table(model)
        shape = literal_column(f'CAST(NULL AS "{table.name}")', String)
        rows = func.json_populate_recordset(shape, bindparam("rows", type_=String).cast(JSON))
        return insert(table).from_select(table.c.keys(), select(text("*")).select_from(rows))

    return Prebuilt(build)


def detached(model: type[Model], values: Mapping[str, object]) -> Model:
    """An object to read, from all its columns. No session knows it, so a change is not stored."""
    row: Model = class_mapper(model).class_manager.new_instance()
    row.__dict__.update(values)
    return row
