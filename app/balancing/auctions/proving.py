"""The auctions' part in their proofs."""

from sqlmodel import col, select

from app.balancing.auctions.bids import bid_sets
from app.balancing.engine import replay
from app.balancing.models import Auction, BidSet, Clearing, Outcome, Procurement
from app.balancing.permissions import DECIDE, RUN
from app.core.i18n import N_
from app.proofs import publishing
from app.proofs.markets import Market, StandingSet
from app.proofs.statements import Json, written
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


def _entries(tx: Transaction, auction_id: str) -> list[StandingSet]:
    query = select(Outcome.set_id, Outcome.of_bids).join(BidSet)
    outcomes = dict(tx.rows(query.where(col(BidSet.auction_id) == auction_id)))
    return [
        StandingSet(each.receipt, each.written, outcomes.get(each.id))
        for each in bid_sets.standing(tx, auction_id)
    ]


def _page(tx: Transaction, auction_id: str) -> str:
    return tx.get(Auction, auction_id).path


def stored_result(tx: Transaction, auction_id: str) -> Json:
    return tx.first(select(Clearing.result).filter_by(auction_id=auction_id))


CAPACITY = Market(
    replay.CAPACITY_MARKET,
    N_("Balancing: proofs of capacity auctions"),
    Organisation.MEPSO,
    RUN | DECIDE,
    replay.CAPACITY,
    _entries,
    _page,
    stored_result,
)
ENERGY = Market(
    replay.ENERGY_MARKET,
    N_("Balancing: proofs of energy auctions"),
    Organisation.MEPSO,
    RUN,
    replay.ENERGY,
    _entries,
    _page,
    stored_result,
)


def market_of(auction: Auction) -> Market:
    return CAPACITY if auction.is_capacity else ENERGY


def publish(tx: Transaction, auction: Auction) -> None:
    terms: Json = {
        "starts_at": written(auction.hours.start),
        "periods": len(auction.hours.periods),
        "opens_at": written(auction.opens_at),
    }
    if auction.is_capacity:
        terms["need_mw"] = tx.get(Procurement, auction.id).needs
    result = stored_result(tx, auction.id)
    publishing.publish(
        tx, market_of(auction), auction.id, auction.closes_at, terms=terms, result=result
    )
