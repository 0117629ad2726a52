"""For `test_strangers`: objects of a company, by the name of the route's argument."""

from sqlmodel import select

from app.balancing.models import Auction, BidSet
from app.demo.balancing import OWN, STORAGE


def owned_by(user):
    provider = user._portal.user(STORAGE.email)
    first = {
        "reserve_contract_id": "contracts",
        "activation_request_id": "activation-requests",
        "absence_id": "absences",
    }
    owned = {
        n: provider.api.get(f"/balancing/{path}")["items"][0]["id"] for n, path in first.items()
    }
    with provider.tx() as tx:
        sets = select(BidSet).filter_by(company_id=provider.company_id).join(Auction)
        auction_id = tx.first(sets.where(Auction.cleared_at.is_not(None))).auction_id
    return owned | {
        "provider_id": provider.company_id,
        "month": "2027-01-01",
        "balancing/auction_id": auction_id,
        "provider_email": STORAGE.email,
        "rival_provider": OWN.email,
    }
