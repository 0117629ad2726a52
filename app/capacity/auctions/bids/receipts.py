"""What a bidder gets for an accepted set."""

from collections.abc import Sequence

from app.capacity.auctions.evidence.replay import MARKET, written_bids
from app.capacity.limits import BidLine
from app.capacity.models import Auction, BidSet
from app.core.i18n import _
from app.proofs import publishing
from app.runtime.transaction import Transaction
from app.runtime.web.tables import Action


def issue(tx: Transaction, auction: Auction, bid_set: BidSet, lines: Sequence[BidLine]) -> str:
    """Called just before the set is stored."""
    return publishing.issue_receipt(
        tx,
        MARKET,
        auction.id,
        bid_set.company_id,
        version=bid_set.version,
        received_at=bid_set.received_at,
        bids=written_bids((line.period, int(line.mw), line.price) for line in lines),
    )


def facts(tx: Transaction, bid_set: BidSet) -> list[tuple[str, object]]:
    """The receipt, on the page of its set."""
    return [(_("Receipt"), publishing.read_receipt(bid_set.receipt).commitment[:12])]


def save_action(auction: Auction, bid_set: BidSet) -> Action:
    url = f"{auction.path}/receipts/{bid_set.version}"
    return Action(_("Save the signed receipt"), url, style="primary")
