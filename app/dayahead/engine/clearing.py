"""Where supply meets demand, and what each order then trades (OPS 5, OPS 6).

The sum of an interval's curves never rises with the price, and it bends only at whole prices. So
all intervals are bisected together for the whole price at which their sum stops being positive,
and each is then finished in fractions over one denominator. No float is used.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from app.core.exact import round_half_up
from app.dayahead.engine.book import FINE, Array, Book, Orders, Reading, Side, by_interval
from app.dayahead.engine.sharing import execute, over_one_denominator


@dataclass(frozen=True, slots=True)
class Clearing:
    """The result of one interval."""

    meeting: tuple[Fraction, Fraction] | None  # the prices between which the curves meet
    volume: int
    positions: dict[int, int]  # of each of the interval's orders, by its place in the book
    curtailed: bool = False
    settled: int | None = None  # the price, where blocks decide which of the range it is

    @property
    def exact_price(self) -> Fraction | None:
        return (self.meeting[0] + self.meeting[1]) / 2 if self.meeting else None

    @property
    def price(self) -> int | None:
        if self.settled is not None:
            return self.settled
        return None if (exact := self.exact_price) is None else round_half_up(exact)


class _Intervals:
    """Some intervals, each read at a price of its own."""

    def __init__(self, book: Book, orders: Sequence[Array]) -> None:
        self._book = book
        self._orders = Orders(book, np.concatenate(orders))
        self._counts = np.array([len(each) for each in orders])
        self._firsts = np.cumsum(self._counts) - self._counts
        self._spans = list(map(slice, self._firsts, self._firsts + self._counts))

    def readings(self, prices: Array, side: Side) -> list[Reading]:
        numerators, widths = self._orders.read(np.repeat(prices, self._counts), side)
        return [(numerators[span], widths[span]) for span in self._spans]

    def _signs(self, numerators: Array, widths: Array) -> Array:
        """The sign of each interval's purchases less its sales."""
        if widths.max() == 1:
            return np.asarray(np.sign(np.add.reduceat(numerators, self._firsts)))
        fine = numerators * FINE
        floors = fine // widths
        sums = np.add.reduceat(floors, self._firsts)
        cut = np.add.reduceat(floors * widths != fine, self._firsts, dtype=np.int64)
        signs: Array = np.sign(sums)
        # Each floor lost less than 1. Only where that could change the sign is the sum made exact.
        for place in np.flatnonzero((sums <= 0) & (sums + cut > 0)):
            span = self._spans[place]
            (exact,), _common = over_one_denominator((numerators[span], widths[span]))
            signs[place] = np.sign(exact.sum())
        return signs

    def first_price_with_sign_below(self, sign: int, side: Side) -> tuple[Array, Array]:
        """Each interval's lowest price at which its net demand has a lower sign, and that sign.

        Where there is none, the price is one more than the book's highest.
        """
        lowest, highest = self._book.price_range()
        low = np.full(len(self._spans), lowest, dtype=self._book.prices.dtype)
        high, signs_at_high = np.full_like(low, highest + 1), np.full_like(low, -1)
        # As an interval's range of prices narrows, so does each order's range of points.
        first, last = self._orders.starts, self._orders.ends
        while (searching := low < high).any():
            middle = (low + high) // 2
            prices = np.repeat(middle, self._counts)
            following = self._orders.locate(prices, side, first, last)
            signs = self._signs(*self._orders.read_before(following, prices))
            found = (signs < sign) | ~searching
            low, high = np.where(found, low, middle + 1), np.where(found, middle, high)
            signs_at_high = np.where(found & searching, signs, signs_at_high)
            lower = np.repeat(found, self._counts)
            first, last = np.where(lower, first, following), np.where(lower, following, last)
        return low, signs_at_high


def _execute(
    orders: Array,
    meeting: tuple[Fraction, Fraction],
    bounds: tuple[Array, Array],
    denominator: int,
    price_limits: tuple[int | None, int | None],
) -> Clearing:
    """Share out an interval. `bounds` are the least and most that each order takes."""
    done = execute(*bounds, denominator)
    if not done.bought:
        return Clearing(None, 0, dict.fromkeys(orders.tolist(), 0))
    positions = dict(zip(orders.tolist(), done.positions.tolist(), strict=True))
    return Clearing(meeting, done.bought, positions, done.is_curtailed(meeting, price_limits))


def clear(
    book: Book, min_price: int | None = None, max_price: int | None = None
) -> dict[int, Clearing]:
    """Clear each interval that has orders. The two prices only tell what is curtailment."""
    if not (orders := by_interval(book)):
        return {}
    book, groups = book.without_overflow(), list(orders.values())
    intervals = _Intervals(book, groups)
    starts, signs = intervals.first_price_with_sign_below(1, "right")
    ends = starts.copy()
    if len(level := np.flatnonzero(signs == 0)):
        balanced = _Intervals(book, [groups[place] for place in level])
        ends[level] = balanced.first_price_with_sign_below(0, "left")[0] - 1

    results = {}
    for number, start, end, earlier, before, after in zip(
        orders,
        starts.tolist(),
        ends.tolist(),
        intervals.readings(starts - 1, "right"),
        intervals.readings(starts, "left"),
        intervals.readings(starts, "right"),
        strict=True,
    ):
        (above, most, least), denominator = over_one_denominator(earlier, before, after)
        meeting = Fraction(start), Fraction(end)
        if (shortfall := -int(most.sum())) > 0:  # slopes cross between two whole prices
            excess = int(above.sum())
            meeting = (start - Fraction(shortfall, excess + shortfall),) * 2
            least = most = above * shortfall + most * excess
            denominator *= excess + shortfall
        elif end > start:  # inside the range no curve moves
            most = least
        results[number] = _execute(
            orders[number], meeting, (least, most), denominator, (min_price, max_price)
        )
    return results
