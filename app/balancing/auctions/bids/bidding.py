"""A provider replaces or withdraws its bids, for capacity or for energy."""

from app.auctions import submitting
from app.auctions.market import Arrival
from app.balancing.auctions.bids import bid_input
from app.balancing.auctions.bids.bid_input import Sheet
from app.balancing.auctions.market import market_of
from app.balancing.models import Auction, BidSet, Origin
from app.balancing.permissions import BID
from app.runtime.transaction import Transaction


def read_file(auction: Auction, source: bytes | str, name: str) -> Sheet:
    return bid_input.read_sheet(source, name, of_energy=not auction.is_capacity)


def replace(tx: Transaction, auction_id: str, sheet: Sheet, based_on: int | None = None) -> BidSet:
    tx.actor.require(BID)
    market = market_of(tx.get(Auction, auction_id))
    arrival = Arrival.of(tx, tx.actor.company, origin=Origin.PROVIDER)
    return submitting.submit(tx, market, auction_id, arrival, sheet, based_on).signed
