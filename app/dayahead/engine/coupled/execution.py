"""One interval's flows and orders' quantities, in whole units.

Where the prices leave a choice, as much as possible is traded, then as little as possible flows.
What is still open favours the zones and links that come first by name. Within a zone, orders share
as they do without coupling.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from app.core.exact import round_half_up
from app.dayahead.engine.book import Array, Book, Orders
from app.dayahead.engine.coupled.market import Outcome
from app.dayahead.engine.sharing import Execution, execute, over_one_denominator


class _Taking(NamedTuple):
    """The least and the most that each of a zone's orders takes at its price."""

    least: Array
    most: Array
    denominator: int

    def net_purchases(self) -> tuple[int, int, int]:
        """In whole units: the least, that at which every order trades all it can, and the most."""
        least, most, denominator = self
        fullest = most[least >= 0].sum() + least[(most <= 0) & (least < 0)].sum()
        low, full, high = (
            Fraction(int(n), denominator) for n in (least.sum(), fullest, most.sum())
        )
        return floor(low), round_half_up(full), ceil(high)


def _taking(book: Book, places: Sequence[int], price: Fraction) -> _Taking:
    if not places:
        return _Taking(np.zeros(0, dtype=int), np.zeros(0, dtype=int), 1)
    orders, whole = Orders(book, np.array(places)), floor(price)
    below, above = (np.full(len(places), n, book.prices.dtype) for n in (whole, ceil(price)))
    readings = orders.read(below, "right"), orders.read(above, "left")
    (first, second), denominator = over_one_denominator(*readings)
    if price == whole:
        return _Taking(first, second, denominator)
    share, parts = (price - whole).as_integer_ratio()
    between = first.astype(object) * (parts - share) + second.astype(object) * share
    return _Taking(between, between, denominator * parts)


@dataclass
class _Arc:
    source: int
    target: int
    capacity: int
    cost: int
    flow: int = 0


def _ways(arcs: Sequence[_Arc]) -> Iterator[tuple[int, int, _Arc, int]]:
    """Where more can be sent: along an arc (1), or back against its flow (-1)."""
    for arc in arcs:
        if arc.flow < arc.capacity:
            yield arc.source, arc.target, arc, 1
        if arc.flow:
            yield arc.target, arc.source, arc, -1


def _send_at_least_cost(arcs: Sequence[_Arc], surpluses: list[int]) -> None:
    """Until no place has a surplus, each time along a cheapest path to one that lacks."""
    while (start := next((n for n, left in enumerate(surpluses) if left > 0), None)) is not None:
        costs, ways, improved = {start: 0}, list(_ways(arcs)), True
        last: dict[int, tuple[int, _Arc, int]] = {}
        while improved:
            improved = False
            for source, target, arc, sign in ways:
                if source in costs:
                    cost = costs[source] + sign * arc.cost
                    if target not in costs or cost < costs[target]:
                        costs[target], last[target], improved = cost, (source, arc, sign), True
        place = end = min((n for n in costs if surpluses[n] < 0), key=costs.__getitem__)
        path = []
        while place != start:
            place, arc, sign = last[place]
            path.append((arc, sign))
        rooms = (arc.capacity - arc.flow if sign > 0 else arc.flow for arc, sign in path)
        quantity = min(surpluses[start], -surpluses[end], *rooms)
        for arc, sign in path:
            arc.flow += sign * quantity
        surpluses[start] -= quantity
        surpluses[end] += quantity


def _flows(outcome: Outcome, takings: Sequence[_Taking]) -> dict[tuple[int, int], int]:
    prices, capacities = outcome.equilibrium.middle, outcome.network.capacities
    flows = {(a, b): mw if prices[a] < prices[b] else 0 for (a, b), mw in capacities.items()}
    free = sorted((a, b) for a, b in capacities if prices[a] == prices[b])
    # One more place takes what a zone's orders do not sell, and gives what they do not buy.
    hub, surpluses, arcs = len(takings), [], []
    link_cost = 2 ** (2 * hub + len(free) + 1)  # more than all ranks together
    for zone, (taking, blocks) in enumerate(zip(takings, outcome.blocks, strict=True)):
        least, fullest, most = taking.net_purchases()
        surpluses.append(-fullest - blocks)
        cost = link_cost * (len(free) + 1) + 2 ** (len(free) + 2 * (hub - 1 - zone))
        arcs += [_Arc(zone, hub, most - fullest, cost), _Arc(hub, zone, fullest - least, cost)]
    for (source, target), flow in flows.items():
        surpluses[source] -= flow
        surpluses[target] += flow
    links = [_Arc(a, b, capacities[a, b], link_cost + 2**rank) for rank, (a, b) in enumerate(free)]
    _send_at_least_cost(arcs + links, [*surpluses, -sum(surpluses)])
    return flows | {(link.source, link.target): link.flow for link in links}


def executed(
    book: Book, orders: Sequence[Sequence[int]], outcome: Outcome
) -> tuple[list[Execution], dict[tuple[int, int], int]]:
    """Each zone's execution of its orders, which are given by their places; and the flows."""
    zones = zip(orders, outcome.equilibrium.middle, strict=True)
    takings = [_taking(book, places, price) for places, price in zones]
    flows, nets = _flows(outcome, takings), [-blocks for blocks in outcome.blocks]
    for (source, target), flow in flows.items():
        nets[source] -= flow
        nets[target] += flow
    return [execute(*taking, net) for taking, net in zip(takings, nets, strict=True)], flows
