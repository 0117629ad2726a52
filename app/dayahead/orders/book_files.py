"""A whole day's orders from a file with one row for each point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from app.core.exact import decimals_of
from app.core.refusal import Problem, refuse_any
from app.dayahead.engine.book import Array, Book
from app.dayahead.engine.curves import Limits, breaches
from app.dayahead.orders.columns import PARTICIPANT, PERIOD, PRICE, QUANTITY
from app.formats.coded_columns import CodedColumn, CodedTable
from app.formats.table_reader import read_file, read_pieces

MAX_BYTES = 256 * 1024**2
MAX_ROWS = 8_000_000
MAX_PERIODS = 100  # the quarter-hours of the longest day
MAX_PERIODS_WITHOUT_LIMITS = 1_000_000_000

_PRECISION = (
    ("price", 2, "A price has at most two decimals."),
    ("quantity", 1, "A quantity has at most one decimal."),
)


@dataclass(frozen=True)
class FiledBook:
    book: Book
    participants: Sequence[str]  # of each order
    price_decimals: int
    quantity_decimals: int


def _wrong_cells(columns: Mapping[str, CodedColumn], limited: bool) -> Iterator[Problem]:
    if periods := columns.get("period"):
        last = MAX_PERIODS if limited else MAX_PERIODS_WITHOUT_LIMITS
        yield from periods.problems(map(bool, periods.decimals()), "A period is a whole number.")
        for place, period in enumerate(periods.numbers):
            if not 1 <= period <= last:
                message = f"There is no period {period}: they go from 1 to {last}."
                yield periods.different.problem(place, "period", message, "MKT 5/interval")
    for name, most, message in _PRECISION if limited else ():
        too_fine = (decimals > most for decimals in columns[name].decimals())
        yield from columns[name].problems(too_fine, message, "OPS 3/curve")


def _order_keys(columns: Mapping[str, CodedColumn]) -> tuple[Array, list[str]]:
    """Each row's period times the number of names, plus its name's place; and the names."""
    written = columns["participant"].different.texts("participant")
    names, places = np.unique(np.array(written, dtype=object), return_inverse=True)
    keys = places[columns["participant"].codes]
    keys += columns["period"].units(0) * len(names) if "period" in columns else len(names)
    return keys, names.tolist()


def _grouped(keys: Array) -> tuple[Array | slice, Array]:
    """The rows, with those of one key together and the keys as they first appear; their bounds."""
    runs = np.flatnonzero(np.diff(keys, prepend=-1))
    _keys, firsts, places = np.unique(keys[runs], return_index=True, return_inverse=True)
    if len(firsts) == len(runs):
        return slice(None), np.append(runs, len(keys))
    ranks = np.repeat(firsts[places], np.diff(runs, append=len(keys)))
    rows = np.argsort(ranks, kind="stable")
    return rows, np.append(np.flatnonzero(np.diff(ranks[rows], prepend=-1)), len(keys))


def read_book(path: Path, limits: Limits | None, given: Sequence[Decimal] = ()) -> FiledBook:
    """Without limits, the units are fine enough for the file and for the `given` prices."""
    wanted = [PARTICIPANT, replace(PERIOD, required=False), PRICE, QUANTITY]
    table = CodedTable.of(
        read_pieces(read_file(path, MAX_BYTES), str(path), wanted, max_rows=MAX_ROWS)
    )
    refuse_any(_wrong_cells(table.columns, limits is not None))
    prices, quantities = table.columns["price"], table.columns["quantity"]
    price_decimals = max([2, *prices.decimals(), *map(decimals_of, given)])
    quantity_decimals = max([1, *quantities.decimals()])

    keys, names = _order_keys(table.columns)
    rows, bounds = _grouped(keys)
    periods, owners = np.divmod(keys[rows][bounds[:-1]], len(names) or 1)
    del keys
    book = Book(
        periods,
        bounds,
        prices.units(price_decimals)[rows],
        quantities.units(quantity_decimals)[rows],
    )
    row_numbers = table.row_numbers[rows]
    refuse_any(
        Problem(
            breach.message(book.intervals[order]),
            breach.rule,
            file=str(path),
            row=int(row_numbers[bounds[order] + breach.point]),
            column=breach.column,
        )
        for order in book.invalid_orders(limits)
        for breach in breaches(book.curve(order), limits)
    )
    return FiledBook(
        book, [names[owner] for owner in owners.tolist()], price_decimals, quantity_decimals
    )
