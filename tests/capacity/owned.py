"""For `test_strangers`: what a company has in the capacity auctions."""

from sqlmodel import select

from app.capacity.models import Auction, BidSet
from app.capacity.rights.models import FirstComeRequest, Nomination
from app.demo import cast


def owned_by(user):
    with user.tx() as tx:
        sets = select(BidSet).filter_by(company_id=user.company_id).join(Auction)
        auction_id = tx.first(sets.where(Auction.cleared_at.is_not(None))).auction_id
        nomination = tx.first(select(Nomination).filter_by(company_id=user.company_id))
        return {
            "capacity/auction_id": auction_id,
            "market": "capacity",
            "auction": auction_id,
            "topic": "result",
            "direction": nomination.direction,
            "capacity/day": nomination.day,
            "year": tx.today.year,
            "first-come/number": tx.first(select(FirstComeRequest.id)),
            "number": 1,
            "change_id": 1,
            "rival_trader": cast.RIVALS[0].email,
        }
