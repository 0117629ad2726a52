"""A day cleared twice, with its zones apart and coupled, and what the coupling changes."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from app.core.exact import from_cents, from_units, round_half_up
from app.dayahead.engine import block_orders
from app.dayahead.engine.book import Book
from app.dayahead.engine.coupled.blocks import Link, Node
from app.dayahead.engine.coupled.clearing import clear
from app.dayahead.engine.curves import Curve, Limits
from app.dayahead.engine.day import WrittenSet
from app.dayahead.engine.replay import gap_cents
from app.dayahead.orders import order_texts

Order = tuple[str, int, Curve]  # with its zone and its interval


def _price(cents: int | None) -> str | None:
    return None if cents is None else str(from_cents(cents))


def _mw(tenths: int) -> str:
    return str(from_units(tenths, 1))


def compare(
    home: str,
    sets: Sequence[WrittenSet],
    neighbours: Sequence[Order],
    links: Sequence[Link],
    limits: Limits,
    minutes: int,
) -> dict[str, Any]:
    """Couple the sets of the zone `home` with its neighbours. The answer has sums only."""

    def in_cents(units: int) -> int:
        return round_half_up(Fraction(units * minutes, block_orders.TENTH_MINUTES_IN_MWH))

    own = (order_texts.read(block_orders.curves_in(each)).items() for each in sets)
    orders = [*((home, number, curve) for each in own for number, curve in each), *neighbours]
    book = Book.of((number, curve) for _zone, number, curve in orders)
    zones = [zone for zone, _number, _curve in orders]
    blocks = block_orders.for_engine(*map(block_orders.blocks_in, sets), zone=home)
    apart, coupled = (
        clear(book, blocks, each, zones, limits.min_cents, limits.max_cents)
        for each in ([link._replace(capacity=0) for link in links], links)
    )

    def income(link: Link, flow: int) -> int:
        ends = (Node(link.interval, zone) for zone in (link.source, link.target))
        source, target = (coupled.zones[end].price or 0 if flow else 0 for end in ends)
        return in_cents(flow * (target - source))

    incomes = list(map(income, links, coupled.flows))
    gaps = [each.gap for each in (apart, coupled) if each.gap is not None]
    return {
        "welfare_gained": _price(in_cents(coupled.welfare - apart.welfare)),
        "congestion_income": _price(sum(incomes)),
        "gap": _price(gap_cents(max(gaps, default=None), minutes)),
        "prices": [
            {
                "zone": node.zone,
                "period": node.interval,
                "apart": _price(apart.zones[node].price),
                "coupled": _price(zone.price),
                "net_export": _mw(zone.sold - zone.bought),
            }
            for node, zone in coupled.zones.items()
        ],
        "flows": [
            {
                "source": link.source,
                "target": link.target,
                "period": link.interval,
                "capacity": _mw(link.capacity),
                "mw": _mw(flow),
                "congestion_income": _price(cents),
            }
            for link, flow, cents in zip(links, coupled.flows, incomes, strict=True)
        ],
    }
