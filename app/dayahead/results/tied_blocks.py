"""What goes with a block that MEMO cancels: its loop and its children, and theirs in turn."""

from app.auctions import sets
from app.core.refusal import NotFound
from app.dayahead.models import OrderSet
from app.exchange.trades.cancelling import TiedOrders
from app.exchange.trades.models import Trade
from app.runtime.transaction import Transaction


def _orders_with(tx: Transaction, trade: Trade) -> set[str]:
    if not (order_set := sets.latest(tx, OrderSet, trade.portfolio_id, trade.source)):
        raise NotFound
    blocks = order_set.blocks
    going = [block for block in blocks if order_set.reference(block) == trade.order]
    for gone in going:  # which grows
        going += [
            block
            for block in blocks
            if block not in going
            if block.parent == gone.name or (block.loop and block.loop == gone.loop)
        ]
    return {order_set.reference(block) for block in going}


TIED = TiedOrders(_orders_with)
