"""A portfolio's blocks: how its signed set writes them, what makes them valid, and their cost.

Names hold within the portfolio, so no member can tie a block to another's.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple, Self

from app.core.exact import from_cents, from_units, to_cents, to_units
from app.core.i18n import _
from app.core.refusal import quoted
from app.dayahead.engine.coupled.blocks import Block, BlockBreach, Lot, block_breaches, lots_of
from app.dayahead.engine.curves import MAX_TENTHS, Limits, price_fault

KEY = "blocks"  # beside the intervals' numbers, in a written set and in its outcome
RULE = "MKT 25/products"
MAX_NAME = 40
TENTH_MINUTES_IN_MWH = 600
TIES = "parent", "group", "loop"


class BlockOrder(NamedTuple):
    name: str
    cents: int  # the limit for its average price
    quantities: Mapping[int, int]  # tenths of a MW by interval; a sale is negative
    parent: str | None = None
    group: str | None = None
    loop: str | None = None

    @classmethod
    def read(cls, written: Mapping[str, Any]) -> Self:
        quantities = {int(n): to_units(Decimal(mw), 1) for n, mw in written["quantities"].items()}
        price, ties = to_cents(Decimal(written["price"])), map(written.get, TIES)
        return cls(written["name"], price, dict(sorted(quantities.items())), *ties)

    @property
    def written(self) -> dict[str, Any]:
        legs = sorted(self.quantities.items())
        return {
            "name": self.name,
            "price": str(self.price),
            "quantities": {str(n): str(from_units(tenths, 1)) for n, tenths in legs if tenths},
            **{tie: name for tie in TIES if (name := getattr(self, tie))},
        }

    @property
    def price(self) -> Decimal:
        return from_cents(self.cents)

    @property
    def tenths(self) -> int:
        """The sum over its intervals."""
        return sum(self.quantities.values())


def blocks_in(written_set: Mapping[str, Any]) -> list[BlockOrder]:
    return list(map(BlockOrder.read, written_set.get(KEY, ())))


def curves_in(written: Mapping[str, Any]) -> dict[str, str]:
    """The part of a written set, or of its outcome, that is by interval."""
    return {key: text for key, text in written.items() if key != KEY}


def for_engine(*portfolios: Sequence[BlockOrder], zone: str = "") -> list[Block]:
    """The blocks of these portfolios in one list, each portfolio's ties kept to itself."""
    blocks: list[Block] = []
    for owner, orders in enumerate(portfolios):
        places = {order.name: place for place, order in enumerate(orders, len(blocks))}
        blocks += [
            Block(
                order.cents,
                order.quantities,
                zone,
                places.get(order.parent, -1) if order.parent else None,
                (owner, order.group) if order.group else None,
                (owner, order.loop) if order.loop else None,
            )
            for order in orders
        ]
    return blocks


def _own_faults(order: BlockOrder, intervals: int, limits: Limits) -> Iterator[tuple[str, str]]:
    names = {"block": order.name, **{tie: getattr(order, tie) or "" for tie in TIES}}
    for column, name in names.items():
        if len(name) > MAX_NAME or not name.isprintable():
            yield column, _("A name has at most %(limit)s printable characters.", limit=MAX_NAME)
    if fault := price_fault(order.cents, limits):
        yield "price", fault
    if any(not 1 <= number <= intervals for number in order.quantities):
        yield "period", _("This day has the intervals 1 to %(count)s.", count=intervals)
    if any(abs(tenths) > MAX_TENTHS for tenths in order.quantities.values()):
        yield "quantity", _("A quantity is at most %(most)s MW.", most=from_units(MAX_TENTHS, 1))


def breaches(
    orders: Sequence[BlockOrder], intervals: int, limits: Limits, most: int
) -> Iterator[BlockBreach]:
    """The faults of a portfolio's blocks on a day of so many intervals that takes `most`."""
    if len(orders) > most:
        too_many = _("A portfolio has at most %(limit)s blocks a day.", limit=most)
        cause = too_many if most else _("MEMO has not listed blocks for this day.")
        yield BlockBreach(most, "block", cause)
        return
    for place, order in enumerate(orders):
        if any(order.name == earlier.name for earlier in orders[:place]):
            cause = _("Two blocks are named %(name)s.", name=quoted(order.name))
            yield BlockBreach(place, "block", cause)
        for column, cause in _own_faults(order, intervals, limits):
            yield BlockBreach(place, column, cause)
    yield from block_breaches(for_engine(orders))


def _greatest_cost(lot: Lot, orders: Sequence[BlockOrder], minutes: int) -> int:
    """Each trade of other than whole MWh can be rounded up by half a cent."""
    legs = (tenths for place in lot.blocks for tenths in orders[place].quantities.values())
    rounded = sum(1 for tenths in legs if tenths * minutes % TENTH_MINUTES_IN_MWH)
    return max(ceil(Fraction(lot.value * minutes, TENTH_MINUTES_IN_MWH) + Fraction(rounded, 2)), 0)


def exposure_of(orders: Sequence[BlockOrder], minutes: int) -> int:
    """The most that valid blocks can cost together, in EUR cents.

    No accepted family pays more than its limits come to. So a loop counts with its purchases less
    its sales, a group with its dearest member, and what can only earn with nothing.
    """
    dearest = defaultdict[object, int](int)
    for place, lot in enumerate(lots_of(for_engine(orders))):
        key = lot.group or place
        dearest[key] = max(dearest[key], _greatest_cost(lot, orders, minutes))
    return sum(dearest.values())


def most_traded(orders: Sequence[BlockOrder], sign: int) -> int:
    """The most that valid blocks can buy (1) or sell (-1), in tenths summed over the intervals."""
    largest = defaultdict[object, int](int)
    for place, lot in enumerate(lots_of(for_engine(orders))):
        key, own = lot.group or place, sum(max(sign * orders[n].tenths, 0) for n in lot.blocks)
        largest[key] = max(largest[key], own)
    return sum(largest.values())
