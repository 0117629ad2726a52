from uuid import UUID

from app.capacity.auctions.outputs import AuctionOut, auction_out
from app.capacity.auctions.regional import importing
from app.capacity.models import Auction
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output

api = Api("capacity_regional", "/capacity", Organisation.MEPSO)


class RegionalAwardOut(Output):
    period: int
    eic: str
    company_id: UUID | None
    mw: int
    cai: str | None


@api.on("POST", "/regional-results/check", AUCTION_OFFICE)
def check(tx: Transaction, body: importing.RegionalResult) -> Items[RegionalAwardOut]:
    """What importing a regional office's result would allocate. Nothing is stored."""
    periods = importing.check(tx, body)
    ids = {eic: company.id for eic, company in importing.accounts(tx, periods).items()}
    return Items(
        items=[
            RegionalAwardOut.of(win, period=number, eic=eic, company_id=ids.get(eic))
            for number, period in enumerate(periods, 1)
            for eic, win in period.wins.items()
        ]
    )


@api.on("POST", "/regional-results", AUCTION_OFFICE, 201)
def import_result(tx: Transaction, body: importing.RegionalResult) -> AuctionOut:
    """Import a regional office's result. It counts as allocated."""
    return auction_out(tx, importing.import_result(tx, body))


@api.on("POST", "/auctions/<auction_id>/annul", AUCTION_OFFICE)
def annul(tx: Transaction, auction_id: str, body: Reason) -> AuctionOut:
    """Take back a wrong import; 409 once a nomination of its capacity is past the cut-off."""
    return auction_out(tx, importing.annul(tx, auction_id, body.reason))


@api.on("GET", "/auctions/<auction_id>/regional-awards", AUCTION_OFFICE)
def awards(tx: Transaction, auction_id: str) -> Items[RegionalAwardOut]:
    """What each party won in an imported auction."""
    found = importing.awards_of(tx, tx.get(Auction, auction_id))
    return Items(items=[RegionalAwardOut.of(award) for award, _name in found])
