"""A whole day's orders from a file with one row for each point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from app.core.exact import decimals_of
from app.core.i18n import N_, _, translate
from app.core.refusal import Problem, Refusal, refuse_any
from app.dayahead.engine.book import Array, Book
from app.dayahead.engine.curves import Limits, breaches
from app.dayahead.orders.columns import PARTICIPANT, PERIOD, PRICE, QUANTITY, ZONE
from app.dayahead.orders.coupling_files import Decimals, Known
from app.formats.coded_columns import CodedColumn, CodedTable
from app.formats.table_reader import read_file, read_pieces

MAX_BYTES = 256 * 1024**2
MAX_ROWS = 6_000_000  # they take about 515 MB
MAX_ZONES = 40
MAX_PERIODS = 100  # the quarter-hours of the longest day
MAX_PERIODS_WITHOUT_LIMITS = 1_000_000_000

_PRECISION = (
    ("price", 2, N_("A price has at most two decimals.")),
    ("quantity", 1, N_("A quantity has at most one decimal.")),
)


@dataclass(frozen=True)
class FiledBook:
    book: Book
    participants: Sequence[str]  # of each order
    zones: Sequence[str]  # of each order; "" if the file names none
    decimals: Decimals

    @property
    def known(self) -> Known:
        return Known(set(self.zones), set(self.book.intervals.tolist()))


def _wrong_cells(columns: Mapping[str, CodedColumn], limited: bool) -> Iterator[Problem]:
    if periods := columns.get("period"):
        last = MAX_PERIODS if limited else MAX_PERIODS_WITHOUT_LIMITS
        yield from periods.problems(map(bool, periods.decimals()), _("A period is a whole number."))
        for place, period in enumerate(periods.numbers):
            if not 1 <= period <= last:
                message = _(
                    "There is no period %(period)s: they go from 1 to %(last)s.",
                    period=str(period),
                    last=str(last),
                )
                yield periods.different.problem(place, "period", message, "MKT 5/interval")
    for name, most, message in _PRECISION if limited else ():
        too_fine = (decimals > most for decimals in columns[name].decimals())
        yield from columns[name].problems(too_fine, translate(message), "OPS 3/curve")


def _order_keys(columns: Mapping[str, CodedColumn], zones: Sequence[str]) -> Array:
    """A number for each row that is the same for the rows of one curve."""
    keys = columns["period"].units(0) if "period" in columns else np.int64(1)
    for name, texts in (("participant", columns["participant"].texts), ("zone", zones)):
        if name in columns:
            different, places = np.unique(np.array(texts, dtype=object), return_inverse=True)
            keys = keys * len(different) + places[columns[name].codes]
    return np.asarray(keys)


def _zone_names(column: CodedColumn | None) -> list[str]:
    """The zone of each different cell, in any letter case, as it is first spelled."""
    spellings: dict[str, str] = {}
    for place, name in enumerate(names := column.texts if column else []):
        spellings.setdefault(name.casefold(), name)
        if column and len(spellings) > MAX_ZONES:
            message = _("There are at most %(limit)s zones.", limit=MAX_ZONES)
            raise Refusal(column.different.problem(place, "zone", message))
    return [spellings[name.casefold()] for name in names]


def _grouped(keys: Array) -> tuple[Array | slice, Array]:
    """The rows, with those of one key together and the keys as they first appear; their bounds."""
    runs = np.flatnonzero(np.diff(keys, prepend=-1))
    _keys, firsts, places = np.unique(keys[runs], return_index=True, return_inverse=True)
    if len(firsts) == len(runs):
        return slice(None), np.append(runs, len(keys))
    ranks = np.repeat(firsts[places], np.diff(runs, append=len(keys)))
    rows = np.argsort(ranks, kind="stable")
    return rows, np.append(np.flatnonzero(np.diff(ranks[rows], prepend=-1)), len(keys))


def read_book(
    path: Path, limits: Limits | None, prices: Sequence[Decimal] = (), mws: Sequence[Decimal] = ()
) -> FiledBook:
    return book_in(read_file(path, MAX_BYTES), str(path), limits, prices, mws)


def book_in(
    content: bytes,
    name: str,
    limits: Limits | None,
    prices: Sequence[Decimal] = (),
    mws: Sequence[Decimal] = (),
    max_rows: int = MAX_ROWS,
) -> FiledBook:
    """Read a file's orders. Without limits, its units are fine enough for these numbers too."""
    wanted = [PARTICIPANT, replace(PERIOD, required=False), PRICE, QUANTITY, ZONE]
    table = CodedTable.of(read_pieces(content, name, wanted, max_rows=max_rows))
    columns = table.columns
    refuse_any(_wrong_cells(columns, limits is not None))
    decimals = Decimals(2, 1)
    if not limits:
        decimals = Decimals(
            max([2, *columns["price"].decimals(), *map(decimals_of, prices)]),
            max([1, *columns["quantity"].decimals(), *map(decimals_of, mws)]),
        )
    zones = _zone_names(columns.get("zone"))
    rows, bounds = _grouped(_order_keys(columns, zones))
    firsts = bounds[:-1] if isinstance(rows, slice) else rows[bounds[:-1]]
    book = Book(
        columns["period"].units(0)[firsts] if "period" in columns else np.ones_like(firsts),
        bounds,
        columns["price"].units(decimals.price)[rows],
        columns["quantity"].units(decimals.quantity)[rows],
    )
    row_numbers = table.row_numbers[rows]
    refuse_any(
        Problem(
            breach.message(book.intervals[order]),
            breach.rule,
            file=name,
            row=int(row_numbers[bounds[order] + breach.point]),
            column=breach.column,
        )
        for order in book.invalid_orders(limits)
        for breach in breaches(book.curve(order), limits)
    )
    owners = columns["participant"]
    return FiledBook(
        book,
        [owners.texts[code] for code in owners.codes[firsts].tolist()],
        [zones[code] for code in columns["zone"].codes[firsts].tolist()]
        if zones
        else [""] * len(firsts),
        decimals,
    )
