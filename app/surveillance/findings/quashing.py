"""Lifting a sanction that the regulator has quashed (MKT 41)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, NotFound
from app.exchange import notifying
from app.exchange.membership import members, seats, suspending
from app.exchange.membership.models import Member, Seat, SeatStatus, Suspension
from app.participants.event_kinds import EventKind
from app.runtime import previews
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Paragraphs
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.findings import referrals
from app.surveillance.findings.models import Decision, Quashing, Referral
from app.surveillance.investigation import cases, letters
from app.surveillance.investigation.models import Case, Letter, Sanction, Step
from app.surveillance.permissions import ANALYSE, SANCTION

RULE = "MKT 41/complaint"

# The clock is read anew after each lock, so one step's rows can bear slightly different times.
_ONE_STEP = timedelta(minutes=1)


class Ruling(Input):
    ruling: Paragraphs = Field(
        title=N_("The regulator's ruling"),
        description=N_("Its number, day and substance. The company gets this in a letter."),
    )


@dataclass(frozen=True, slots=True)
class _Undoing:
    suspension: Suspension | None = None
    readmitted: Member | None = None
    seats: Sequence[Seat] = ()


def ruling_on(tx: Transaction, decision: Decision) -> str | None:
    return tx.first(select(Quashing.ruling).filter_by(decision_id=decision.id))


def stands(tx: Transaction, decision: Decision) -> bool:
    return decision.sanction is not Sanction.NONE and ruling_on(tx, decision) is None


def standing_sanction(tx: Transaction, referral: Referral, company_id: UUID) -> Decision:
    for decision in referrals.decisions(tx, referral):
        if decision.company_id == company_id:
            if not stands(tx, decision):
                raise Conflict(_("No sanction stands on this decision."), rule=RULE)
            return decision
    raise NotFound


def _exclusions(tx: Transaction, company_id: UUID) -> Sequence[Decision]:
    query = select(Decision).filter_by(company_id=company_id, sanction=Sanction.EXCLUSION)
    return tx.all(query.order_by(col(Decision.id)))


def _undoing(tx: Transaction, decision: Decision) -> _Undoing:
    company_id = decision.company_id
    if decision.sanction is Sanction.SUSPENSION:
        same_term = [
            each
            for each in suspending.of_member(tx, company_id)
            if each.for_a_term and each.remedy_by == decision.until and not each.remedied
        ]
        nearest = min(
            same_term, key=lambda each: abs(each.suspended_at - decision.decided_at), default=None
        )
        return _Undoing(suspension=nearest)
    if decision.sanction is Sanction.EXCLUSION:
        exclusions = _exclusions(tx, company_id)
        if not any(stands(tx, each) for each in exclusions if each.id != decision.id):
            member = tx.get(Member, company_id)
            since = (member.excluded_at or decision.decided_at) - _ONE_STEP
            return _Undoing(readmitted=member, seats=seats.ended_since(tx, company_id, since))
    return _Undoing()


def effects(tx: Transaction, decision: Decision) -> Iterator[str]:
    """What `quash` would change now, for the page that asks for confirmation."""
    undoing = _undoing(tx, decision)
    if undoing.suspension and not undoing.suspension.closed_at:
        yield _("The suspension is lifted at once.")
    if undoing.readmitted:
        yield _("The company is no longer excluded.")
    elif decision.sanction is Sanction.EXCLUSION:
        yield _("The company stays excluded, by another decision.")
    for seat in undoing.seats:
        status = seat.ended_from or SeatStatus.WAITING
        yield _(
            "%(segment)s returns to: %(status)s.", segment=seat.segment.label, status=status.label
        )
    for each in suspending.closed_with(tx, undoing.seats):
        yield _("An earlier suspension holds again: %(ground)s.", ground=each.ground.label)
    yield _("The company gets the ruling in a letter. Cancelled orders do not come back.")


def _undo(tx: Transaction, decision: Decision) -> None:
    undoing, why = _undoing(tx, decision), Text("The regulator has quashed the sanction.")
    if undoing.suspension:
        suspending.reinstate(tx, undoing.suspension, why)
    if member := undoing.readmitted:
        suspending.restore(tx, member.company_id, undoing.seats)
        member.excluded_at = None
        notifying.record(tx, member.company_id, "member.readmitted")
        effect = Text("Your membership is as it was before. Cancelled orders do not come back.")
        subject = Text("Your exclusion is lifted")
        notifying.tell(
            tx,
            member.company_id,
            members.OWN_PATH,
            EventKind.MEMBER_READMITTED.of(member.company_id),
            subject,
            why,
            effect,
        )


def quash(
    tx: Transaction, referral_id: UUID, company_id: UUID, given: Ruling, preview: str | None = None
) -> Referral:
    tx.actor.require(SANCTION)
    tx.lock(Lock.CASES)
    referral = referrals.find(tx, referral_id)
    decision = standing_sanction(tx, referral, company_id)
    tx.lock(Lock.REGISTER)
    tx.lock(Lock.COMPANY, company_id)
    previews.require(preview, list(effects(tx, decision)))
    _undo(tx, decision)
    tx.add(
        Quashing(
            decision_id=decision.id,
            ruling=given.ruling,
            recorded_at=tx.now,
            recorded_by=tx.actor.name,
        )
    )
    case = tx.get(Case, referral.case_id)
    letter = Letter(
        case_id=case.id,
        company_id=company_id,
        sender=Organisation.MEMO,
        sanction=Sanction.NONE,
        text=given.ruling,
        sent_at=tx.now,
    )
    letters.send(tx, letter)
    cases.enter(tx, case, Step.QUASHED, given.ruling, company_id=company_id)
    subject = Text("The regulator has quashed a sanction")
    confidential_notices.tell_staff(tx, ANALYSE, subject, referral.path)
    return referral
