"""Correcting what the office has recorded of a signed form, or of a changed attachment."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import col, select

from app.core.i18n import Text, _
from app.core.market_time import day_of, show_time
from app.core.refusal import Conflict, NotFound
from app.participants.applications import amending, deciding, dossiers
from app.participants.applications.deciding import Delivery
from app.participants.applications.dossiers import Dossier
from app.participants.applications.models import CLOSED, UNDECIDED, Amendment, Application, Status
from app.participants.corrections.correcting import Correctable, Fact, Plan, uuid_of
from app.participants.models import Document
from app.runtime import arrivals
from app.runtime.access import OFFICE
from app.runtime.arrivals import ArrivalTime
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class ArrivalRule:
    """What a market makes of it when a confirmed form turns out to have come at another time."""

    plan: Callable[[Transaction, Application, datetime], Plan]


def _fact(dossier: Dossier, title: Text, **values: object) -> Fact:
    application = dossier.application
    return Fact(title, dossier.procedure.operator, application.company_id, application.path, values)


def _paper(tx: Transaction, subject: str) -> Fact:
    dossier = dossiers.find(tx, uuid_of(subject))
    if not dossier.application.received_at:
        raise NotFound
    values = dossier.application.model_dump(include=set(Delivery.model_fields))
    return _fact(dossier, Text("the signed form for %(what)s", what=dossier.title), **values)


def _decision_due(due_at: datetime) -> str:
    return _("The office decides before %(due)s.", due=show_time(due_at))


def _reopening(dossier: Dossier, given: Delivery) -> Plan:
    """For a form that was refused as void, and is not."""
    tx, application = dossier.tx, dossier.application
    same = application.model_dump(include={"company_id", "procedure", "year"})
    if tx.first(
        select(Application).filter_by(**same).where(col(Application.status).not_in(CLOSED))
    ):
        raise Conflict(_("The company has applied again. That application must be closed first."))
    terms = dossier.procedure.terms(tx)
    due_at = terms.decision_due(given.received_at)
    reopened = _(
        "The refusal is taken back. The form counts if %(count)s signed copies are here.",
        count=terms.copies,
    )
    undecided = {"status": Status.RECEIVED, "decided_at": None, "reason": None}
    effects = reopened, _decision_due(due_at)
    return Plan.setting(application, *effects, decision_due_at=due_at, **undecided)


def _while_undecided(dossier: Dossier, given: Delivery, void: str | None) -> Plan:
    if void:
        refused = _("The application is refused: %(why)s", why=void)
        unexamined = Plan.setting(dossier.application, decision_due_at=None)
        return Plan.joining(unexamined, Plan([refused], lambda: deciding.turn_down(dossier, void)))
    if dossier.inquiries():  # the time to decide then runs from the answer
        return Plan([])
    due_at = dossier.procedure.terms(dossier.tx).decision_due(given.received_at)
    return Plan.setting(dossier.application, _decision_due(due_at), decision_due_at=due_at)


def _consequences(dossier: Dossier, given: Delivery) -> list[Plan]:
    tx, application = dossier.tx, dossier.application
    void = deciding.why_void(dossier, given)
    if application.status in UNDECIDED:
        return [_while_undecided(dossier, given, void)]
    if application.status is Status.CONFIRMED:
        rules = tx.runtime.parts(ArrivalRule)
        plans = [rule.plan(tx, application, given.received_at) for rule in rules]
        faults = [void] if void else []
        faults += [each.message for each in dossier.document_problems(day_of(given.received_at))]
        stands = [_("The registration stands, despite this: %(why)s", why=why) for why in faults]
        return [*plans, Plan(stands)]
    # A void form is refused without any time to decide.
    was_void = application.status is Status.REFUSED and application.decision_due_at is None
    return [_reopening(dossier, given)] if was_void and not void else []


def _plan_paper(tx: Transaction, subject: str, given: Delivery) -> Plan:
    dossier = dossiers.for_change(tx, uuid_of(subject), by_office=True)
    application = dossier.application
    deciding.require_possible(dossier, given)
    arrivals.require_possible(tx, given.received_at, since=None, recorded_at=application.decided_at)
    return Plan.joining(Plan.setting(application, **dict(given)), *_consequences(dossier, given))


def _received_change(dossier: Dossier) -> Amendment:
    """Only while it waits for a decision, since its arrival decides nothing but that deadline."""
    amendment = amending.pending(dossier)
    if amendment is None or amendment.status is not Status.RECEIVED:
        raise NotFound
    return amendment


def _change(tx: Transaction, subject: str) -> Fact:
    dossier = dossiers.find(tx, uuid_of(subject))
    title = Text("the changed attachment for %(what)s", what=dossier.title)
    return _fact(dossier, title, received_at=_received_change(dossier).received_at)


def _plan_change(tx: Transaction, subject: str, given: ArrivalTime) -> Plan:
    dossier = dossiers.for_change(tx, uuid_of(subject), by_office=True)
    amendment, arrived = _received_change(dossier), given.received_at
    scanned_at = tx.get(Document, amendment.scan_id).uploaded_at
    arrivals.require_possible(tx, arrived, since=amendment.submitted_at, recorded_at=scanned_at)
    due_at = dossier.procedure.terms(tx).amendment_due(arrived)
    effect = _decision_due(due_at)
    return Plan.setting(amendment, effect, received_at=arrived, decision_due_at=due_at)


PAPER = Correctable("application-paper", OFFICE, Delivery, _paper, _plan_paper)
CHANGE = Correctable("amendment-arrival", OFFICE, ArrivalTime, _change, _plan_change)
