"""The sum of a zone's curves in one interval: purchases less sales, which falls as the price rises.

A curve is a list of moves, each a drop in quantity along a slope or at a step. The sum is read from
a table in floats, or exactly. An exact table would not fit: its denominators grow with each slope.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import floor, lcm
from typing import NamedTuple

import numpy as np

from app.dayahead.engine.book import Array, Book
from app.dayahead.engine.coupled.blocks import Node

Exact = int | Fraction


class Moves(NamedTuple):
    """From the quantity `before` at the price `low`, to the smaller `after` at `high`."""

    low: Array
    high: Array
    before: Array
    after: Array

    def only(self, chosen: Array) -> "Moves":
        return Moves(*(column[chosen] for column in self))


def _sum_of_ratios(numerators: Sequence[int], denominators: Sequence[int]) -> Exact:
    if not numerators:
        return 0
    common = lcm(*denominators)
    parts = zip(numerators, denominators, strict=True)
    return Fraction(sum(numerator * (common // own) for numerator, own in parts), common)


def _totals(places: Array, values: Array, size: int) -> Array:
    totals = np.zeros(size, dtype=values.dtype)
    np.add.at(totals, places, values)
    return totals


class ZoneCurve:
    """A summed curve. Its stretch `n` runs from bend `n - 1` to bend `n`; the outer are open."""

    def __init__(self, moves: Moves) -> None:
        self._moves, drops = moves, moves.before - moves.after
        self._slopes = moves.only(sloping := moves.low < moves.high)
        bends = np.union1d(moves.low, moves.high)
        self.bends: list[int] = bends.tolist()
        self.size = int(drops.sum())
        self.supply = int((np.minimum(moves.before, 0) - np.minimum(moves.after, 0)).sum())
        # The stretches in which each move begins, and in which it is over.
        begun, over = (np.searchsorted(bends, end) + 1 for end in (moves.low, moves.high))
        count = len(bends) + 1
        self._steps = _totals(over[~sloping], drops[~sloping], count)
        self._unmoved = self.size - self.supply - np.cumsum(_totals(over, drops, count))
        self._starts: list[int] = (self.bends[:1] or [0]) + self.bends
        self._tabulate(begun[sloping], over[sloping], np.diff(bends, prepend=bends[:1]))
        self._known: dict[int, Exact] = {}

    def _tabulate(self, begun: Array, over: Array, widths: Array) -> None:
        """Each stretch's rate of fall, and the quantity and worth at its start."""
        levels = (self.size - self.supply - np.cumsum(self._steps)).astype(float)
        rates = np.zeros(len(levels))
        if len(begun):
            # In fixed point, so that a slope's end takes back exactly what its start added.
            scale, slopes = self.bends[-1] - self.bends[0] << 64, self._slopes
            own = (
                (slopes.before - slopes.after).astype(object) * scale // (slopes.high - slopes.low)
            )
            fine = np.cumsum(_totals(begun, own, len(levels)) - _totals(over, own, len(levels)))
            levels[1:] -= (np.cumsum(fine[:-1] * widths) / scale).astype(float)
            rates = (fine / scale).astype(float)
        spans = widths.astype(float)
        areas = np.cumsum((levels[:-1] - rates[:-1] * spans / 2) * spans)
        middles = (self._moves.low + self._moves.high).astype(float) / 2 - float(self._starts[0])
        first = middles @ (self._moves.before - self._moves.after).astype(float)
        worths = first + self.supply * self._starts[0] - np.append(0, areas)
        self._rates: Sequence[float] = array("d", rates)
        self._levels: Sequence[float] = array("d", levels)
        self._worths: Sequence[float] = array("d", worths)

    @property
    def has_slopes(self) -> bool:
        return len(self._slopes.low) > 0

    @property
    def reading_work(self) -> int:
        """What this curve adds to the counted work of finding an equilibrium."""
        return 400 if self.has_slopes else 100

    def roughly(self, price: float, *, below: bool = False) -> float:
        """The quantity just above the price, or just below it."""
        stretch = (bisect_left if below else bisect_right)(self.bends, price)
        return self._levels[stretch] - self._rates[stretch] * (price - self._starts[stretch])

    def rough_worth(self, price: float) -> float:
        stretch = bisect_right(self.bends, price)
        past = price - self._starts[stretch]
        mean = self._levels[stretch] - self._rates[stretch] * past / 2
        return self._worths[stretch] - mean * past

    def _above(self, price: int) -> Exact:
        if price not in self._known:
            quantity: Exact = int(self._unmoved[bisect_right(self.bends, price)])
            if self.has_slopes:
                on = self._slopes.only((self._slopes.low < price) & (price < self._slopes.high))
                dropped = (on.before - on.after) * (price - on.low)
                quantity -= _sum_of_ratios(dropped.tolist(), (on.high - on.low).tolist())
            self._known[price] = quantity
        return self._known[price]

    def quantities(self, price: Exact) -> tuple[Exact, Exact]:
        """The least and the most that the orders take together. They differ on a step."""
        whole = floor(price)
        least, stretch = self._above(whole), bisect_right(self.bends, whole)
        if price != whole:
            between = least + (self.quantities(whole + 1)[1] - least) * (price - whole)
            return between, between
        on_bend = stretch and self.bends[stretch - 1] == whole
        return least, least + (int(self._steps[stretch]) if on_bend else 0)

    def prices_for(self, quantity: Exact, price: Exact, limits: tuple[int, int]) -> list[Exact]:
        """The lowest and the highest price at which they take what they take at this one."""
        least, most = self.quantities(price)
        below, above = bisect_left(self.bends, price), bisect_right(self.bends, price)
        low = high = price
        if quantity == most and not self._rates[below]:
            low = self.bends[below - 1] if below else limits[0]
        if quantity == least and not self._rates[above]:
            high = self.bends[above] if above < len(self.bends) else limits[1]
        return [low, high]

    def worth(self, price: Exact) -> Exact:
        """What the orders gain at this price, plus the `cost` of all that they offer."""
        whole, moves = floor(price), self._moves
        ahead = moves.only(moves.low > whole)
        drops = (ahead.before - ahead.after).astype(object)
        worth = Fraction(int(drops @ (ahead.low + ahead.high)), 2) - int(drops.sum()) * price
        on = self._slopes.only((self._slopes.low <= whole) & (whole < self._slopes.high))
        drops, ends = (on.before - on.after).astype(object), on.high.astype(object)
        left = ends * price.denominator - price.numerator
        triangles = _sum_of_ratios((drops * left * left).tolist(), (on.high - on.low).tolist())
        return worth + Fraction(triangles, 2 * price.denominator**2) + self.supply * price

    def cost(self) -> Exact:
        """What all that is offered for sale would cost at the prices asked."""
        sales = self._moves.only(self._moves.after < 0)
        sold = (np.minimum(sales.before, 0) - sales.after).astype(object)
        # A slope through zero sells only along its last part.
        widths, drops = sales.high - sales.low, sales.before - sales.after
        part = sold != drops
        cheaper = _sum_of_ratios((sold * sold * widths)[part].tolist(), drops[part].tolist())
        return int(sold @ sales.high) - Fraction(int((sold * widths)[~part].sum()) + cheaper, 2)


