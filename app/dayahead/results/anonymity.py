"""Summed curves are public only where no member could work out another's orders (MKT 31)."""

from collections import defaultdict
from collections.abc import Iterable

from app.dayahead.models import Auction, OrderSet
from app.dayahead.orders import order_texts


def with_enough_members(auction: Auction, sets: Iterable[OrderSet]) -> set[int]:
    """The intervals in which enough members buy, and enough sell."""
    buyers, sellers = defaultdict(set), defaultdict(set)
    for order_set in sets:
        for number, text in order_set.texts.items():
            first, last = order_texts.end_quantities(text)
            if first > 0:
                buyers[int(number)].add(order_set.company_id)
            if last < 0:
                sellers[int(number)].add(order_set.company_id)
    fewest = auction.terms.curve_members
    return {number for number in buyers if min(len(buyers[number]), len(sellers[number])) >= fewest}
