"""Upper bounds on the welfare of all choices that a branch of the search leaves open.

At any prices, no choice yields more than if every curve, link and lot did what is best for itself.
A linear program, with lots divisible and curves coarse far from the expected price, only proposes
the prices. The bound is then taken from the true curves, so it holds whatever the solver does.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.dayahead.engine.book import Array
from app.dayahead.engine.coupled.market import Market
from app.dayahead.engine.coupled.solver import LinearProgram, Row
from app.dayahead.engine.coupled.zone_curves import Exact, ZoneCurve

_ROUGHNESS = 1e-11  # of all quantities times the prices: far more than the error of the sums
_NEAR = [sign * n for n in (1, 2, 3, 4, 5, 6, 8, 11, 16, 25, 50, 150, 600) for sign in (1, -1)]
_SPREAD = [sign * 1.6**-n for n in range(3, 22) for sign in (1, -1)]  # parts of the prices' range


class Bound(NamedTuple):
    welfare: float
    shares: Array  # of each lot that the linear program accepts
    gains: Array  # what accepting each lot adds to the bound
    prices: Array
    tolls: Array  # the price of each rule among the lots


def _pieces(curve: ZoneCurve, centre: float) -> Iterator[tuple[float, float]]:
    """Price and quantity of steps that follow the curve, closely near the centre."""
    if not (bends := curve.bends):
        return
    place = bisect_left(bends, centre)
    grid = {bends[min(max(place + n, 0), len(bends) - 1)] for n in (0, *_NEAR)}
    prices: set[float] = {*grid, bends[0], bends[-1]}
    if curve.has_slopes:
        prices.update(centre + part * (bends[-1] - bends[0]) for part in (0, *_SPREAD))
    points = [
        (price, curve.roughly(price, below=below))
        for price in sorted(prices)
        for below in (True, False)
    ]
    for (low, before), (high, after) in pairwise(points):
        if before - after > _ROUGHNESS * curve.size:
            yield (low + high) / 2, before - after


class Bounds:
    def __init__(self, market: Market, rules: Sequence[Row]) -> None:
        """`rules` say which lots need or exclude one another."""
        self._lots, self._rules = market.lots, rules
        self._networks = [market.networks[n] for n in market.contested]
        self._curves = [curve for network in self._networks for curve in network.curves]
        nodes = [node for n in market.contested for node in market.nodes[n]]
        self._rows = {node: row for row, node in enumerate(nodes)}
        self._zones = len(market.zones)
        links = [
            (n * self._zones + a, n * self._zones + b, mw)
            for n, network in enumerate(self._networks)
            for (a, b), mw in network.capacities.items()
        ]
        self._sources, self._targets = (
            np.array([ends for *ends, _mw in links], int).reshape(-1, 2).T
        )
        self._capacities = np.array([mw for *_ends, mw in links], dtype=float)

        # Each lot's factor in each row: the nodes' balances, and then the rules.
        self._factors = [
            {self._rows[n]: mw for n, mw in lot.quantities.items()} for lot in self._lots
        ]
        for row, (factors, _most) in enumerate(rules, len(nodes)):
            for lot, factor in factors.items():
                self._factors[lot][row] = factor
        entries = [(lot, *each) for lot, own in enumerate(self._factors) for each in own.items()]
        self._entries = np.array(entries, dtype=float).T
        self._values = np.array([lot.value for lot in self._lots], dtype=float)
        self._allowances = np.array([most for _factors, most in rules], dtype=float)

        self._reach = max(1, *map(abs, self._networks[0].limits))
        sizes = [abs(mw) for lot in self._lots for mw in lot.quantities.values()]
        size = sum(curve.size for curve in self._curves) + sum(sizes)
        self._unit = max(1, size / 1e7, *sizes) / 100  # so that the solver meets moderate numbers
        self.doubt = _ROUGHNESS * size * self._reach
        self.work = 0

    def centre_on(self, prices: Sequence[float]) -> None:
        """Build the linear program, with each node's curve finest around its price."""
        unit, cent, count = self._unit, self._reach / 1000, len(self._curves)
        balances = [(curve.supply / unit,) * 2 for curve in self._curves]
        self._program = program = LinearProgram(balances + [(-np.inf, m) for m in self._allowances])

        def add(values: Array, most: Array, rows: Sequence[dict[int, float]]) -> None:
            program.add(values / cent, (np.zeros(len(values)), most), rows)

        factors = [
            {r: f / unit if r < count else f for r, f in own.items()} for own in self._factors
        ]
        add(self._values / unit, np.ones(len(factors)), factors)
        links = [{a: 1.0, b: -1.0} for a, b in zip(self._sources, self._targets, strict=True)]
        add(np.zeros(len(links)), self._capacities / unit, links)
        for row, (curve, centre) in enumerate(zip(self._curves, prices, strict=True)):
            values, quantities = np.array(list(_pieces(curve, centre))).reshape(-1, 2).T
            add(values, quantities / unit, [{row: 1.0}] * len(values))
        # Power from nowhere and to nowhere, at a forbidding price, keeps the program solvable.
        spare = [{row: sign} for row in range(count) for sign in (1.0, -1.0)]
        add(np.full(len(spare), -20.0 * self._reach), np.full(len(spare), np.inf), spare)
        self.work += 10 * program.width

    def of(self, accepted: Array, possible: Array) -> Bound:
        shares, duals, steps = self._program.solve(accepted.astype(float), possible.astype(float))
        self.work += 500 + self._program.width + steps * (10 + self._program.width // 500)
        count, cent = len(self._curves), self._reach / 1000
        prices = np.clip(duals[:count] * cent, -20 * self._reach, 20 * self._reach)
        tolls = np.maximum(duals[count:], 0) * cent * self._unit
        lots, rows, factors = self._entries
        charges = factors * np.append(prices, tolls)[rows.astype(int)]
        gains = self._values - np.bincount(lots.astype(int), charges, len(self._lots))
        welfare = (
            sum(map(ZoneCurve.rough_worth, self._curves, prices.tolist()))
            + self._capacities @ np.maximum(prices[self._targets] - prices[self._sources], 0)
            + self._allowances @ tolls
            + gains[accepted | (possible & (gains > 0))].sum()
        )
        return Bound(welfare, shares, gains, prices, tolls)

    def exactly(self, bound: Bound, accepted: Array, possible: Array) -> Exact:
        """The bound at the nearest whole prices, for where floats cannot tell it from a tie."""
        prices, tolls = ([round(n) for n in each.tolist()] for each in (bound.prices, bound.tolls))
        self.work += 200 * len(prices)
        charges = prices + tolls
        welfare = sum(map(ZoneCurve.worth, self._curves, prices))
        for place, network in enumerate(self._networks):
            welfare += network.rent(prices[place * self._zones : (place + 1) * self._zones])
        welfare += sum(
            most * toll for (_factors, most), toll in zip(self._rules, tolls, strict=True)
        )
        for place in np.flatnonzero(possible).tolist():
            own = self._factors[place].items()
            gain = self._lots[place].value - sum(factor * charges[row] for row, factor in own)
            welfare += gain if accepted[place] else max(gain, 0)
        return welfare
