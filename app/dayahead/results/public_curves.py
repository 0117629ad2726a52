"""The summed curves that are published with a result."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING
from uuid import UUID

from app.dayahead.models import AggregatedCurves, Auction
from app.dayahead.orders.order_sets import Executed
from app.dayahead.results import anonymity
from app.runtime.transaction import Transaction

if TYPE_CHECKING:
    from app.dayahead.engine.day import ClearedDay

Side = tuple[int, bool]  # an interval, and whether it is that of the purchases


def keep(
    tx: Transaction, auction: Auction, day: "ClearedDay", executed: Sequence[Executed]
) -> None:
    """Keep the summed curves of each interval in which enough members buy, and enough sell.

    Accepted blocks count as orders at any price. Their sum can be read off the curves, so it too
    needs enough members. If it has too few anywhere, the day has no curves, since the gaps would
    show a block's hours.
    """
    from app.dayahead.engine.aggregation import aggregate

    fewest = auction.terms.curve_members
    holders, blocks = defaultdict[Side, set[UUID]](set), defaultdict[Side, int](int)
    for each in executed:
        for number, tenths in (leg for block in each.blocks for leg in block.quantities.items()):
            holders[number, tenths > 0].add(each.order_set.company_id)
            blocks[number, tenths > 0] += abs(tenths)
    if any(len(members) < fewest for members in holders.values()):
        return
    public = anonymity.with_enough_members(auction, (each.order_set for each in executed))
    curves = aggregate(day.book, {number: each.price for number, each in day.intervals.items()})
    rows = [
        {
            "auction_id": auction.id,
            "number": number,
            "levels": [
                (price, demand + blocks[number, True], supply + blocks[number, False])
                for price, demand, supply in levels
            ],
        }
        for number, levels in curves.items()
        if number in public
    ]
    tx.insert(AggregatedCurves, rows)
