"""Whether we have lost a set that would have counted, so that the office must decide first."""

from datetime import datetime

from sqlmodel import select

from app.auctions.market import A, AuctionMarket, B, S
from app.participants.inbound.models import ReceivedDocument
from app.runtime import uptime
from app.runtime.access import Organisation
from app.runtime.models import LostRequest
from app.runtime.transaction import Transaction

DOCUMENTS = "/entsoe-documents"  # they go to MEPSO, and their path does not say what they hold


def _is_missing(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, lost: LostRequest
) -> bool:
    """Whether the request can have been a set for this auction, and was not sent again."""
    if lost.path.startswith(DOCUMENTS):
        since = select(ReceivedDocument.id).where(ReceivedDocument.received_at >= lost.arrived_at)
        is_mepsos = market.keeper is Organisation.MEPSO
        return is_mepsos and not tx.first(since.filter_by(company_id=lost.company_id))
    if not market.takes_sets_at(auction, lost.path):
        return False
    table = market.sets
    later = select(getattr(table, table.owned_by)).where(
        table.auction_id == auction.id,
        table.company_id == lost.company_id,
        table.received_at >= lost.arrived_at,
    )
    return not any(owner == lost.company_id or str(owner) in lost.path for owner in tx.all(later))


def first_lost(tx: Transaction, market: AuctionMarket[A, S, B], auction: A) -> datetime | None:
    """When the first set arrived that we lost in the last minutes, of a company that may bid."""
    missing = (
        lost.arrived_at
        for lost in uptime.lost_before(tx, auction.closes_at)
        if _is_missing(tx, market, auction, lost) and market.may_bid(tx, auction, lost.company_id)
    )
    return next(missing, None)
