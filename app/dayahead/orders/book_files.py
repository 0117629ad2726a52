"""A whole day's orders from a file with one row for each point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from app.core.exact import decimals_of
from app.core.refusal import Problem, refuse_any
from app.dayahead.engine.book import Array, Book
from app.dayahead.engine.curves import Limits, breaches
from app.dayahead.orders.columns import PARTICIPANT, PERIOD, PRICE, QUANTITY
from app.formats.long_tables import LongTable, Numbers, read_long_table

MAX_PERIODS = 100  # the quarter-hours of the longest day
MAX_PERIODS_WITHOUT_LIMITS = 1_000_000_000


@dataclass(frozen=True)
class FiledBook:
    book: Book
    participants: Sequence[str]  # of each order
    price_decimals: int
    quantity_decimals: int


def _wrong_cells(table: LongTable, periods: Numbers, limited: bool) -> Iterator[Problem]:
    last = MAX_PERIODS if limited else MAX_PERIODS_WITHOUT_LIMITS
    for index in periods.finer_than(0):
        yield table.problem(index, "period", "A period is a whole number.")
    if not periods.decimals:
        for index in np.flatnonzero((periods.units < 1) | (periods.units > last)).tolist():
            message = f"There is no period {periods.units[index]}: they go from 1 to {last}."
            yield table.problem(index, "period", message, "MKT 5/interval")
    if limited:
        for index in table.numbers["price"].finer_than(2):
            yield table.problem(index, "price", "A price has at most two decimals.", "OPS 3/curve")
        for index in table.numbers["quantity"].finer_than(1):
            message = "A quantity has at most one decimal."
            yield table.problem(index, "quantity", message, "OPS 3/curve")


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
    columns = [PARTICIPANT, replace(PERIOD, required=False), PRICE, QUANTITY]
    table = read_long_table(path, columns, texts=["participant"])
    periods = table.numbers.get("period") or Numbers(np.ones_like(table.row_numbers), 0)
    refuse_any(_wrong_cells(table, periods, limits is not None))
    prices, quantities = table.numbers["price"], table.numbers["quantity"]
    decimals = max(2, prices.decimals, *map(decimals_of, given)), max(1, quantities.decimals)

    names, codes = table.texts["participant"].coded()
    rows, bounds = _grouped(periods.units.astype(np.int64, copy=False) * len(names) + codes)
    book = Book(
        periods.units[rows][bounds[:-1]],
        bounds,
        prices.scaled(decimals[0])[rows],
        quantities.scaled(decimals[1])[rows],
    )
    participants = [names[code] for code in codes[rows][bounds[:-1]].tolist()]
    table = replace(table, row_numbers=table.row_numbers[rows])
    refuse_any(
        table.problem(
            bounds[order] + breach.point,
            breach.column,
            breach.message(book.intervals[order]),
            breach.rule,
        )
        for order in book.invalid_orders(limits)
        for breach in breaches(book.curve(order), limits)
    )
    return FiledBook(book, participants, *decimals)
