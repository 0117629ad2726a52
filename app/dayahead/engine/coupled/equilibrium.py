"""The prices at which one interval's zones balance, given what the accepted blocks take.

All zones are first tried at one price. If the links cannot carry what that asks of them, the full
ones cut the zones into a dearer and a cheaper part, and each part is tried again alone.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from app.dayahead.engine.coupled.zone_curves import Exact, ZoneCurve

Capacities = Mapping[tuple[int, int], int]  # from one zone's place to another's

_ROUGHNESS = 1e-9  # of a curve's size: far more than the error of its table


@dataclass(frozen=True)
class Network:
    """The zones and links of one interval. A zone is known by its place in `curves`."""

    curves: Sequence[ZoneCurve]
    capacities: Capacities
    limits: tuple[int, int]  # the lowest and the highest price

    @cached_property
    def neighbours(self) -> list[list[int]]:
        zones, linked = range(len(self.curves)), self.capacities
        return [[b for b in zones if linked.get((a, b)) or linked.get((b, a))] for a in zones]

    def rent(self, prices: Sequence[Exact]) -> Exact:
        """The congestion income, if every link toward a higher price is full."""
        return sum(mw * max(prices[b] - prices[a], 0) for (a, b), mw in self.capacities.items())


@dataclass(frozen=True)
class Equilibrium:
    """Any prices within these ranges that keep this order balance the zones, and no others do."""

    lowest: Sequence[Exact]
    highest: Sequence[Exact]
    order: Sequence[tuple[int, int]]  # zones of which the first is no dearer than the second

    @cached_property
    def middle(self) -> list[Fraction]:
        ranges = zip(self.lowest, self.highest, strict=True)
        return [Fraction(low + high, 2) for low, high in ranges]


class _Balancing:
    def __init__(self, network: Network, blocks: Sequence[int]) -> None:
        self._network = network
        self.taken: list[Exact] = [-quantity for quantity in blocks]  # left for the curves to buy
        self.prices: list[Exact] = [0] * len(blocks)
        self.room: dict[tuple[int, int], Exact] = {
            (a, b): network.capacities.get((a, b), 0)
            for a, others in enumerate(network.neighbours)
            for b in others
        }

    def _send(self, source: int, target: int, quantity: Exact) -> None:
        self.room[source, target] -= quantity
        self.room[target, source] += quantity
        self.taken[source] -= quantity
        self.taken[target] += quantity

    def _common_price(self, zones: Collection[int]) -> Exact | None:
        curves, (lowest, highest) = [self._network.curves[z] for z in zones], self._network.limits
        available = sum(self.taken[zone] for zone in zones)
        rough, doubt = float(available), _ROUGHNESS * sum(curve.size for curve in curves)

        def excess(price: int, end: int) -> Exact:
            return sum(curve.quantities(price)[end] for curve in curves) - available

        def is_met(price: int) -> bool:
            guess = sum([curve.roughly(price) for curve in curves]) - rough
            return guess < 0 if abs(guess) > doubt else excess(price, 0) <= 0

        price, beyond = lowest, highest + 1
        while price < beyond:
            middle = (price + beyond) // 2
            price, beyond = (price, middle) if is_met(middle) else (middle + 1, beyond)
        if price > highest:
            return None
        if (shortfall := -excess(price, 1)) <= 0:
            return price
        if price == lowest:
            return None
        return price - Fraction(shortfall, excess(price - 1, 0) + shortfall)

    def _reach(self, starts: Sequence[int], zones: Collection[int], sign: int) -> dict[int, int]:
        """The zones that these can send to (1) or get from (-1), each with the one before it."""
        before = dict.fromkeys(starts, -1)
        for zone in (waiting := list(starts)):
            for other in self._network.neighbours[zone]:
                link = (zone, other) if sign > 0 else (other, zone)
                if other in zones and other not in before and self.room[link]:
                    before[other] = zone
                    waiting.append(other)
        return before

    def _shift(self, bounds: Mapping[int, Exact], sign: int) -> Collection[int]:
        """Move power until no zone has more (1) or less (-1) than its bound; give those stuck."""

        def over(zone: int) -> Exact:
            return sign * (self.taken[zone] - bounds[zone])

        while True:
            before = self._reach([zone for zone in bounds if over(zone) > 0], bounds, sign)
            if (end := next((zone for zone in before if over(zone) < 0), None)) is None:
                return before.keys()
            links, start = [], end
            while before[start] >= 0:
                links.append((before[start], start) if sign > 0 else (start, before[start]))
                start = before[start]
            quantity = min(over(start), -over(end), *(self.room[link] for link in links))
            for link in links:
                self._send(*link, quantity)

    def settle(self, zones: Collection[int]) -> bool:
        """Price these zones. False if blocks ask more than curves and links can give or take."""
        if (price := self._common_price(zones)) is None:
            return False
        taking = {zone: self._network.curves[zone].quantities(price) for zone in zones}
        least, most = ({zone: taking[zone][end] for zone in zones} for end in (0, 1))
        if apart := self._shift(least, -1) or self._shift(most, 1):
            return self.settle(apart) and self.settle([z for z in zones if z not in apart])
        for zone in zones:
            self.prices[zone] = price
        return True


def equilibrium(network: Network, blocks: Sequence[int]) -> Equilibrium | None:
    """The prices that balance each zone's net purchase by `blocks`, or None if none do."""
    state = _Balancing(network, blocks)
    if not state.settle(range(len(blocks))):
        return None
    own = zip(network.curves, state.taken, state.prices, strict=True)
    ranges = [curve.prices_for(taken, price, network.limits) for curve, taken, price in own]
    lowest, highest = [low for low, _high in ranges], [high for _low, high in ranges]
    # Power that could still flow from a zone would, if the other end were dearer.
    order = [(target, source) for (source, target), room in state.room.items() if room]
    while unsettled := [
        (a, b) for a, b in order if lowest[a] > lowest[b] or highest[a] > highest[b]
    ]:
        for cheaper, dearer in unsettled:
            lowest[dearer] = max(lowest[dearer], lowest[cheaper])
            highest[cheaper] = min(highest[cheaper], highest[dearer])
    return Equilibrium(lowest, highest, order)
