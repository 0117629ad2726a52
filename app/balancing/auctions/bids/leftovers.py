"""The bids that a person or credential leaves behind."""

from app.auctions import submitting
from app.auctions.leftovers import Leftovers
from app.auctions.market import Arrival
from app.balancing.auctions.bids.bid_input import Sheet
from app.balancing.auctions.market import market_of
from app.balancing.models import Auction, BidSet, Origin
from app.core.i18n import _
from app.participants.accounts.open_orders import OrderMarket
from app.runtime.transaction import Transaction


def _describe(_tx: Transaction, auction: Auction, _signed: BidSet) -> tuple[str, str]:
    return _("Bids in %(auction)s", auction=auction.id), f"{auction.path}/bids"


def _withdraw(tx: Transaction, auction: Auction, signed: BidSet) -> None:
    arrival = Arrival.of(tx, signed.company_id, origin=Origin.PROVIDER)
    submitting.submit(tx, market_of(auction), auction.id, arrival, Sheet([]), signed.version)


PART = Leftovers(OrderMarket.BALANCING, Auction, BidSet, _describe, _withdraw).part
