"""A table on a page. Its columns are described once, for the page and for its downloads."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter
from typing import Any
from urllib.parse import urlencode

from flask import request

from app.core.i18n import Labelled, _, localised
from app.core.market_time import show_deadline, show_time
from app.core.refusal import TooLarge
from app.core.stored_texts import StoredText, retold
from app.formats.table_writer import XLSX, Cell, write_csv, write_xlsx
from app.runtime.files import Download
from app.runtime.listing import Listing, slice_of
from app.runtime.long_work import progress
from app.runtime.transaction import Transaction
from app.runtime.web import download_names

PAGE_SIZE = 50
LIST_PAGE_SIZE = 200  # of rows in memory: a day's intervals are not to be cut in two
SEARCHED_FROM = 26  # rows in memory; fewer, such as a day's hours, are seen at a glance
MAX_DOWNLOAD_ROWS = 200_000


@dataclass(frozen=True, slots=True)
class Action:
    """A link that looks like a button or, with `post`, a button that acts at once."""

    label: str
    url: str
    post: bool = False
    style: str = ""  # primary or danger


@dataclass(frozen=True, slots=True)
class Countdown:
    """A value that the page shows as the time left until an instant."""

    until: datetime

    def __str__(self) -> str:
        return ""  # in a file it would be stale at once


_NUMERIC = (int, Decimal, Countdown)


class Details(str):
    """A long text that the page shows folded."""

    __slots__ = ()


class Unbroken(str):
    """A short text that the page keeps on one line."""

    __slots__ = ()


def deadline(instant: datetime | None) -> Unbroken | None:
    """A due time for showing. Midnight is shown as the end of the day before."""
    return Unbroken(show_deadline(instant)) if instant else None


@dataclass(frozen=True)
class Column:
    label: str
    value: str | Callable[[Any], object]  # a row's attribute, or a function of the row
    unit: str = ""
    link: Callable[[Any], str | None] | None = None
    seconds: bool = False  # whether instants are shown to the second

    def of(self, row: object) -> object:
        value = attrgetter(self.value)(row) if isinstance(self.value, str) else self.value(row)
        return retold(value) if isinstance(value, StoredText) else value


def _cell(value: object) -> Cell:
    if isinstance(value, Labelled):
        return value.label
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if value is None or isinstance(value, int | Decimal | date | datetime):
        return value
    return str(value)


def _text(value: object) -> str:
    cell = _cell(value)
    if isinstance(cell, datetime):
        return show_time(cell)
    return "" if cell is None else str(localised(cell))


@dataclass
class Table:
    name: str  # unique on its page; it names the download
    rows: Iterable[Any] | Listing[Any]
    columns: Sequence[Column]
    title: str = ""
    empty: str = ""  # says why there are no rows, or what to do next
    actions: Callable[[Any], Iterable[Action]] | None = None
    downloadable: bool = True  # not if only a POST can show it
    shown: Sequence[Any] = field(init=False, default=())
    next_cursor: str | None = field(init=False, default=None)
    searchable: bool = field(init=False, default=False)

    @property
    def search(self) -> str:
        return request.args.get(f"{self.name}-search", "").strip()

    @property
    def cursor(self) -> str | None:
        return request.args.get(f"{self.name}-cursor")

    def url(self, **changes: str | None) -> str:
        """This page's address, with this table's `cursor` or `download` changed."""
        changed = {f"{self.name}-{name}": value for name, value in changes.items()}
        arguments = {name: v for name, v in (request.args.to_dict() | changed).items() if v}
        return f"{request.path}?{urlencode(arguments)}"

    @property
    def column_classes(self) -> list[str]:
        """Numbers are set right, and a phone keeps the first price in view."""
        price = next((each for each in self.columns if each.unit == "EUR/MWh"), None)

        def classes(column: Column) -> str:
            if column is price:
                return "number in-view"
            is_numeric = column.unit or any(type(column.of(row)) in _NUMERIC for row in self.shown)
            return "number" if is_numeric else ""

        return [classes(column) for column in self.columns]

    def _matches(self, row: object, wanted: str) -> bool:
        return any(wanted in _text(column.of(row)).casefold() for column in self.columns)

    def _take(self, tx: Transaction, limit: int, cursor: str | None, search: str) -> None:
        if isinstance(self.rows, Listing):
            found = self.rows.slice(tx, limit, cursor, search)
            self.searchable = bool(self.rows.searched)
        else:
            self.rows = rows = list(self.rows)
            self.searchable = len(rows) >= SEARCHED_FROM or bool(search)
            if wanted := search.casefold():
                rows = [row for row in rows if self._matches(row, wanted)]
            found = slice_of(rows, limit, cursor)
        self.shown, self.next_cursor = found.items, found.next_cursor

    def load(self, tx: Transaction) -> None:
        """Load all rows, to print them in a document."""
        self._take(tx, MAX_DOWNLOAD_ROWS, None, "")

    def load_page(self, tx: Transaction) -> None:
        """Take the rows that the page's address asks for."""
        limit = PAGE_SIZE if isinstance(self.rows, Listing) else LIST_PAGE_SIZE
        self._take(tx, limit, self.cursor, self.search)

    def requested_download(
        self, tx: Transaction, limit: int = MAX_DOWNLOAD_ROWS, /, **chosen: object
    ) -> Download | None:
        """`chosen` is what the page's filters stand at, where its address does not say."""
        suffix = request.args.get(f"{self.name}-download")
        if suffix not in ("csv", "xlsx"):
            return None
        self._take(tx, limit, None, self.search)
        if self.next_cursor:
            raise TooLarge(_("A download has at most %(limit)s rows. Narrow it.", limit=limit))
        headings = [f"{c.label} ({c.unit})" if c.unit else c.label for c in self.columns]
        shown = progress.counted(self.shown, len(self.shown))
        rows = ([_cell(column.of(row)) for column in self.columns] for row in shown)
        filters = chosen | {name: value for name, value in request.args.items() if value}
        name = download_names.of_table(request.path, self.name, filters, tx.today)
        if suffix == "csv":
            return Download(write_csv(headings, rows), f"{name}.csv", "text/csv")
        return Download(write_xlsx(headings, rows), f"{name}.xlsx", XLSX)