def _moves_of(book: Book) -> tuple[Moves, Array]:
    """All moves, and the order of each. A curve's ends step from or to zero (OPS 3/shape)."""
    prices, quantities = book.prices, book.quantities
    firsts, lasts = book.bounds[:-1], book.bounds[1:] - 1
    orders = np.repeat(np.arange(len(firsts)), np.diff(book.bounds))
    inner = np.flatnonzero((np.diff(quantities) < 0) & (np.diff(orders) == 0))
    firsts, lasts = firsts[quantities[firsts] < 0], lasts[quantities[lasts] > 0]
    starts = np.concatenate([inner, firsts, lasts])
    ends = np.concatenate([inner + 1, firsts, lasts])
    before, after = quantities[starts], quantities[ends]
    before[len(inner) : len(inner) + len(firsts)] = 0
    after[len(inner) + len(firsts) :] = 0
    return Moves(prices[starts], prices[ends], before, after), orders[starts]


def zone_curves(book: Book, orders: Mapping[Node, Sequence[int]]) -> dict[Node, ZoneCurve]:
    """Each node's summed curve. `orders` gives the places of its orders in the book."""
    moves, owners = _moves_of(book)
    node_of = np.zeros(len(book.intervals), dtype=np.int64)
    for place, own in enumerate(orders.values()):
        node_of[own] = place
    ranked = np.argsort(node_of[owners], kind="stable")
    bounds = np.searchsorted(node_of[owners][ranked], np.arange(len(orders) + 1))
    return {
        node: ZoneCurve(moves.only(ranked[bounds[place] : bounds[place + 1]]))
        for place, node in enumerate(orders)
    }
