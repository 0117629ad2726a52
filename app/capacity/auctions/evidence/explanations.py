"""Each bid of a result with its reason: a company's own or, for the office, all."""

from decimal import Decimal

from pydantic import BaseModel

from app.capacity.auctions import results
from app.capacity.auctions.bids import bid_sets, bidding
from app.capacity.auctions.evidence.explaining import Margin, explain
from app.capacity.clearing import Bid
from app.capacity.models import Auction, Rulebook
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT
from app.runtime.transaction import Transaction

READ = PARTICIPANT | AUCTION_OFFICE

_ARTICLES = {Rulebook.RS: ("4.2", "RS 4.2"), Rulebook.BG: ("11", "BG 11")}


class Explained(BaseModel, frozen=True, defer_build=True):
    company: str
    period: int
    mw: int
    price: Decimal
    allocated_mw: int
    clearing_price: Decimal
    explanation: str
    rule: str


def _margins(tx: Transaction, auction: Auction) -> dict[int, Margin]:
    return {
        each.period.number: Margin(
            each.period.offered_mw, each.result.requested_mw, each.result.price
        )
        for each in results.published(tx, auction)
    }


def of_auction(tx: Transaction, auction: Auction) -> list[Explained]:
    """The bids that the actor may see, by period and falling price."""
    tx.actor.require(READ)
    margins = _margins(tx, auction)
    if tx.actor.may(AUCTION_OFFICE):
        bids = bid_sets.all_bids(tx, auction)
    else:
        bids = bid_sets.own_bids(tx, bidding.latest_set(tx, auction.id))
    article, rule = _ARTICLES[auction.rulebook]
    return [
        Explained(
            company=bid.company,
            period=bid.period,
            mw=bid.mw,
            price=bid.price,
            allocated_mw=bid.allocated_mw,
            clearing_price=margins[bid.period].price,
            explanation=explain(
                Bid(bid.mw, bid.price), bid.allocated_mw, margins[bid.period], article
            ),
            rule=rule,
        )
        for bid in sorted(bids, key=lambda bid: (bid.period, -bid.price))
        if bid.allocated_mw is not None
    ]
