"""The bids and standing bids that a person or credential leaves behind."""

from collections.abc import Iterator, Sequence

from sqlmodel import col, func, select

from app.auctions import submitting
from app.auctions.leftovers import Leftovers
from app.auctions.market import Arrival
from app.capacity.auctions.hourly import standing
from app.capacity.auctions.hourly.models import StandingSet
from app.capacity.auctions.market import MARKET
from app.capacity.models import Auction, BidSet, Origin
from app.core.i18n import _
from app.participants.accounts.open_orders import OpenOrder, OrderMarket, OrderSource, Senders
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


def _describe(_tx: Transaction, auction: Auction, _signed: BidSet) -> tuple[str, str]:
    return _("Bids in %(auction)s", auction=auction.id), f"{auction.path}/bids"


def _withdraw(tx: Transaction, auction: Auction, signed: BidSet) -> None:
    arrival = Arrival.of(tx, signed.company_id, origin=Origin.PARTICIPANT)
    submitting.submit(tx, MARKET, auction.id, arrival, (), signed.version)


def _in_force(tx: Transaction, whose: Senders) -> Sequence[StandingSet]:
    own = select(func.max(StandingSet.id)).filter_by(company_id=tx.actor.company)
    latest = col(StandingSet.id).in_(own.group_by(col(StandingSet.direction)))
    query = select(StandingSet).where(
        latest, whose.sent(StandingSet.sender_id, StandingSet.saved_by)
    )
    found = tx.all(query.order_by(col(StandingSet.direction)))
    return [
        each for each in found if each.bids and not (each.last_day and each.last_day <= tx.today)
    ]


def _standing_bids(tx: Transaction, whose: Senders) -> Iterator[OpenOrder]:
    for each in _in_force(tx, whose):
        name = _("Standing bids for %(direction)s", direction=each.direction)
        yield OpenOrder(
            OrderMarket.STANDING_BIDS, name, standing.PATH, each.saved_by, each.saved_at
        )


def _end_standing_bids(tx: Transaction, whose: Senders) -> None:
    tx.lock(Lock.COMPANY, tx.actor.company)
    for each in _in_force(tx, whose):
        standing.keep(tx, each.direction, standing.StandingBids(bids=[]))


PARTS = (
    Leftovers(OrderMarket.CAPACITY, Auction, BidSet, _describe, _withdraw).part,
    OrderSource(OrderMarket.STANDING_BIDS, _standing_bids, _end_standing_bids),
)
