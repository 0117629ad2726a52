"""Whole prices at which no accepted block loses, among those that balance the zones.

The published prices are the middles of their ranges if that will do. Otherwise the greatest
distance from a middle is made least, and then each price's own in turn, by interval and zone; of
two equally near, the higher is taken.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from app.dayahead.engine.coupled import solver
from app.dayahead.engine.coupled.blocks import Lot, Node, family_of

Prices = Mapping[Node, int]


class Budget(NamedTuple):
    """What a family can pay: its quantities at the prices must not come to more than its value."""

    quantities: Mapping[Node, int]
    value: int

    def gain(self, prices: Prices) -> int:
        return self.value - sum(mw * prices[node] for node, mw in self.quantities.items())

    def best_gain(self, lowest: Prices, highest: Prices) -> int:
        return self.value - sum(
            mw * (lowest if mw > 0 else highest)[node] for node, mw in self.quantities.items()
        )


def budgets_of(lots: Sequence[Lot], accepted: Sequence[bool]) -> dict[int, Budget]:
    """The budget of each accepted lot together with its accepted descendants, by its place."""
    budgets = {}
    for place in (place for place, taken in enumerate(accepted) if taken):
        family = [lots[member] for member in family_of(lots, place, accepted)]
        quantities = defaultdict[Node, int](int)
        for lot in family:
            for node, quantity in lot.quantities.items():
                quantities[node] += quantity
        budgets[place] = Budget(quantities, sum(lot.value for lot in family))
    return budgets


@dataclass(frozen=True)
class PriceRanges:
    """The whole prices at which the zones of some intervals balance."""

    lowest: Prices
    middle: Prices
    highest: Prices
    order: Sequence[tuple[Node, Node]]  # the first is no dearer than the second

    def allow(self, prices: Prices, budgets: Iterable[Budget]) -> bool:
        return (
            all(self.lowest[node] <= price <= self.highest[node] for node, price in prices.items())
            and all(prices[cheaper] <= prices[dearer] for cheaper, dearer in self.order)
            and all(budget.gain(prices) >= 0 for budget in budgets)
        )

    def between(self, nodes: Iterable[Node], least: int, most: int) -> Self:
        """These ranges, with the given nodes held from `least` to `most` above their middles."""
        lowest, highest = dict(self.lowest), dict(self.highest)
        for node in nodes:
            lowest[node] = max(lowest[node], self.middle[node] + least)
            highest[node] = min(highest[node], self.middle[node] + most)
        return replace(self, lowest=lowest, highest=highest)

    def _open_for(self, budgets: Collection[Budget]) -> Self:
        """Only the prices that can move, in the intervals that these budgets depend on."""
        intervals = {node.interval for budget in budgets for node in budget.quantities}
        nodes = [n for n in self.middle if n.interval in intervals]
        lowest, middle, highest = (
            {node: prices[node] for node in nodes}
            for prices in (self.lowest, self.middle, self.highest)
        )
        order = [(a, b) for a, b in self.order if a in middle and highest[a] > lowest[b]]
        return replace(self, lowest=lowest, middle=middle, highest=highest, order=order)

    def _solved(self, budgets: Collection[Budget]) -> Prices | None:
        """Ask the solver for prices, as distances from the middles, which are exact as floats."""
        middle, places = self.middle, {node: place for place, node in enumerate(self.middle)}
        rows = [
            *(({places[a]: 1, places[b]: -1}, middle[b] - middle[a]) for a, b in self.order),
            *(({places[n]: mw for n, mw in b.quantities.items()}, b.gain(middle)) for b in budgets),
        ]
        bounds = [(self.lowest[n] - middle[n], self.highest[n] - middle[n]) for n in middle]
        if (distances := solver.whole_solution(bounds, rows)) is None:
            return None
        prices = {node: middle[node] + distances[place] for node, place in places.items()}
        if not self.allow(prices, budgets):
            raise solver.Undecided
        return prices

    def any_prices(self, budgets: Collection[Budget]) -> Prices | None:
        """Some prices that exceed no budget. Raises `Undecided` if the solver cannot tell."""
        if any(budget.best_gain(self.lowest, self.highest) < 0 for budget in budgets):
            return None
        for prices in (self.middle, self.highest, self.lowest):
            if self.allow(prices, budgets):
                return prices
        return self._solved(budgets)

    def _narrowed(
        self, nodes: Collection[Node], budgets: Collection[Budget], known: Prices
    ) -> tuple[Self, int, Prices]:
        """These nodes as near their middles as can be: the ranges, how near, and valid prices."""

        def suffices(distance: int) -> bool:
            nonlocal known
            found = self.between(nodes, -distance, distance).any_prices(budgets)
            known = found or known
            return found is not None

        reach = max(abs(known[node] - self.middle[node]) for node in nodes)
        distance = (
            0 if not reach or suffices(0) else bisect_left(range(reach), True, 1, key=suffices)
        )
        return self.between(nodes, -distance, distance), distance, known

    def published(self, budgets: Collection[Budget], valid: Prices) -> Prices:
        """The prices that the module's reading picks, given any that are valid."""
        if self.allow(self.middle, budgets):
            return self.middle
        at_risk = [each for each in budgets if each.best_gain(self.highest, self.lowest) < 0]
        ranges = self._open_for(at_risk)
        known: Prices = {node: valid[node] for node in ranges.middle}
        try:
            ranges, _distance, known = ranges._narrowed(list(known), at_risk, known)
            for node in sorted(known):
                if ranges.lowest[node] == ranges.highest[node]:
                    continue
                if ranges.allow(moved := {**known, node: ranges.middle[node]}, at_risk):
                    known = moved
                ranges, distance, known = ranges._narrowed([node], at_risk, known)
                if known[node] < ranges.middle[node] + distance == ranges.highest[node]:
                    known = ranges.between([node], distance, distance).any_prices(at_risk) or known
                distance = known[node] - ranges.middle[node]
                ranges = ranges.between([node], distance, distance)
        except solver.Undecided:
            pass  # `known` is valid, though perhaps not the nearest
        return {**self.middle, **known}
