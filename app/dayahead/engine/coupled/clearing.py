"""A day's auction with blocks, and with zones that trade over links."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from app.dayahead.engine.book import Book
from app.dayahead.engine.coupled.blocks import Block, Link, Lot, Node, block_breaches, lots_of
from app.dayahead.engine.coupled.equilibrium import Network
from app.dayahead.engine.coupled.execution import executed
from app.dayahead.engine.coupled.market import Market, Outcome, joined_ranges
from app.dayahead.engine.coupled.pricing import Prices, budgets_of
from app.dayahead.engine.coupled.search import search
from app.dayahead.engine.coupled.zone_curves import zone_curves

# The search counts its work instead of timing it, so that a slow machine gives the same result.
MAX_WORK = 20_000_000


@dataclass(frozen=True, slots=True)
class ZoneClearing:
    """One zone in one interval. `bought` and `sold` include the blocks."""

    price: int | None  # None if nothing is traded here or in any zone linked with it
    meeting: tuple[Fraction, Fraction]  # the lowest and the highest price that would balance it
    bought: int
    sold: int
    positions: dict[int, int]  # of each of its curves, by the place in the book
    curtailed: bool


class BlockClearing(NamedTuple):
    accepted: bool
    gain: int | None  # at the published prices, accepted or not; None if an interval has no price
    paradoxical: bool  # rejected, although it or its loop would gain


@dataclass(frozen=True)
class CoupledClearing:
    zones: dict[Node, ZoneClearing]
    flows: list[int]  # on each link, in the order given
    blocks: list[BlockClearing]  # in the order given
    welfare: int  # in units of price times quantity
    gap: int | None  # the most that a better choice of blocks could add; None if there is none

    @property
    def optimal(self) -> bool:
        return self.gap is None


def _price_limits(
    book: Book, blocks: Sequence[Block], lowest: int | None, highest: int | None
) -> tuple[int, int]:
    named = [*(book.price_range() if len(book.prices) else ()), *(b.price for b in blocks)]
    named += [price for price in (lowest, highest) if price is not None]
    return min(named, default=0), max(named, default=0)


def _orders_by_node(
    book: Book, zones: Sequence[str] | None, blocks: Sequence[Block], links: Sequence[Link]
) -> dict[Node, list[int]]:
    """The places in the book of the orders of every zone in every interval."""
    zones = zones or [""] * len(book.intervals)
    linked = (zone for link in links for zone in (link.source, link.target))
    names = sorted({*zones, *(block.zone for block in blocks), *linked})
    in_blocks = (number for block in blocks for number, mw in block.quantities.items() if mw)
    intervals = sorted({*book.intervals.tolist(), *in_blocks})
    orders: dict[Node, list[int]] = {Node(n, zone): [] for n in intervals for zone in names}
    for place, node in enumerate(map(Node, book.intervals.tolist(), zones)):
        orders[node].append(place)
    return orders


def _market(
    book: Book,
    orders: Mapping[Node, Sequence[int]],
    lots: Sequence[Lot],
    links: Sequence[Link],
    limits: tuple[int, int],
) -> Market:
    zones, curves = sorted({node.zone for node in orders}), zone_curves(book, orders)
    places = {zone: place for place, zone in enumerate(zones)}
    capacities = defaultdict[int, dict[tuple[int, int], int]](dict)
    for link in links:
        own, ends = capacities[link.interval], (places[link.source], places[link.target])
        if link.capacity < 0 or link.source == link.target or ends in own:
            raise ValueError(f"{link} is negative, leads nowhere, or is given twice")
        own[ends] = link.capacity
    networks = {
        interval: Network([curves[Node(interval, z)] for z in zones], capacities[interval], limits)
        for interval in sorted({node.interval for node in orders})
    }
    return Market(zones, networks, lots)


def _priced(network: Network, trading: list[int]) -> list[int]:
    """The zones that trade, and those linked with them."""
    for zone in trading:
        trading.extend(other for other in network.neighbours[zone] if other not in trading)
    return trading


def _interval(
    book: Book,
    orders: Mapping[Node, Sequence[int]],
    outcome: Outcome,
    prices: Prices,
    blocks: Mapping[Node, Sequence[int]],
    limits: tuple[int | None, int | None],
) -> tuple[dict[Node, ZoneClearing], dict[tuple[int, int], int]]:
    """One interval's zones and flows. `blocks` holds the quantities of the accepted blocks."""
    nodes, found, zones = outcome.nodes, outcome.equilibrium, {}
    executions, flows = executed(book, [orders[node] for node in nodes], outcome)
    trading = [n for n, node in enumerate(nodes) if blocks[node] or executions[n].positions.any()]
    priced = _priced(outcome.network, trading)
    for place, (node, own) in enumerate(zip(nodes, executions, strict=True)):
        low, high = Fraction(found.lowest[place]), Fraction(found.highest[place])
        zones[node] = ZoneClearing(
            prices[node] if place in priced else None,
            (low, high),
            own.bought + sum(quantity for quantity in blocks[node] if quantity > 0),
            own.sold - sum(quantity for quantity in blocks[node] if quantity < 0),
            dict(zip(orders[node], own.positions.tolist(), strict=True)),
            place in priced and own.is_curtailed((low, high), limits),
        )
    return zones, flows


