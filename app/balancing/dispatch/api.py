from datetime import date
from decimal import Decimal
from functools import partial
from uuid import UUID

from app.balancing import documents
from app.balancing.dispatch import activation_requests, dispatching, merit_order, planning
from app.balancing.dispatch.activation_requests import ACKNOWLEDGE, Requested, Status
from app.balancing.dispatch.merit_order import MeritOrder, Offer
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours
from app.balancing.models import Cause, Change, Channel
from app.balancing.permissions import DISPATCH, EITHER_SIDE, WATCH
from app.runtime.access import Organisation
from app.runtime.inputs import Day
from app.runtime.listing import Paging
from app.runtime.media_types import XmlFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("balancing_dispatch", "/balancing", Organisation.MEPSO)

REQUEST = "/activation-requests/<uuid:activation_request_id>"


class ActivationQuery(Paging):
    day: Day | None = None


class ActivationRequestQuery(ActivationQuery):
    waiting: bool = False


class ListedBidOut(Output):
    rank: int
    company: str
    unit: str
    unit_eic: str
    mw: int
    price: Decimal
    skipped: Cause | None


class CalledStretchOut(Output):
    starts_at: Time
    ends_at: Time
    mw: int


class MeritOrderOut(Output):
    hour: Time
    direction: Direction
    available_mw: int
    bids: list[ListedBidOut]
    called: list[CalledStretchOut]


class PlannedCallOut(ListedBidOut):
    before_mw: int
    called_mw: int
    amount: Decimal


class ActivationPlanOut(Output):
    starts_at: Time
    ends_at: Time
    called_mw: int
    shortfall_mw: int
    cost: Decimal
    calls: list[PlannedCallOut]
    preview: str


class ActivationOut(Output):
    id: int
    direction: Direction
    change: Change
    starts_at: Time
    ends_at: Time
    need_mw: int
    called_mw: int
    channel: Channel
    note: str
    recorded_at: Time
    recorded_by: str


class RequestedBidOut(Output):
    rank: int
    unit: str
    unit_eic: str
    mw: int
    price: Decimal


class ActivationRequestOut(Output):
    id: UUID
    company: str
    direction: Direction
    starts_at: Time
    ends_at: Time
    mw: int
    lines: list[RequestedBidOut]
    channel: Channel
    sent_at: Time
    status: Status
    acknowledged_at: Time | None
    acknowledged_by: str | None


def _bid_out(offer: Offer) -> ListedBidOut:
    skipped = offer.absence.cause if offer.absence else None
    names = {"company": offer.company, "unit": offer.bid.unit_name}
    return ListedBidOut.of(offer.bid, **names, price=offer.price, skipped=skipped)


def _list_out(listed: MeritOrder) -> MeritOrderOut:
    called = [CalledStretchOut(starts_at=a, ends_at=b, mw=mw) for a, b, mw in listed.stretches()]
    return MeritOrderOut.of(listed, bids=list(map(_bid_out, listed.offers)), called=called)


def _request_out(tx: Transaction, found: Requested) -> ActivationRequestOut:
    request, called, name = found
    shared = {n: getattr(called, n) for n in ("direction", "starts_at", "ends_at", "channel")}
    return ActivationRequestOut.of(
        request, company=name, sent_at=called.recorded_at, status=found.status(tx.now), **shared
    )


@api.on("GET", "/merit-order-lists/<date:day>", WATCH)
def merit_order_lists(tx: Transaction, day: date) -> Items[MeritOrderOut]:
    """A day's merit order lists, with what is called from them."""
    return Items(items=list(map(_list_out, merit_order.of_day(tx, Hours.of_day(day)))))


@api.on("GET", "/merit-order-lists/<date:day>/document", EITHER_SIDE)
def merit_order_document(tx: Transaction, day: date) -> XmlFile:
    """A day's lists as a MeritOrderList_MarketDocument. A provider gets its own bids.

    Each bid has its rank, and is marked unavailable if its unit is absent. 404 until the day's
    energy auction is cleared.
    """
    return documents.merit_order_list(tx, day)


@api.on("POST", "/activations/plan", DISPATCH)
def plan(tx: Transaction, body: planning.Need) -> ActivationPlanOut:
    """Who would be called, and at what cost. Nothing is called yet."""
    made = planning.plan(tx, body)
    calls = [
        PlannedCallOut.of(_bid_out(c.offer), before_mw=c.before, called_mw=c.mw, amount=c.amount)
        for c in made.calls
    ]
    return ActivationPlanOut.of(made, calls=calls)


@api.on("POST", "/activations", DISPATCH, 201)
def activate(tx: Transaction, body: dispatching.Confirmation) -> ActivationOut:
    """Confirm a plan: start, change or end an activation. 409 if the list has changed since."""
    return ActivationOut.of(dispatching.activate(tx, body))


@api.on("GET", "/activations", WATCH)
def activation_list(tx: Transaction, query: ActivationQuery) -> Items[ActivationOut]:
    """Every start, change and end, newest first."""
    return paged(tx, dispatching.activations(tx, query.day), query, ActivationOut.of)


@api.on("GET", "/activation-requests", EITHER_SIDE)
def request_list(tx: Transaction, query: ActivationRequestQuery) -> Items[ActivationRequestOut]:
    """Activation requests, newest first. `waiting=true` leaves out the answered and expired.

    A request replaces earlier ones for the same minutes. Each comes as the event
    `balancing.activation` too.
    """
    return paged(
        tx,
        activation_requests.listing(tx, query.day, waiting=query.waiting),
        query,
        partial(_request_out, tx),
    )


@api.on("POST", f"{REQUEST}/acknowledge", ACKNOWLEDGE)
def acknowledge(tx: Transaction, activation_request_id: UUID) -> ActivationRequestOut:
    """Acknowledge MEPSO's activation request.

    This also acknowledges the company's earlier requests for the same hour and direction. A request
    that is already acknowledged keeps its first time.
    """
    return _request_out(tx, activation_requests.acknowledge(tx, activation_request_id))


@api.on("GET", f"{REQUEST}/document", EITHER_SIDE)
def activation_document(tx: Transaction, activation_request_id: UUID) -> XmlFile:
    """A request as an Activation_MarketDocument."""
    return documents.activation(tx, activation_request_id)
