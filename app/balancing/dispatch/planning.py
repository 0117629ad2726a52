"""Who would be called for a need, and at what cost: from the list and in its order (FRR 11)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.balancing.dispatch import merit_order
from app.balancing.dispatch.merit_order import MINUTE, MeritOrder, Offer
from app.balancing.engine import amounts, selection
from app.balancing.engine.bids import MAX_MW, Direction
from app.balancing.models import Change, Channel, Settlement
from app.balancing.permissions import DISPATCH
from app.core.exact import from_cents
from app.core.i18n import N_, _
from app.core.market_time import HOUR, day_of, hour_of
from app.core.refusal import Conflict, Refusal
from app.formats.signed_json import digest
from app.runtime.inputs import Input, Instant, Line, Whole
from app.runtime.transaction import Transaction

RULE = "FRR 11/activation"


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
        """A fingerprint of what the dispatcher was shown. It does not change with the clock."""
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
    """The MW that can be called. A call recorded afterwards knew only of earlier outages."""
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
