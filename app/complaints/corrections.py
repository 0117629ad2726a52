"""Correcting the arrival of a complaint, claim or appeal that came in writing."""

from datetime import datetime

from sqlmodel import select

from app.complaints import cases, damages, matters
from app.complaints.cases import DECIDE, Case
from app.complaints.models import ComplaintEntry, Step
from app.core.i18n import Text, _
from app.core.market_time import show_deadline
from app.core.refusal import NotFound
from app.participants.corrections.correcting import Correctable, Fact, Plan, uuid_of
from app.runtime import arrivals
from app.runtime.access import Organisation
from app.runtime.arrivals import ArrivalTime
from app.runtime.transaction import Transaction


def recorded_at(tx: Transaction, case: Case) -> datetime | None:
    """When the operator entered it. None if the company filed it, since the portal timed that."""
    filed = select(ComplaintEntry.at).filter_by(complaint_id=case.complaint.id, step=Step.FILED)
    return tx.first(filed.where(ComplaintEntry.side != Organisation.PARTICIPANT))


def _find(tx: Transaction, subject: str) -> Fact:
    case = cases.find(tx, uuid_of(subject))
    if not recorded_at(tx, case):
        raise NotFound
    complaint = case.complaint
    title = Text("the arrival of complaint %(reference)s", reference=complaint.reference)
    values = {"received_at": complaint.received_at}
    return Fact(title, case.kind.keeper, case.company.id, complaint.path, values)


def _window(tx: Transaction, case: Case) -> tuple[datetime | None, datetime | None]:
    """From when it can have come, and until when it was in time."""
    if not case.complaint.about:
        return None, None
    matter = matters.find(tx, case.company, case.complaint.about)
    if case.kind.is_appeal and matter.appeal_period:
        decided_at, due_at = matter.appeal_period
        # A later decision, such as an annulment, is not the one that this appeal is against.
        is_against_it = decided_at.replace(second=0, microsecond=0) <= case.complaint.received_at
        return (decided_at, due_at) if is_against_it else (None, None)
    return matter.since, matter.objections_until if case.kind.within_window else None


def _plan(tx: Transaction, subject: str, given: ArrivalTime) -> Plan:
    case, arrived = cases.locked(tx, uuid_of(subject), DECIDE), given.received_at
    since, until = _window(tx, case)
    arrivals.require_possible(tx, arrived, since=since, recorded_at=recorded_at(tx, case))
    damages.require_room_in_year_of(tx, case, arrived)
    due_at = case.kind.decision_due(tx, arrived)
    effects = [_("A decision is due before %(due)s.", due=show_deadline(due_at))]
    if until and arrived >= until:
        late = _(
            "It was due before %(due)s, so it came too late. The decision has to say so.",
            due=show_deadline(until),
        )
        effects.append(late)
    return Plan.setting(case.complaint, *effects, received_at=arrived, decision_due_at=due_at)


ARRIVAL = Correctable("complaint-arrival", DECIDE, ArrivalTime, _find, _plan)
