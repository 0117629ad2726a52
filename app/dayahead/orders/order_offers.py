"""Curves and blocks as the safeguards see them: a size and a price for each side."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

from app.dayahead.engine.block_orders import TIES, BlockOrder
from app.dayahead.engine.curves import Curve, quantities_at
from app.dayahead.orders.order_texts import Orders
from app.safeguards.offers import Offer


class Side(NamedTuple):
    """A block, or what a curve buys or sells. Its slot is the block's name, or the interval."""

    offer: Offer
    whole_cents: int  # the worst price at which it still trades all of its MW


def _as_purchase(curve: Curve, buys: bool) -> Curve:
    """A sale is a purchase with both signs turned."""
    return curve if buys else [(-price, -quantity) for price, quantity in reversed(curve)]


def _side(number: int, curve: Curve, buys: bool) -> Side:
    points, sign = _as_purchase(curve, buys), 1 if buys else -1
    _lowest, most = points[0]
    falling = [-quantity for _price, quantity in points]
    whole, _most = points[bisect_right(falling, -most) - 1]
    wanting = bisect_left(falling, 0)  # so many points buy something
    worst, before = points[wanting - 1]
    if wanting < len(points):  # the slope reaches zero on its way to the next point
        price, after = points[wanting]
        worst -= (worst - price) * before // (before - after)
    return Side(Offer(buys, most, sign * worst, number), sign * whole)


def _of_block(block: BlockOrder) -> Offer:
    most = max(map(abs, block.quantities.values()))
    return Offer(block.tenths > 0, most, block.cents, block.name)


def sides(orders: Orders, blocks: Sequence[BlockOrder]) -> Iterator[Side]:
    for number, curve in sorted(orders.items()):
        if not curve:
            continue
        (_lowest, first), (_highest, last) = curve[0], curve[-1]
        if first > 0:
            yield _side(number, curve, buys=True)
        if last < 0:
            yield _side(number, curve, buys=False)
    yield from (Side(_of_block(block), block.cents) for block in blocks)


def _bought_at(curve: Curve, price: int) -> list[Fraction]:
    """The least and the most, from only the points around the price."""
    start = bisect_left(curve, price, key=itemgetter(0))
    end = bisect_right(curve, price, key=itemgetter(0))
    found = quantities_at(curve[max(start - 1, 0) : end + 1], Fraction(price))
    return [max(each, Fraction(0)) for each in found]


def curve_is_within(curve: Curve, earlier: Curve, buys: bool) -> bool:
    """Whether at no price it trades more on this side than the earlier curve did."""
    if list(curve) == list(earlier):
        return True
    stood = [side.offer for side in sides({0: earlier}, ())]
    if not any(map(_side(0, curve, buys).offer.is_within, stood)):
        return False
    new, old = _as_purchase(curve, buys), _as_purchase(earlier, buys)
    return all(
        now <= then
        for price in {price for price, _quantity in (*new, *old)}
        for now, then in zip(_bought_at(new, price), _bought_at(old, price), strict=True)
    )


def block_is_within(block: BlockOrder, earlier: BlockOrder) -> bool:
    """Loosening a tie, such as leaving an exclusive group, lets more be traded."""
    return (
        _of_block(block).is_within(_of_block(earlier))
        and all(getattr(block, tie) == getattr(earlier, tie) for tie in TIES)
        and all(abs(q) <= abs(earlier.quantities.get(n, 0)) for n, q in block.quantities.items())
    )
