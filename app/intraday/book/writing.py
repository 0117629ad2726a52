"""Writes what a journal has gathered, in one statement where the database allows it."""

from collections.abc import Mapping, Sequence
from functools import cache

from pydantic_core import to_json
from sqlalchemy import JSON, Insert, Select, String, Table, bindparam, func, literal_column, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import SQLModel

from app.intraday.book.stored_book import Row
from app.runtime.transaction import Transaction

# The tables whose rows may be there already, each with the columns that then change.
_CHANGING = {
    "intraday_session": (
        *("settings", "opens_at", "paused", "sequence", "expires_at", "nominate_at", "has_backlog"),
    ),
    "intraday_order": (
        *("status", "version", "price_cents", "rank", "tenths", "shown_tenths", "traded_tenths"),
        *("entry", "expires_at", "withdrawn_at"),
    ),
}


def _rows_from_json(table: Table) -> Select[*tuple[object, ...]]:
    names = [column.name for column in table.c if column is not table.autoincrement_column]
    shape = literal_column(f"CAST(NULL AS {table.name})", String)
    rows = func.json_populate_recordset(shape, bindparam(table.name, type_=String).cast(JSON))
    return select(rows.table_valued(*names))


@cache
def _insertion(dialect: str, name: str) -> Insert:
    table = SQLModel.metadata.tables[name]
    insertion = postgresql.insert(table) if dialect == "postgresql" else sqlite.insert(table)
    if dialect == "postgresql":
        rows = _rows_from_json(table)
        insertion = insertion.from_select(rows.selected_columns.keys(), rows, False)
    if name not in _CHANGING:
        return insertion
    changes = {column: insertion.excluded[column] for column in _CHANGING[name]}
    return insertion.on_conflict_do_update(index_elements=table.primary_key, set_=changes)


@cache
def _all_at_once(*names: str) -> Insert:
    """PostgreSQL checks foreign keys when a statement ends, so its parts need no order."""
    first, *others = (_insertion("postgresql", name) for name in names)
    return first.add_cte(*(each.cte() for each in others))


def write(tx: Transaction, rows: Mapping[type[SQLModel], Sequence[Row]]) -> None:
    """Store whole rows. The tables come in the order in which they refer to one another."""
    given = {str(model.__tablename__): each for model, each in rows.items() if each}
    connection = tx.session.connection()
    if connection.dialect.name == "postgresql":
        values = {name: to_json(each).decode() for name, each in given.items()}
        connection.execute(_all_at_once(*given), values)
    else:
        for name, each in given.items():
            connection.execute(_insertion(connection.dialect.name, name), each)
