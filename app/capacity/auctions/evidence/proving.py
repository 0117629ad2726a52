"""A capacity auction's part in its proof."""

from collections import defaultdict

from sqlmodel import col, select

from app.capacity.auctions import finding
from app.capacity.auctions.bids import bid_sets
from app.capacity.auctions.bids.bid_sets import is_standing
from app.capacity.auctions.evidence import replay
from app.capacity.models import Auction, Award, BidRow, BidSet, PeriodResult
from app.core.exact import from_cents
from app.core.i18n import N_
from app.formats.signed_json import canonical
from app.proofs import publishing
from app.proofs.markets import Market, StandingSet
from app.proofs.statements import Json, written
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import Download
from app.runtime.transaction import Transaction


def _entries(tx: Transaction, auction_id: str) -> list[StandingSet]:
    standing = (col(BidSet.auction_id) == auction_id, is_standing())
    rows = (
        select(BidRow.set_id, BidRow.period, BidRow.mw, BidRow.price_cents)
        .add_columns(col(Award.mw))
        .join(BidSet, col(BidSet.id) == BidRow.set_id)
        .outerjoin(Award)
        .where(*standing)
        .order_by(col(BidRow.set_id), col(BidRow.place))
    )
    bids, awards = defaultdict(list), defaultdict(list)
    for set_id, period, mw, price_cents, award in tx.rows(rows):
        bids[set_id].append((period, mw, from_cents(price_cents)))
        awards[set_id].append(award)
    sets = select(BidSet.id, BidSet.receipt).where(*standing)
    return [
        StandingSet(receipt, replay.written_bids(bids[set_id]), awards[set_id])
        for set_id, receipt in tx.rows(sets.order_by(col(BidSet.received_at), col(BidSet.id)))
    ]


def _page(tx: Transaction, auction_id: str) -> str:
    return tx.get(Auction, auction_id).path


def _stored_result(tx: Transaction, auction_id: str) -> Json:
    stored = (
        select(PeriodResult).filter_by(auction_id=auction_id).order_by(col(PeriodResult.number))
    )
    periods = [
        replay.written_period(each.number, each.price, each.requested_mw, each.allocated_mw)
        for each in tx.all(stored)
    ]
    return {"periods": periods}


MARKET = Market(
    replay.MARKET,
    N_("Capacity auctions: proofs"),
    Organisation.MEPSO,
    AUCTION_OFFICE,
    replay.REPLAY,
    _entries,
    _page,
    _stored_result,
)


def _terms(tx: Transaction, auction: Auction) -> Json:
    periods = [
        {
            "period": period.number,
            "starts_at": written(period.starts_at),
            "ends_at": written(period.ends_at),
            "offered_mw": period.offered_mw,
        }
        for period in finding.periods_of(tx, auction)
    ]
    return {
        "direction": auction.direction,
        "horizon": auction.horizon.value,
        "opens_at": written(auction.opens_at),
        "settings": auction.rules,
        "periods": periods,
    }


def publish(tx: Transaction, auction: Auction) -> None:
    terms, result = _terms(tx, auction), _stored_result(tx, auction.id)
    publishing.publish(tx, MARKET, auction.id, auction.closes_at, terms=terms, result=result)


def receipt_file(tx: Transaction, auction_id: str, version: int) -> Download:
    """The receipt of one of the actor's sets, with the bids that it commits to."""
    bid_set = bid_sets.own_version(tx, auction_id, version)
    placed = bid_sets.own_bids(tx, bid_set)
    content = {
        "bids": replay.written_bids((bid.period, bid.mw, bid.price) for bid in placed),
        "version": version,
        "received_at": written(bid_set.received_at),
        "receipt": bid_set.receipt,
    }
    name = f"receipt-{auction_id}-v{version}.json"
    return Download(canonical(content), name, "application/json")
