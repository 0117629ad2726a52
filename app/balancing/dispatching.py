"""A dispatcher activates energy, from the list and in its order (FRR 11).

An activation sets the total that is called from one list. It names the version of the list that
the dispatcher saw, and is refused if a colleague has acted since. So no MW is called twice, and
when less is needed the dearest bids are released first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.balancing import merit_order, providers, telling
from app.balancing.engine import amounts, selection
from app.balancing.engine.bids import MAX_MW, Direction
from app.balancing.engine.hours import hour_of, show_clock
from app.balancing.merit_order import MINUTE, MeritOrder, Offer
from app.balancing.models import Activation, ActivationRequest, Change, Channel, Settlement
from app.balancing.rights import BID, DISPATCH, EITHER_SIDE, WATCH
from app.core.exact import from_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import HOUR, day_of, show_time
from app.core.refusal import Conflict, NotFound, Refusal
from app.formats.signed_json import digest
from app.participants.models import Company
from app.runtime.inputs import Input, Instant, Line, Whole
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "FRR 11/activation"
ACKNOWLEDGE = BID | DISPATCH  # a dispatcher records what a provider confirms by telephone

Requested = tuple[ActivationRequest, Activation, str]  # with the provider's name


class Need(Input):
    hour: Instant = Field(title=N_("Hour"), description=N_("The start of the list's hour."))
    direction: Direction = Field(title=N_("Direction"))
    mw: Whole = Field(
        ge=0,
        le=MAX_MW,
        title=N_("Total needed, MW"),
        description=N_("It takes the place of what is called already. 0 ends the activation."),
    )
    from_minute: Whole | None = Field(
        default=None, ge=0, le=59, title=N_("From minute"), description=N_("By default, at once.")
    )
    until_minute: Whole = Field(default=60, ge=1, le=60, title=N_("Until minute"))
    channel: Channel = Field(default=Channel.PORTAL, title=N_("Channel"))
    note: Line | None = Field(default=None, title=N_("Remark"))


class Confirmation(Need):
    preview: Line = Field(
        title=N_("Preview"), description=N_("The `preview` of the plan that is confirmed.")
    )


@dataclass(frozen=True)
class Call:
    offer: Offer
    before: int  # MW, in the first minute
    mw: int
    cents: int  # what MEPSO pays for it; negative if the provider pays

    @property
    def amount(self) -> Decimal:
        return from_cents(self.cents)


@dataclass(frozen=True)
class Plan:
    merit_order: MeritOrder
    need: Need
    start: int
    calls: Sequence[Call]  # one for each offer

    @property
    def starts_at(self) -> datetime:
        return self.merit_order.time(self.start)

    @property
    def ends_at(self) -> datetime:
        return self.merit_order.time(self.need.until_minute)

    @property
    def called_mw(self) -> int:
        return sum(call.mw for call in self.calls)

    @property
    def before_mw(self) -> int:
        return sum(call.before for call in self.calls)

    @property
    def shortfall_mw(self) -> int:
        return self.need.mw - self.called_mw

    @property
    def cost(self) -> Decimal:
        return from_cents(sum(call.cents for call in self.calls))

    @property
    def change(self) -> Change:
        return (
            Change.END if not self.called_mw else Change.CHANGE if self.before_mw else Change.START
        )

    @property
    def preview(self) -> str:
        """Changes with whatever the dispatcher would want to see again, but not with the clock."""
        called = [(call.mw, call.offer.cents) for call in self.calls]
        asked = self.need.model_dump(mode="json", include={"hour", "direction", "from_minute"})
        return digest(self.merit_order.version, called, asked, self.need.until_minute)[:16]

    def concerned(self) -> list[UUID]:
        """The providers for whom anything changes."""
        minutes = self.merit_order.minutes[self.start : self.need.until_minute]
        changed = (
            call.offer.bid.company_id
            for place, call in enumerate(self.calls)
            if any(minute[place] != call.mw for minute in minutes)
        )
        return list(dict.fromkeys(changed))


def _first_minute(tx: Transaction, need: Need) -> int:
    if need.hour != hour_of(need.hour):
        raise Refusal(_("A list starts on the full hour."), field="hour")
    now = (tx.now - need.hour) // MINUTE
    start = max(now, 0) if need.from_minute is None else need.from_minute
    if need.channel is Channel.PORTAL and (start < now or now >= HOUR // MINUTE):
        message = _("This time is past. Only a call by another channel is recorded afterwards.")
        raise Conflict(message, rule=RULE, field="from_minute")
    if start >= need.until_minute:
        field = "from_minute" if start >= HOUR // MINUTE else "until_minute"
        raise Refusal(_("It starts within its hour, and ends after it starts."), field=field)
    if need.channel is not Channel.PORTAL and not need.note:
        raise Refusal(_("Say why another channel was used."), rule=RULE, field="note")
    return start


def _can_give(offer: Offer, by: datetime) -> int:
    """A call that is recorded afterwards knew only of the outages reported by then."""
    return 0 if offer.absence and offer.absence.recorded_at < by else offer.bid.mw


def _require_no_later_call(listed: MeritOrder, start: int, end: int) -> None:
    """A call that is recorded afterwards cannot undo one that the providers got after it."""
    later = [
        each.starts_at
        for each in listed.activations
        if each.channel is Channel.PORTAL
        and each.recorded_at >= listed.time(start + 1)
        and each.starts_at < listed.time(end)
    ]
    if later:
        message = _(
            "A later call through the portal holds from minute %(minute)s. End this one by then.",
            minute=listed.minute(min(later)),
        )
        raise Conflict(message, rule=RULE, field="until_minute")


def plan(tx: Transaction, need: Need) -> Plan:
    """Who would be called, and at what cost. It changes nothing."""
    tx.actor.require(DISPATCH)
    start, listed = _first_minute(tx, need), merit_order.of(tx, need.hour, need.direction)
    if tx.session.get(Settlement, day_of(need.hour).replace(day=1)):
        raise Conflict(_("This month is settled."), rule="FRR 20/settlement")
    _require_no_later_call(listed, start, need.until_minute)
    known_by = listed.time(start + 1)
    taken = selection.fill((_can_give(offer, known_by) for offer in listed.offers), need.mw)
    minutes = need.until_minute - start
    calls = [
        Call(offer, before, mw, amounts.energy_cents(need.direction, mw, minutes, offer.cents))
        for offer, before, mw in zip(listed.offers, listed.minutes[start], taken, strict=True)
    ]
    return Plan(listed, need, start, calls)


def _changed_meanwhile(made: Plan) -> Conflict:
    message = _("The list has changed since this was shown. Nothing was called: check it again.")
    for last in made.merit_order.activations[-1:]:
        message += " " + _(
            "%(who)s last set it to %(mw)s MW, on %(time)s.",
            who=last.recorded_by,
            mw=last.called_mw,
            time=show_time(last.recorded_at, seconds=True),
        )
    return Conflict(message, rule=RULE)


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
    own = providers.register(tx, request.company_id)
    also = [provider.details.activation_email for provider in own]
    telling.provider(
        tx, request.company_id, telling.message(request.path, subject, *lines, closing), also
    )


def activate(tx: Transaction, confirmed: Confirmation) -> Activation:
    tx.actor.require(DISPATCH)
    tx.lock(Lock.DISPATCH)
    made = plan(tx, confirmed)
    if made.preview != confirmed.preview:
        raise _changed_meanwhile(made)
    if not (concerned := made.concerned()):
        empty = made.shortfall_mw and not made.called_mw
        message = _("The list has nothing to call.") if empty else _("This would change nothing.")
        raise Conflict(message, rule=RULE, field="mw")
    activation = Activation(
        hour=confirmed.hour,
        direction=confirmed.direction,
        version=made.merit_order.version + 1,
        change=made.change,
        starts_at=made.starts_at,
        ends_at=made.ends_at,
        need_mw=confirmed.mw,
        called_mw=made.called_mw,
        calls=[call.mw for call in made.calls],
        channel=confirmed.channel,
        note=confirmed.note or "",
        recorded_at=tx.now,
        recorded_by=tx.actor.name,
    )
    telling.record(tx, f"activation.{made.change}", tx.add(activation).id, mw=made.called_mw)
    tx.mail_is_urgent = True
    for company_id in concerned:
        lines = list(_lines(made, company_id))
        request = ActivationRequest(activation_id=activation.id, company_id=company_id, lines=lines)
        _tell(tx, activation, tx.add(request))
    return activation


def activations(tx: Transaction) -> Listing[Activation]:
    tx.actor.require(WATCH)
    return Listing(select(Activation), [col(Activation.id)], True)


def requests(tx: Transaction, *, waiting: bool = False) -> Listing[Requested]:
    """Newest first. A provider gets its own."""
    tx.actor.require(EITHER_SIDE)
    query = select(ActivationRequest, Activation, Company.name).select_from(ActivationRequest)
    query = query.join(Activation).join(Company)
    if tx.actor.is_participant:
        query = query.where(ActivationRequest.company_id == tx.actor.company)
    if waiting:
        query = query.where(col(ActivationRequest.acknowledged_at).is_(None))
    order = [col(Activation.id), col(ActivationRequest.id)]
    return Listing(query, order, True, item=lambda *row: row)


def request(tx: Transaction, request_id: UUID) -> Requested:
    for found in tx.rows(requests(tx).query.where(col(ActivationRequest.id) == request_id)):
        return found[0], found[1], found[2]
    raise NotFound


def acknowledge(tx: Transaction, request_id: UUID) -> Requested:
    """It covers the provider's earlier requests from the same list. The first one stands."""
    tx.actor.require(ACKNOWLEDGE)
    found = request(tx, request_id)
    tx.lock(Lock.COMPANY, found[0].company_id)
    own = select(ActivationRequest).filter_by(company_id=found[0].company_id, acknowledged_at=None)
    same_list = own.join(Activation).filter_by(hour=found[1].hour, direction=found[1].direction)
    for each in tx.all(same_list.where(Activation.version <= found[1].version)):
        each.acknowledged_at, each.acknowledged_by = tx.now, tx.actor.name
        telling.record(tx, "request.acknowledged", each.path, each.company_id)
    return found


def without_replaced(found: Sequence[Requested]) -> list[Requested]:
    """Leaves out a request that a later one among these has replaced in all its minutes to come."""
    return [
        (asked, called, name)
        for asked, called, name in found
        if not any(
            (other.company_id, later.hour, later.direction)
            == (asked.company_id, called.hour, called.direction)
            and later.version > called.version
            and later.starts_at <= max(called.starts_at, later.recorded_at)
            and later.ends_at >= called.ends_at
            for other, later, _name in found
        )
    ]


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
