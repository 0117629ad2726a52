"""What a bidder gets for an accepted set."""

from collections.abc import Sequence
from uuid import uuid4

from app.capacity.limits import BidLine
from app.capacity.models import Auction, BidSet
from app.core.i18n import _
from app.runtime.transaction import Transaction


def issue(tx: Transaction, auction: Auction, bid_set: BidSet, lines: Sequence[BidLine]) -> str:
    """Called just before the set is stored."""
    return f"{auction.id}/{uuid4().hex[:12].upper()}"


def facts(tx: Transaction, bid_set: BidSet) -> list[tuple[str, object]]:
    """The receipt, on the page of its set."""
    return [(_("Receipt"), bid_set.receipt)]
