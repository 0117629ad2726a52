"""The allocation of one direction's capacity for one period (RS 4.2)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

FREE = Decimal("0.00")


class Bid(NamedTuple):
    mw: int
    price: Decimal  # EUR/MWh


@dataclass(frozen=True, slots=True)
class Clearing:
    price: Decimal  # zero without congestion
    awards: Sequence[int]  # MW for every bid in the order given, losers included
    requested_mw: int
    allocated_mw: int


def _pro_rata(requests: Sequence[int], available: int) -> list[int]:
    """Share MW in proportion, rounding down. The earliest bids get 1 MW each of what is left."""
    total = sum(requests)
    shares = [request * available // total for request in requests]
    for earliest in range(available - sum(shares)):
        shares[earliest] += 1
    return shares


def clear(bids: Sequence[Bid], offered_mw: int) -> Clearing:
    """Award the offer to the highest bids, all at one price. Bids come in order of submission."""
    if offered_mw < 0 or any(bid.mw < 1 for bid in bids):
        raise ValueError("The offer cannot be negative, and a bid asks for at least 1 MW")
    requested_mw = sum(bid.mw for bid in bids)
    if requested_mw <= offered_mw:
        return Clearing(FREE, [bid.mw for bid in bids], requested_mw, requested_mw)

    by_price: dict[Decimal, list[int]] = defaultdict(list)
    for place, bid in enumerate(bids):
        by_price[bid.price].append(place)

    awards, left, lowest_accepted = [0] * len(bids), offered_mw, FREE
    for price in sorted(by_price, reverse=True):
        if not left:
            break
        requests = [bids[place].mw for place in by_price[price]]
        shares = requests if sum(requests) <= left else _pro_rata(requests, left)
        for place, share in zip(by_price[price], shares, strict=True):
            awards[place] = share
        left -= sum(shares)
        lowest_accepted = price
    return Clearing(lowest_accepted, awards, requested_mw, offered_mw)


def most_per_hour(bids: Sequence[Bid], offered_mw: int) -> Decimal:
    """The most that one bidder's bids can cost, in EUR for each hour.

    All it wins is paid at one price, which is no higher than its lowest accepted bid.
    """
    most, mw = Decimal(0), 0
    for bid in sorted(bids, key=lambda bid: bid.price, reverse=True):
        mw += bid.mw
        most = max(most, bid.price * min(mw, offered_mw))
    return most
