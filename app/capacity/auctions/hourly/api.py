from datetime import date
from decimal import Decimal

from app.capacity.auctions.bids.bidding import BID
from app.capacity.auctions.hourly import standing
from app.capacity.auctions.hourly.models import StandingSet
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time
from app.safeguards.outputs import Warnings

api = Api("capacity_standing", standing.PATH, Organisation.MEPSO)


class StandingBidOut(Output):
    from_hour: int
    until_hour: int
    mw: int
    price: Decimal


class StandingSetOut(Output):
    direction: str
    bids: list[StandingBidOut]
    last_day: date | None = None
    saved_at: Time | None = None
    saved_by: str | None = None
    warnings: Warnings = ()


def _output(direction: str, found: StandingSet | None, warnings: list[str]) -> StandingSetOut:
    bids = standing.bids_of(found) if found else []
    return StandingSetOut.of(found, direction=direction, bids=bids, warnings=warnings)


@api.on("GET", "", PARTICIPANT)
def standing_list(tx: Transaction) -> Items[StandingSetOut]:
    """The company's standing bids, for each direction with daily auctions.

    They become the company's set as each daily auction opens, and count as received then.
    """
    own = {name: standing.own(tx, name) for name in standing.directions(tx)}
    return Items(items=[_output(name, s, standing.beyond_limits(tx, s)) for name, s in own.items()])


@api.on("PUT", "/<direction>", BID)
def save(tx: Transaction, direction: str, body: standing.StandingBids) -> StandingSetOut:
    """Replace the bids that are entered for the company as each daily auction opens.

    An empty set ends them.
    """
    saved = standing.save(tx, direction, body)
    return _output(direction, saved, standing.warnings(tx, saved))
