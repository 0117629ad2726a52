"""All orders of a day as arrays, and reading many of their curves at once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from operator import index
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from app.dayahead.engine.curves import MAX_TENTHS, MIN_POINTS, Curve, Limits, breaches

Array = NDArray[Any]  # of 64-bit integers, or of Python's where those could overflow
Reading = tuple[Array, Array]  # the numerators and denominators of some orders' quantities
Side = Literal["left", "right"]  # of a price: on a step, the quantity before it or after it

FINE = 2**20  # parts of a unit, for sums that need not be exact


@dataclass(frozen=True)
class Book:
    """Orders in order of submission. Order `n` has the points `bounds[n]` up to `bounds[n + 1]`."""

    intervals: Array
    bounds: Array
    prices: Array
    quantities: Array

    @classmethod
    def of(cls, orders: Iterable[tuple[int, Curve]]) -> Self:
        """Make a book from each order's interval and curve, in whole numbers."""
        listed = list(orders)
        for place, (_interval, curve) in enumerate(listed):
            if not curve or any(breaches(curve, None)):
                raise ValueError(f"Order {place} needs points by rising price and falling quantity")
        points = [(index(p), index(q)) for _interval, curve in listed for p, q in curve]
        prices, quantities = np.array(points, dtype=object).reshape(-1, 2).T
        bounds = [0, *accumulate(len(curve) for _interval, curve in listed)]
        return cls(np.array([n for n, _curve in listed]), np.array(bounds), prices, quantities)

    def curve(self, order: int) -> Curve:
        span = slice(self.bounds[order], self.bounds[order + 1])
        return list(zip(self.prices[span].tolist(), self.quantities[span].tolist(), strict=True))

    def price_range(self) -> tuple[int, int]:
        firsts, lasts = self.prices[self.bounds[:-1]], self.prices[self.bounds[1:] - 1]
        return int(firsts.min()), int(lasts.max())

    def without_overflow(self) -> Self:
        """The book in Python's integers if its sums could silently overflow NumPy's."""
        firsts, lasts = self.quantities[self.bounds[:-1]], self.quantities[self.bounds[1:] - 1]
        size, count = max(int(firsts.max()), -int(lasts.min()), 1), len(self.intervals)
        reach = 2 * max(map(abs, self.price_range())) + 1
        greatest = size * max(reach * FINE, count * FINE, count * size)
        kind = np.int64 if greatest < 2**61 else object
        prices, quantities = (a.astype(kind, copy=False) for a in (self.prices, self.quantities))
        return replace(self, prices=prices, quantities=quantities)

    def invalid_orders(self, limits: Limits | None) -> list[int]:
        """The orders in which `curves.breaches` finds something."""
        wrong = np.zeros(len(self.prices), dtype=bool)
        wrong[1:] = (np.diff(self.prices) < 0) | (np.diff(self.quantities) > 0)
        wrong[self.bounds[:-1]] = False
        if limits:
            counts = np.diff(self.bounds)
            wrong[self.bounds[:-1]] = (counts < MIN_POINTS) | (counts > limits.max_points)
            wrong |= (self.prices < limits.min_cents) | (self.prices > limits.max_cents)
            wrong |= abs(self.quantities) > MAX_TENTHS
        orders = np.searchsorted(self.bounds, np.flatnonzero(wrong), "right") - 1
        return list(map(int, np.unique(orders)))


class Orders:
    """Some of a book's orders, each to be read at a whole price of its own."""

    def __init__(self, book: Book, places: Array) -> None:
        self._book = book
        self.starts, self.ends = book.bounds[places], book.bounds[places + 1]
        self._below = np.maximum(book.quantities[self.starts], 0)  # OPS 3/shape
        self._above = np.minimum(book.quantities[self.ends - 1], 0)

    def locate(self, prices: Array, side: Side, first: Array, last: Array) -> Array:
        """Each order's first point beyond its price, known to be from `first` to `last`."""
        beyond = prices + 1 if side == "right" else prices
        following = first
        for power in reversed(range(int((last - first).max()).bit_length())):
            further = np.minimum(following + (1 << power), last)
            following = np.where(self._book.prices[further - 1] < beyond, further, following)
        return following

    def read_before(self, following: Array, prices: Array) -> Reading:
        """The quantities, on the stretches that end at these points."""
        quantities = self._book.quantities
        numerators = np.where(following == self.starts, self._below, quantities[following - 1])
        after = quantities.take(following, mode="clip")
        widths = np.ones_like(numerators)
        moving = np.flatnonzero(numerators != after)
        beyond = following == self.ends
        sloping = moving[~beyond[moving] & (following[moving] > self.starts[moving])]
        if len(sloping):
            before, low = numerators[sloping], self._book.prices[following[sloping] - 1]
            widths[sloping] = width = self._book.prices[following[sloping]] - low
            drop = before - after[sloping]
            numerators[sloping] = before * width - drop * (prices[sloping] - low)
        return np.where(beyond, self._above, numerators), widths

    def read(self, prices: Array, side: Side) -> Reading:
        return self.read_before(self.locate(prices, side, self.starts, self.ends), prices)


def by_interval(book: Book) -> dict[int, Array]:
    """Each interval's orders, in order of submission."""
    ranked = np.argsort(book.intervals, kind="stable")
    numbers, firsts = np.unique(book.intervals[ranked], return_index=True)
    return dict(zip(numbers.tolist(), np.split(ranked, firsts[1:]), strict=False))
