"""All orders of a day as arrays, and reading many of their curves at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from app.dayahead.engine.curves import MAX_TENTHS, MIN_POINTS, Curve, Limits

Array = NDArray[Any]  # of 64-bit integers, or of Python's where those could overflow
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
        """From each order's interval and curve."""
        listed = list(orders)
        points = [point for _interval, curve in listed for point in curve]
        prices, quantities = np.array(points, dtype=object).reshape(-1, 2).T
        bounds = [0, *accumulate(len(curve) for _interval, curve in listed)]
        return cls(np.array([n for n, _curve in listed]), np.array(bounds), prices, quantities)

    def curve(self, order: int) -> Curve:
        span = slice(self.bounds[order], self.bounds[order + 1])
        return list(zip(self.prices[span].tolist(), self.quantities[span].tolist(), strict=True))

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


class Reader:
    """Finds each order's quantity at a whole price, by one search through all points."""

    def __init__(self, book: Book) -> None:
        self.starts, self.ends = book.bounds[:-1], book.bounds[1:]
        self.lowest = int(book.prices[self.starts].min())
        self.highest = int(book.prices[self.ends - 1].max())
        first, last = book.quantities[self.starts], book.quantities[self.ends - 1]
        count, span = len(self.starts), self.highest - self.lowest + 3
        size = max(int(first.max()), -int(last.min()), 1)
        # NumPy overflows in silence, so numbers that could get near its limit stay Python's.
        greatest = max(size * span * FINE, size * count * FINE, size * size * count)
        greatest = max(greatest, span * count + abs(self.lowest))
        self.kind = np.dtype(np.int64 if greatest < 2**61 else object)
        self.prices = book.prices.astype(self.kind, copy=False)
        self.quantities = book.quantities.astype(self.kind, copy=False)
        self._below = np.maximum(first.astype(self.kind), 0)  # OPS 3/shape
        self._above = np.minimum(last.astype(self.kind), 0)
        # Each order's prices are lifted above those of the one before, so all keys rise.
        self._lifts = np.arange(count).astype(self.kind) * span
        self._keys = np.repeat(self._lifts, self.ends - self.starts)
        self._keys += self.prices

    def read(self, orders: Array, prices: Array, side: Side) -> tuple[Array, Array]:
        """Numerators and denominators. A price is at most one unit beyond the book's own."""
        following = np.searchsorted(self._keys, self._lifts[orders] + prices, side)
        below, above = following == self.starts[orders], following == self.ends[orders]
        before = self.quantities.take(following - 1, mode="clip")
        drops = before - self.quantities.take(following, mode="clip")
        numerators = np.where(
            below, self._below[orders], np.where(above, self._above[orders], before)
        )
        widths = np.ones_like(numerators)
        if len(sloping := np.flatnonzero((drops != 0) & ~(below | above))):
            ends = following[sloping]
            low = self.prices[ends - 1]
            widths[sloping] = self.prices[ends] - low
            numerators[sloping] *= widths[sloping]
            numerators[sloping] -= drops[sloping] * (prices[sloping] - low)
        return numerators, widths


def by_interval(book: Book) -> dict[int, Array]:
    """Each interval's orders, in order of submission."""
    ranked = np.argsort(book.intervals, kind="stable")
    numbers, firsts = np.unique(book.intervals[ranked], return_index=True)
    return dict(zip(numbers.tolist(), np.split(ranked, firsts[1:]), strict=False))