def _block_results(
    blocks: Sequence[Block], lots: Sequence[Lot], accepted: Sequence[bool], prices: Prices
) -> list[BlockClearing]:
    results = {}
    for lot, taken in zip(lots, accepted, strict=True):
        priced = all(node in prices for node in lot.quantities)
        gains = {place: blocks[place].gain(prices) for place in lot.blocks if priced}
        for place in lot.blocks:
            paradoxical = not taken and sum(gains.values()) > 0
            results[place] = BlockClearing(taken, gains.get(place), paradoxical)
    return [results[place] for place in range(len(blocks))]


def clear(
    book: Book,
    blocks: Sequence[Block] = (),
    links: Sequence[Link] = (),
    zones: Sequence[str] | None = None,
    min_price: int | None = None,
    max_price: int | None = None,
    max_work: int = MAX_WORK,
) -> CoupledClearing:
    """Accept the blocks that give the most welfare while none of them loses money.

    `zones` names each order's zone; without it there is the one zone "". Orders and blocks come in
    order of submission. Prices stay between the two limits, widened to any price that is bid.
    """
    if breaches := block_breaches(blocks):
        raise ValueError(f"Block {breaches[0].block}: {breaches[0].cause}")
    book = book.without_overflow() if len(book.prices) else book
    lots, orders = lots_of(blocks), _orders_by_node(book, zones, blocks, links)
    market = _market(book, orders, lots, links, _price_limits(book, blocks, min_price, max_price))

    choice, gap = search(market, max_work)
    accepted = [place for place, taken in enumerate(choice.accepted) if taken]
    taken = market.taken_by(accepted)
    outcomes = {n: found for n in market.networks if (found := market.outcome(n, taken))}
    ranges = joined_ranges(outcomes.values())
    budgets = budgets_of(lots, choice.accepted).values()
    prices = ranges.published(budgets, {**ranges.middle, **choice.prices})

    quantities = defaultdict[Node, list[int]](list)
    for block in (blocks[place] for lot in accepted for place in lots[lot].blocks):
        for interval, quantity in block.quantities.items():
            quantities[Node(interval, block.zone)] += [quantity] if quantity else []
    results: dict[Node, ZoneClearing] = {}
    flows = {}
    for interval, outcome in outcomes.items():
        own, between = _interval(book, orders, outcome, prices, quantities, (min_price, max_price))
        results |= own
        for (source, target), flow in between.items():
            flows[market.zones[source], market.zones[target], interval] = flow
    published = {node: zone.price for node, zone in results.items() if zone.price is not None}
    return CoupledClearing(
        results,
        [flows.get((link.source, link.target, link.interval), 0) for link in links],
        _block_results(blocks, lots, choice.accepted, published),
        market.welfare(outcomes, accepted),
        gap,
    )


def welfare_with(book: Book, accepted: Sequence[Block], min_price: int, max_price: int) -> int:
    """The welfare of a single zone that takes all these blocks, whether or not they lose."""
    book = book.without_overflow() if len(book.prices) else book
    lots = lots_of([Block(block.price, block.quantities) for block in accepted])
    orders = _orders_by_node(book, None, accepted, ())
    market = _market(book, orders, lots, (), (min_price, max_price))
    taken = market.taken_by(range(len(lots)))
    outcomes = {n: found for n in market.networks if (found := market.outcome(n, taken))}
    if len(outcomes) < len(market.networks):
        raise ValueError("The curves cannot balance these blocks")
    return market.welfare(outcomes, range(len(lots)))
