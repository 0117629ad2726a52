"""A whole day's auction, from each portfolio's set as it is signed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.dayahead.engine.block_orders import blocks_in, curves_in, for_engine
from app.dayahead.engine.book import Book
from app.dayahead.engine.clearing import Clearing, clear
from app.dayahead.engine.coupled.blocks import Block
from app.dayahead.engine.curves import Limits
from app.dayahead.orders.order_texts import as_units

WrittenSet = Mapping[str, Any]


@dataclass(frozen=True)
class Search:
    """What the search for blocks found, in cents times tenths of a MW."""

    welfare: int
    gap: int | None  # the most that a better choice could add; None if this one is proven best


@dataclass(frozen=True)
class ClearedDay:
    book: Book
    intervals: dict[int, Clearing]  # every interval of the day
    positions: list[dict[int, int]]  # of each set's curves, by interval
    accepted: list[list[bool]]  # of each set's blocks
    search: Search | None  # None on a day without blocks


def book_of(sets: Sequence[WrittenSet]) -> Book:
    curves = list(map(curves_in, sets))
    texts = [text for orders in curves for text in orders.values()]
    bounds = np.cumsum([0, *(text.count(":") for text in texts)])
    points = np.empty((2, bounds[-1]), dtype=np.int64)
    for text, start, end in zip(texts, bounds, bounds[1:], strict=False):
        units = np.fromstring(as_units(text), dtype=np.int64, sep=" ")
        points[:, start:end] = units.reshape(end - start, 2).T
    intervals = np.array([int(number) for orders in curves for number in orders], dtype=np.int64)
    prices, quantities = points
    return Book(intervals, bounds, prices, quantities)


def valid_book(sets: Sequence[WrittenSet], intervals: int, limits: Limits) -> Book:
    book = book_of(sets)
    if book.invalid_orders(limits) or ((book.intervals < 1) | (book.intervals > intervals)).any():
        raise ValueError("An order breaks the auction's terms")
    return book


def _with_blocks(
    book: Book, blocks: Sequence[Block], limits: Limits
) -> tuple[dict[int, Clearing], list[bool], Search]:
    from app.dayahead.engine.coupled import clearing  # it loads the solver

    found = clearing.clear(book, blocks, min_price=limits.min_cents, max_price=limits.max_cents)
    intervals = {
        node.interval: Clearing(
            None if zone.price is None else zone.meeting,
            zone.bought,
            zone.positions,
            zone.curtailed,
            zone.price,
        )
        for node, zone in found.zones.items()
    }
    return intervals, [each.accepted for each in found.blocks], Search(found.welfare, found.gap)


def clear_day(sets: Sequence[WrittenSet], intervals: int, limits: Limits) -> ClearedDay:
    """Clear sets that come in order of submission."""
    book, orders = valid_book(sets, intervals, limits), list(map(blocks_in, sets))
    if any(orders):
        cleared, accepted, search = _with_blocks(book, for_engine(*orders), limits)
    else:
        cleared, accepted, search = clear(book, limits.min_cents, limits.max_cents), [], None
    traded = {
        order: tenths for each in cleared.values() for order, tenths in each.positions.items()
    }
    in_order, choices = (traded[order] for order in range(len(traded))), iter(accepted)
    return ClearedDay(
        book,
        {n: cleared.get(n) or Clearing(None, 0, {}) for n in range(1, intervals + 1)},
        [{int(number): next(in_order) for number in curves_in(each)} for each in sets],
        [[next(choices) for _block in own] for own in orders],
        search,
    )
