"""The office ends a curtailment early, or takes back one that it entered by mistake.

Rights come back only for hours that can still be nominated. A schedule that was cut stays cut, and
reimbursed, since its holder has had to cover the energy elsewhere.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.capacity.borders import show_direction
from app.capacity.payment import promises
from app.capacity.payment.models import State
from app.capacity.rights import holdings, moving, parties, profiles, suspensions
from app.capacity.rights.curtailment import effects, records, reimbursing
from app.capacity.rights.curtailment.effects import Effect
from app.capacity.rights.curtailment.records import Standing
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import (
    Breach,
    Curtailment,
    Cut,
    Lifting,
    Lot,
    Movement,
    MovementKind,
    Restitution,
    Transfer,
    TransferStatus,
    TransferStep,
)
from app.capacity.rights.moving import Move
from app.capacity.rights.parties import CURTAIL
from app.capacity.rights.profiles import Profile
from app.capacity.rights.regimes import regime_of
from app.core.i18n import N_, Text, _
from app.core.market_time import HOUR, at, day_of, hour_of, month_start, show_time
from app.core.refusal import Conflict, Refusal
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Instant, Paragraphs
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class NewLifting(Input):
    starts_at: Instant | None = Field(
        default=None,
        title=N_("Lifted from"),
        description=N_("If empty, from the earliest hour that is not over."),
    )
    reason: Paragraphs = Field(title=N_("Reason"), description=N_("It is published."))


@dataclass(frozen=True)
class _Forfeits:
    """Curtailed MW that their holder would have lost since anyway. These do not come back."""

    unpaid: set[tuple[str | None, str, date]]  # auction, CAI and day
    breached: set[tuple[UUID, date]]  # company and month
    rejected: set[tuple[UUID, int, date]]  # transferee, lot and day

    def include(self, cut: Cut, lot: Lot) -> bool:
        return (
            (lot.auction_id, lot.cai, cut.day) in self.unpaid
            or (cut.company_id, month_start(cut.day)) in self.breached
            or (cut.company_id, lot.id, cut.day) in self.rejected
        )


def _forfeits(tx: Transaction, curtailment: Curtailment) -> _Forfeits:
    span = curtailment.direction, curtailment.starts_at, curtailment.ends_at
    promised = *promises.overlapping(tx, *span), *promises.overlapping(tx, *span, taken_away=True)
    breaches = suspensions.in_force().where(
        col(Breach.border).in_(curtailment.direction.split("-")),
        Breach.decided_at >= curtailment.confirmed_at,
    )
    steps = select(TransferStep.transfer_id)
    rejected_since = steps.filter_by(status=TransferStatus.REJECTED).where(
        TransferStep.at >= curtailment.confirmed_at
    )
    transfers = select(Transfer).where(
        Transfer.status == TransferStatus.REJECTED,
        col(Transfer.id).in_(rejected_since),
        col(Transfer.id).in_(steps.filter_by(status=TransferStatus.EFFECTIVE)),
    )
    return _Forfeits(
        {
            (each.auction_id, each.cai, day)
            for each in promised
            if each.state is not State.ALLOCATED
            for day in profiles.days_between(day_of(each.starts_at), day_of(each.ends_at - HOUR))
        },
        {(each.company_id, each.month) for each in tx.all(breaches)},
        {(t.transferee_id, t.lot_id, day) for t in tx.all(transfers) for day in t.mw_by_day},
    )


def earliest_hour(tx: Transaction, curtailment: Curtailment) -> datetime:
    return max(curtailment.starts_at, hour_of(tx.now))


def coming_back(tx: Transaction, standing: Standing, start: datetime) -> list[tuple[Cut, Lot]]:
    """The part of each cut that a lifting from this hour would give back. Nothing is stored."""
    tx.actor.require(CURTAIL)
    cut_offs, forfeits, found = CutOffs(tx), _forfeits(tx, standing.curtailment), []
    for cut, lot in effects.cuts_of(tx, standing.curtailment):
        lifted = profiles.masked(cut.lost, profiles.within(cut.day, start, standing.until))
        mw = profiles.masked(lifted, cut_offs.open_hours(lot.source, cut.day))
        if any(mw) and not forfeits.include(cut, lot):
            found.append((cut.part(mw), lot))
    return found


def check(tx: Transaction, standing: Standing, start: datetime) -> None:
    curtailment = standing.curtailment
    rule = regime_of(tx, curtailment.direction).curtailment_rule
    earliest = earliest_hour(tx, curtailment)
    if earliest >= standing.until:
        raise Conflict(_("This curtailment is over, or already lifted."), rule=rule)
    if (start - at(day_of(start))) % HOUR or not earliest <= start < standing.until:
        message = _(
            "Give a whole hour from %(first)s to %(last)s.",
            first=show_time(earliest),
            last=show_time(standing.until - HOUR),
        )
        raise Refusal(message, rule=rule, field="starts_at")
    # A later one was worked out from what this one left, and would be exceeded.
    latest = records.in_force(tx, curtailment.direction, start, standing.until)[-1].curtailment
    if latest.id != curtailment.id:
        message = _("Curtailment %(id)s came later for these hours. Lift it first.", id=latest.id)
        raise Conflict(message, rule=rule)


def _moves(
    tx: Transaction, curtailment: Curtailment, back: Sequence[tuple[Cut, Lot]]
) -> Iterator[Move]:
    """Give the MW back under the bids that won them, which order the next curtailment."""
    taken: dict[tuple[UUID | None, int, date], dict[int, Profile]] = defaultdict(dict)
    for each in holdings.movements(
        tx,
        col(Movement.direction) == curtailment.direction,
        col(Movement.day).between(day_of(curtailment.starts_at), day_of(curtailment.ends_at)),
        col(Movement.cause) == curtailment.path,
        col(Movement.kind) == MovementKind.CURTAILED,
    ):
        profiles.add_to(taken[each.giver_id, each.lot_id, each.day], each.bid_cents, each.mw)
    for cut, lot in back:
        by_bid = taken[cut.company_id, lot.id, cut.day]
        given = {bid: profiles.masked(mw, cut.lost) for bid, mw in by_bid.items()}
        yield Move(lot, cut.day, None, cut.company_id, given)


def _tell_holder(
    tx: Transaction, curtailment: Curtailment, lifting: Lifting, own: Sequence[Effect]
) -> None:
    paragraphs = [
        Text("Reason: %(reason)s", reason=lifting.reason),
        *(
            Text(
                "%(cai)s, %(start)s to %(end)s: %(mw)s MW come back.",
                cai=effect.lot.cai,
                start=show_time(effect.starts_at),
                end=show_time(effect.ends_at),
                mw=effect.lost_mw,
            )
            for effect in own
        ),
        Text("Your nominations are not raised. To use these MW, nominate them."),
    ]
    if amount := sum(effect.amount for effect in own):
        paragraphs.append(
            Text(
                "An invoice takes back their reimbursement of %(amount)s EUR, without VAT.",
                amount=amount,
            )
        )
    direction = show_direction(curtailment.direction)
    subject = Text("Curtailed capacity %(name)s comes back to you", name=direction)
    parties.tell(
        tx,
        own[0].company.id,
        curtailment.path,
        EventKind.CAPACITY_CURTAILED_RESTORED.of(curtailment.id),
        subject,
        *paragraphs,
    )


def _publish(tx: Transaction, curtailment: Curtailment, lifting: Lifting) -> None:
    paragraphs = [
        Text(
            "It is lifted from %(start)s. In all, %(mwh)s MWh go back to their holders.",
            start=show_time(lifting.starts_at),
            mwh=lifting.restored_mwh,
        ),
        Text("Reason: %(reason)s", reason=lifting.reason),
    ]
    direction = show_direction(curtailment.direction)
    subject = Text("The curtailment of %(direction)s is lifted", direction=direction)
    notices.publish(
        tx,
        notices.Message(
            Organisation.MEPSO,
            EventKind.CAPACITY_CURTAILMENT_LIFTED.of(curtailment.id),
            subject,
            paragraphs,
            curtailment.path,
        ),
    )


def lift(tx: Transaction, number: int, given: NewLifting) -> Lifting:
    tx.actor.require(CURTAIL)
    tx.lock(Lock.CALENDAR, "capacity")  # what comes back must not be sold meanwhile
    moving.lock(tx, tx.get(Curtailment, number).direction)
    standing = records.find(tx, number)
    curtailment = standing.curtailment
    start = given.starts_at or earliest_hour(tx, curtailment)
    check(tx, standing, start)
    back = coming_back(tx, standing, start)
    lifting = tx.add(
        Lifting(
            curtailment_id=curtailment.id,
            starts_at=start,
            reason=given.reason,
            restored_mwh=sum(sum(cut.lost) for cut, _lot in back),
            lifted_at=tx.now,
            lifted_by=tx.actor.name,
        )
    )
    moving.record(tx, MovementKind.LIFTED, curtailment.path, _moves(tx, curtailment, back))
    whose = {"company_id", "lot_id", "day", "cents"}
    tx.insert(
        Restitution,
        [{"lifting_id": lifting.id, "mw": c.lost, **c.model_dump(include=whose)} for c, _l in back],
    )
    facts = {"starts_at": start, "mwh": lifting.restored_mwh, "reason": given.reason}
    archive.record(tx, Organisation.MEPSO, "curtailment.lifted", curtailment.path, None, **facts)
    for own in effects.by_holder(effects.effects_of(tx, back)):
        _tell_holder(tx, curtailment, lifting, own)
    _publish(tx, curtailment, lifting)
    if any(cut.cents for cut, _lot in back):
        reimbursing.RECLAIM.schedule(tx, lifting.id, tx.now)  # the books are locked earlier
    return lifting
