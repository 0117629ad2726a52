"""Reading sets of bids. Until an auction is cleared, only a set's owner gets to see it."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col

from app.auctions import sets
from app.balancing.models import Auction, BidSet, Outcome
from app.balancing.permissions import OVERSEE
from app.core.i18n import _
from app.core.refusal import Conflict
from app.participants.models import Company
from app.runtime.transaction import Transaction


class Bidder(NamedTuple):
    bid_set: BidSet
    company: Company
    outcome: Outcome | None  # None before the clearing, and for a set that was left out


def standing(tx: Transaction, auction_id: str) -> Sequence[BidSet]:
    return sets.standing(tx, BidSet, auction_id)


def bidders(tx: Transaction, auction_id: str) -> list[Bidder]:
    """Who has bids standing, in order of submission."""
    query = (
        sets.without_bids(BidSet)
        .where(BidSet.auction_id == auction_id, sets.is_standing(BidSet), BidSet.count > 0)
        .order_by(col(BidSet.received_at), col(BidSet.id))
        .add_columns(Company, Outcome)
    )
    joined = query.join(Company).outerjoin(Outcome, col(Outcome.set_id) == BidSet.id)
    return [Bidder(*row) for row in tx.rows(joined)]


def opened(tx: Transaction, auction: Auction) -> list[tuple[BidSet, Company, Outcome]]:
    tx.actor.require(OVERSEE)
    if not auction.cleared_at:
        raise Conflict(_("The bids are sealed until the auction is cleared."), rule="FRR 13b/gates")
    return [(each, who, outcome) for each, who, outcome in bidders(tx, auction.id) if outcome]


def latest(tx: Transaction, auction_id: str, company_id: UUID) -> BidSet | None:
    return sets.latest(tx, BidSet, company_id, auction_id)


def own_versions(tx: Transaction, auction_id: str, most: int) -> Sequence[BidSet]:
    """The company's latest sets, newest first."""
    own = sets.own_versions(tx, BidSet, auction_id)
    return tx.all(own.order_by(col(BidSet.version).desc()).limit(most))


def own_previous(tx: Transaction, auction: Auction) -> BidSet | None:
    """The company's last bids in an earlier auction of the same product."""
    own = sets.without_bids(BidSet).filter_by(company_id=tx.actor.company).join(Auction)
    earlier = own.where(
        Auction.product == auction.product, Auction.first_day < auction.first_day, BidSet.count > 0
    )
    return tx.first(earlier.order_by(col(Auction.first_day).desc(), col(BidSet.id).desc()))
