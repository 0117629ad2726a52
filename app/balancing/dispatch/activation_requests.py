"""What an activation asks of each provider, and the provider's acknowledgement (FRR 11)."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.balancing import notifying
from app.balancing.dispatch import merit_order
from app.balancing.dispatch.planning import Plan
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import show_clock
from app.balancing.models import Activation, ActivationRequest
from app.balancing.permissions import BID, DISPATCH, EITHER_SIDE
from app.balancing.registration import providers
from app.core.i18n import N_, Labelled, Text
from app.core.market_time import day_of, hour_of
from app.core.refusal import NotFound
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

ACKNOWLEDGE = BID | DISPATCH  # a dispatcher records what a provider confirms by telephone
MOST_LIVE = 20


class Status(Labelled):
    WAITING = "waiting", N_("Waits for acknowledgement"), "wait"
    ACKNOWLEDGED = "acknowledged", N_("Acknowledged"), "good"
    EXPIRED = "expired", N_("Expired without acknowledgement"), "plain"


class Requested(NamedTuple):
    request: ActivationRequest
    activation: Activation
    company: str

    def status(self, now: datetime) -> Status:
        if self.request.acknowledged_at:
            return Status.ACKNOWLEDGED
        return Status.WAITING if now < self.activation.ends_at else Status.EXPIRED


def _lines(made: Plan, company_id: UUID) -> Iterator[dict[str, object]]:
    minutes = made.merit_order.minutes[made.start : made.need.until_minute]
    for place, call in enumerate(made.calls):
        bid = call.offer.bid
        if bid.company_id == company_id and (call.mw or any(each[place] for each in minutes)):
            yield {
                "rank": bid.rank,
                "unit": bid.unit_name,
                "unit_eic": bid.unit_eic,
                "mw": call.mw,
                "price": str(call.offer.price),
            }


def _tell(tx: Transaction, activation: Activation, request: ActivationRequest) -> None:
    facts = {
        "mw": request.mw,
        "day": day_of(activation.hour),
        "time": show_clock(activation.starts_at, activation.ends_at),
    }
    if activation.direction is Direction.UP:
        subject = Text("mFRR: %(mw)s MW up in all, %(day)s %(time)s", **facts)
    else:
        subject = Text("mFRR: %(mw)s MW down in all, %(day)s %(time)s", **facts)
    lines = [
        Text("%(unit)s: %(mw)s MW at %(price)s EUR/MWh", **line | {"price": Decimal(line["price"])})
        for line in request.lines
    ]
    closing = Text("It replaces earlier requests for these minutes. Please acknowledge it.")
    if activation.ends_at <= tx.now:
        closing = Text("This records a call by another channel that is over. Nothing is asked now.")
    own = providers.register(tx, request.company_id)
    also = [provider.details.activation_email for provider in own]
    notifying.provider(
        tx,
        request.company_id,
        notifying.message(
            request.path, EventKind.BALANCING_ACTIVATION.of(request.id), subject, *lines, closing
        ),
        also,
    )


def send(tx: Transaction, activation: Activation, made: Plan, company_id: UUID) -> None:
    lines = list(_lines(made, company_id))
    request = ActivationRequest(activation_id=activation.id, company_id=company_id, lines=lines)
    _tell(tx, activation, tx.add(request))


def listing(
    tx: Transaction, day: date | None = None, *, waiting: bool = False
) -> Listing[Requested]:
    """Requests, newest first; a provider gets its own. An expired one is not `waiting`."""
    tx.actor.require(EITHER_SIDE)
    query = select(ActivationRequest, Activation, Company.name).select_from(ActivationRequest)
    query = query.join(Activation).join(Company).where(*Activation.on(day))
    if tx.actor.is_participant:
        query = query.where(ActivationRequest.company_id == tx.actor.company)
    if waiting:
        query = query.where(
            col(ActivationRequest.acknowledged_at).is_(None), Activation.ends_at > tx.now
        )
    order = [col(Activation.id), col(ActivationRequest.id)]
    searched = [col(Company.name), col(ActivationRequest.acknowledged_by)]
    return Listing(query, order, True, item=Requested, searched=searched)


def find(tx: Transaction, request_id: UUID) -> Requested:
    found = listing(tx)
    for row in tx.rows(found.query.where(col(ActivationRequest.id) == request_id)):
        return found.item(*row)
    raise NotFound


def acknowledge(tx: Transaction, request_id: UUID) -> Requested:
    """Acknowledge a request, and the provider's earlier ones from the same list. Once is enough."""
    tx.actor.require(ACKNOWLEDGE)
    found = find(tx, request_id)
    tx.lock(Lock.COMPANY, found.request.company_id)
    own = select(ActivationRequest).filter_by(
        company_id=found.request.company_id, acknowledged_at=None
    )
    same_list = own.join(Activation).filter_by(
        hour=found.activation.hour, direction=found.activation.direction
    )
    for each in tx.all(same_list.where(Activation.version <= found.activation.version)):
        each.acknowledged_at, each.acknowledged_by = tx.now, tx.actor.name
        notifying.record(tx, "activation.acknowledged", each.path, each.company_id)
    return found


def _replaces(later: Requested, earlier: Requested) -> bool:
    """Whether the later request covers all the minutes that the earlier one still had to run."""
    new, old = later.activation, earlier.activation
    return (
        later.request.company_id == earlier.request.company_id
        and (new.hour, new.direction) == (old.hour, old.direction)
        and new.version > old.version
        and new.starts_at <= max(old.starts_at, new.recorded_at)
        and new.ends_at >= old.ends_at
    )


def live(tx: Transaction) -> list[Requested]:
    """The latest requests that ask for something: not acknowledged, expired or replaced."""
    found = listing(tx, waiting=True).slice(tx, MOST_LIVE).items
    return [each for each in found if not any(_replaces(later, each) for later in found)]


def own_calls(tx: Transaction) -> dict[Direction, int]:
    """The MW that the actor's company is to deliver in this minute."""
    return {
        listed.direction: sum(
            mw
            for offer, mw in zip(listed.offers, listed.minutes[listed.minute(tx.now)], strict=True)
            if offer.bid.company_id == tx.actor.company
        )
        for listed in merit_order.lists(tx, [hour_of(tx.now)])
    }
