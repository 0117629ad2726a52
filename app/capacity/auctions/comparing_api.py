"""The API's views of a result that a bidder compares with: its own, and the last one alike."""

from decimal import Decimal

from pydantic import Field

from app.capacity.auctions import last_prices, own_result
from app.capacity.auctions.evidence.explanations import Explained
from app.capacity.auctions.outputs import OwnResultOut, PeriodResultOut, as_bid, result_out
from app.capacity.auctions.results import published
from app.capacity.models import Auction
from app.capacity.offers import revising
from app.runtime.access import ANYONE, PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output

api = Api("capacity_comparing", "/capacity/auctions/<auction_id>", Organisation.MEPSO)


class ExplainedResultOut(OwnResultOut):
    own_bids: list[Explained]


class LastResultOut(Output):
    auction_id: str | None = Field(description="Null if no such auction has a result yet.")
    periods: list[PeriodResultOut]
    prices: dict[int, Decimal] = Field(
        description="For an hourly auction: by its own period, the price of that hour by the clock."
    )


@api.on("GET", "/own-result", PARTICIPANT)
def explained_result(tx: Transaction, auction_id: str) -> Items[ExplainedResultOut]:
    """Each period's price, what the company won and pays, and why each bid got what it did.

    404 until the result is published. The list is empty if the company took no part.
    """
    auction = tx.get(Auction, auction_id)
    published(tx, auction)
    items = [
        result_out(
            ExplainedResultOut,
            outcome,
            own_mw=outcome.own_mw,
            own_cost=outcome.own_cost,
            own_bids=bids,
        )
        for outcome, bids in own_result.rows_of(tx, auction)
    ]
    return Items(items=items)


@api.on("GET", "/last-result", ANYONE)
def last_result(tx: Transaction, auction_id: str) -> LastResultOut:
    """The result of the last earlier auction of this direction and horizon, to bid against.

    Cancelled auctions and those without a result are passed over. If none is left, `auction_id` is
    null and there are no periods. `prices` is filled only for auctions that sell single hours.
    """
    auction = tx.get(Auction, auction_id)
    if not (last := last_prices.before(tx, auction)):
        return LastResultOut(auction_id=None, periods=[], prices={})
    by_hour = last.by_hour(revising.current(tx, auction)) if auction.horizon.is_hourly else {}
    return LastResultOut(
        auction_id=last.auction.id,
        periods=[result_out(PeriodResultOut, each) for each in last.outcomes],
        prices={n: as_bid(each.result.price, last.auction) for n, each in by_hour.items()},
    )
