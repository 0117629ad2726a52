"""A whole day's auction, from each portfolio's orders as text."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.dayahead.engine.book import Book
from app.dayahead.engine.clearing import Clearing, clear
from app.dayahead.engine.curves import Limits
from app.dayahead.orders.order_texts import OrderTexts, as_units


@dataclass(frozen=True)
class ClearedDay:
    book: Book
    intervals: dict[int, Clearing]  # every interval of the day
    positions: list[dict[int, int]]  # of each set, by interval


def _book(sets: Sequence[OrderTexts]) -> Book:
    texts = [text for orders in sets for text in orders.values()]
    bounds = np.cumsum([0, *(text.count(":") for text in texts)])
    points = np.empty((2, bounds[-1]), dtype=np.int64)
    for text, start, end in zip(texts, bounds, bounds[1:], strict=False):
        units = np.fromstring(as_units(text), dtype=np.int64, sep=" ")
        points[:, start:end] = units.reshape(end - start, 2).T
    intervals = np.array([int(number) for orders in sets for number in orders], dtype=np.int64)
    return Book(intervals, bounds, points[0], points[1])


def clear_day(sets: Sequence[OrderTexts], intervals: int, limits: Limits) -> ClearedDay:
    """The sets come in order of submission."""
    book = _book(sets)
    if book.invalid_orders(limits) or ((book.intervals < 1) | (book.intervals > intervals)).any():
        raise ValueError("An order breaks the auction's terms")
    cleared = clear(book, limits.min_cents, limits.max_cents)
    traded = {
        order: tenths for each in cleared.values() for order, tenths in each.positions.items()
    }
    in_order = (traded[order] for order in range(len(traded)))
    return ClearedDay(
        book,
        {n: cleared.get(n) or Clearing(None, 0, {}) for n in range(1, intervals + 1)},
        [{int(number): next(in_order) for number in orders} for orders in sets],
    )
