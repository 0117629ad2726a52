"""Lists that can grow without bound. Pages and the API walk them by the same cursor."""

import base64
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Generic, TypeVar
from uuid import UUID

from pydantic import Field
from sqlalchemy import Select, String, cast, func, literal, or_, tuple_
from sqlalchemy.types import TypeDecorator

from app.core.i18n import N_, _
from app.core.refusal import Refusal
from app.formats.dates import parse_date, parse_instant
from app.runtime.inputs import Input, Line, Whole
from app.runtime.transaction import Transaction

T = TypeVar("T")


class Paging(Input):
    cursor: str | None = Field(
        default=None, description=N_("The `next_cursor` of the page before.")
    )
    limit: Whole = Field(default=100, ge=1, le=1000)
    search: Line | None = None


@dataclass(frozen=True)
class Slice(Generic[T]):
    items: Sequence[T]
    next_cursor: str | None


def _foreign_cursor() -> Refusal:
    return Refusal(_("This cursor is not one of this list."), field="cursor")


def slice_of(items: Sequence[T], limit: int, cursor: str | None) -> Slice[T]:
    """One page of a list in memory. Its cursor is a position in the list."""
    if cursor and not re.fullmatch("[0-9]{1,9}", cursor):
        raise _foreign_cursor()
    start = int(cursor or 0)
    end = start + limit
    return Slice(items[start:end], str(end) if end < len(items) else None)


def _whole(text: str) -> int:
    if abs(number := int(text)) >= 2**63:
        raise ValueError(text)
    return number


def _printable(text: str) -> str:
    if "\0" in text:
        raise ValueError(text)
    return text.encode().decode()


_READERS: dict[type, Callable[[str], object]] = {
    int: _whole,
    UUID: UUID,
    date: parse_date,
    datetime: parse_instant,
}


def _reader(column: Any) -> Callable[[str], object]:
    stored = column.type.impl_instance if isinstance(column.type, TypeDecorator) else column.type
    return _READERS.get(stored.python_type, _printable)


@dataclass(frozen=True)
class Listing(Generic[T]):
    """A query with an order. The `order` columns are never null, and together they are unique."""

    query: Select[Any, *tuple[Any, ...]]
    order: Sequence[Any]
    descending: bool = False
    searched: Sequence[Any] = ()
    item: Callable[..., T] = field(default=lambda row: row)  # gets the selected columns

    def _after(self, cursor: str) -> Any:
        try:
            texts = json.loads(base64.urlsafe_b64decode(cursor))
            values = [
                literal(_reader(column)(str(text)), column.type)
                for column, text in zip(self.order, texts, strict=True)
            ]
        except (ValueError, TypeError, RecursionError):
            raise _foreign_cursor() from None
        key, last = tuple_(*self.order), tuple_(*values)
        return key < last if self.descending else key > last

    def slice(
        self, tx: Transaction, limit: int, cursor: str | None = None, search: str | None = None
    ) -> Slice[T]:
        keys = [column.label(f"order_{place}") for place, column in enumerate(self.order)]
        query = self.query.add_columns(*keys).limit(limit + 1)
        query = query.order_by(*(c.desc() if self.descending else c for c in self.order))
        if cursor:
            query = query.where(self._after(cursor))
        if search and self.searched:
            texts = (func.lower(cast(column, String)) for column in self.searched)
            found = (text.contains(search.lower(), autoescape=True) for text in texts)
            query = query.where(or_(*found))
        rows = tx.rows(query)
        items = [self.item(*row[: -len(keys)]) for row in rows[:limit]]
        if len(rows) <= limit:
            return Slice(items, None)
        last = json.dumps([str(value) for value in rows[limit - 1][-len(keys) :]])
        return Slice(items, base64.urlsafe_b64encode(last.encode()).decode())
