"""A participant replaces or withdraws its bids."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from app.auctions import sets, submitting
from app.auctions.market import Arrival
from app.capacity.auctions import finding
from app.capacity.auctions.bids import bid_files, checking
from app.capacity.auctions.market import BID, MARKET
from app.capacity.limits import BidLine
from app.capacity.models import Auction, BidSet, Horizon, Origin
from app.runtime.transaction import Transaction

__all__ = ["BID", "Accepted", "file_target", "latest_set", "replace"]


class Accepted(NamedTuple):
    auction: Auction
    bid_set: BidSet
    lines: Sequence[BidLine]  # in the order stored


def file_target(tx: Transaction, auction: Auction) -> bid_files.Target:
    """What a file or a paste with bids for this auction is checked against."""
    return bid_files.Target(
        auction.id,
        auction.direction,
        {period.number for period in finding.periods_of(tx, auction)},
        finding.rules_of(auction).limits,
        by_hour=auction.horizon is Horizon.DAILY,
    )


def latest_set(tx: Transaction, auction_id: str, company_id: UUID | None = None) -> BidSet | None:
    """A company's standing set, by default that of the actor's."""
    return sets.latest(tx, BidSet, company_id or tx.actor.company, auction_id)


def replace(
    tx: Transaction, auction_id: str, lines: Sequence[BidLine], based_on: int | None = None
) -> Accepted:
    tx.actor.require(BID)
    arrival = Arrival.of(tx, tx.actor.company, origin=Origin.PARTICIPANT)
    auction, bid_set = submitting.submit(tx, MARKET, auction_id, arrival, lines, based_on)
    return Accepted(auction, bid_set, checking.in_stored_order(auction, lines))
