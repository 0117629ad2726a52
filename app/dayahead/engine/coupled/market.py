"""A day's zones and lots, and what follows exactly from one choice of lots."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from app.core.exact import round_half_up
from app.dayahead.engine.coupled.blocks import Lot, Node
from app.dayahead.engine.coupled.equilibrium import Equilibrium, Network, equilibrium
from app.dayahead.engine.coupled.pricing import PriceRanges
from app.dayahead.engine.coupled.zone_curves import Exact

MAX_REMEMBERED = 100_000  # zones' outcomes, which bounds the search's memory


def _whole(price: Exact) -> int:
    return price if isinstance(price, int) else round_half_up(price)


@dataclass(frozen=True)
class Outcome:
    """One interval, with what the blocks take in each of its zones."""

    nodes: Sequence[Node]
    network: Network
    blocks: Sequence[int]
    equilibrium: Equilibrium

    @cached_property
    def ranges(self) -> PriceRanges:
        found, nodes = self.equilibrium, self.nodes
        lowest, middle, highest = (
            dict(zip(nodes, map(_whole, prices), strict=True))
            for prices in (found.lowest, found.middle, found.highest)
        )
        order = [(nodes[a], nodes[b]) for a, b in found.order]
        return PriceRanges(
            lowest, middle, highest, [(a, b) for a, b in order if highest[a] > lowest[b]]
        )

    @cached_property
    def worth(self) -> Exact:
        """The welfare, but for the blocks' own values and a constant."""
        prices = self.equilibrium.lowest
        zones = zip(self.network.curves, self.blocks, prices, strict=True)
        own = sum(curve.worth(price) - taken * price for curve, taken, price in zones)
        return own + self.network.rent(prices)

    @cached_property
    def rough_worth(self) -> float:
        prices = list(map(float, self.equilibrium.lowest))
        zones = zip(self.network.curves, self.blocks, prices, strict=True)
        links = self.network.capacities.items()
        own = sum(curve.rough_worth(price) - taken * price for curve, taken, price in zones)
        return own + sum(mw * max(prices[b] - prices[a], 0) for (a, b), mw in links)


def joined_ranges(outcomes: Collection[Outcome]) -> PriceRanges:
    ranges = [outcome.ranges for outcome in outcomes]
    return PriceRanges(
        {node: price for each in ranges for node, price in each.lowest.items()},
        {node: price for each in ranges for node, price in each.middle.items()},
        {node: price for each in ranges for node, price in each.highest.items()},
        [pair for each in ranges for pair in each.order],
    )


class Market:
    def __init__(
        self, zones: Sequence[str], networks: Mapping[int, Network], lots: Sequence[Lot]
    ) -> None:
        self.zones, self.networks, self.lots = zones, networks, lots
        self.nodes = {n: [Node(n, zone) for zone in zones] for n in networks}
        self.contested = sorted({node.interval for lot in lots for node in lot.quantities})
        self.work = 0  # spent on equilibria
        self._outcomes: dict[tuple[int, tuple[int, ...]], Outcome | None] = {}

    def outcome(self, interval: int, taken: Mapping[Node, int]) -> Outcome | None:
        """An interval's equilibrium, or None if the zones cannot balance what blocks take."""
        nodes, network = self.nodes[interval], self.networks[interval]
        blocks = tuple(taken.get(node, 0) for node in nodes)
        if (interval, blocks) not in self._outcomes:
            if len(self._outcomes) * len(nodes) > MAX_REMEMBERED:
                self._outcomes.clear()
            found = equilibrium(network, blocks)
            self._outcomes[interval, blocks] = (
                Outcome(nodes, network, blocks, found) if found else None
            )
            self.work += sum(curve.reading_work for curve in network.curves)
        return self._outcomes[interval, blocks]

    def taken_by(self, lots: Iterable[int]) -> dict[Node, int]:
        taken: dict[Node, int] = {}
        for place in lots:
            for node, quantity in self.lots[place].quantities.items():
                taken[node] = taken.get(node, 0) + quantity
        return taken

    def welfare(self, outcomes: Mapping[int, Outcome], accepted: Iterable[int]) -> int:
        """The day's welfare. Intervals are rounded to a billionth, as an exact sum is long."""
        costs = {n: sum(curve.cost() for curve in self.networks[n].curves) for n in outcomes}
        fine = sum(round((each.worth - costs[n]) * 10**9) for n, each in outcomes.items())
        return round_half_up(Fraction(fine, 10**9)) + sum(self.lots[n].value for n in accepted)
