"""What an order would trade against one side. Nothing is changed, so all-or-none can look first."""

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from app.intraday.engine.orders import Condition, Order, PriceLimits
from app.intraday.engine.side import Side


class Match(NamedTuple):
    fills: Sequence[tuple[Order, int]]  # resting orders with quantities, each at its own price
    unfilled: int
    own_order: Order | None  # the member's own, at which matching stopped (OPS 10)


class _Peak(NamedTuple):
    """An iceberg's next peak, which stands behind every order that is already at its price."""

    rank: int
    time: int
    order: Order
    price: int
    left: int


def match(order: Order, wanted: int, side: Side, limits: PriceLimits, balancing: bool) -> Match:
    """Find the fills for `wanted` of an order, in priority, without changing the side.

    In the `balancing` phase, one of the two orders of each fill must be the TSO's.
    """
    fills: list[tuple[Order, int]] = []
    resting = side.within(order.price)
    upcoming = next(resting, None)
    peaks: list[_Peak] = []
    while wanted:
        if peaks and (upcoming is None or peaks[0].rank < upcoming.rank):
            _rank, _time, other, price, left = heappop(peaks)
            shown = min(other.peak, left)
        elif upcoming is None:
            break
        else:
            other, upcoming = upcoming, next(resting, None)
            price, left, shown = other.price, other.quantity, other.shown
        if other.member == order.member:
            return Match(fills, wanted, other)
        if balancing and not (order.balancing or other.balancing):
            continue
        if left > wanted and other.condition is Condition.AON:
            continue
        quantity = min(wanted, shown)
        fills.append((other, quantity))
        wanted -= quantity
        if wanted and left > shown:
            price = limits.next_peak(other, price, price)
            if price * side.sign >= order.price * side.sign:
                heappush(peaks, _Peak(-price * side.sign, len(fills), other, price, left - shown))
    return Match(fills, wanted, None)
