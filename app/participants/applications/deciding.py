"""What the office does with an application."""

from collections.abc import Iterator
from uuid import UUID

from pydantic import Field

from app.core.i18n import N_, Text, _, translate
from app.core.market_time import day_of, show_time
from app.core.refusal import Conflict, NotFound, Problem, Refusal
from app.core.stored_texts import stored
from app.participants import documents
from app.participants.applications import dossiers, windows
from app.participants.applications.dossiers import Dossier
from app.participants.applications.models import UNDECIDED, Channel, Enclosure, Review, Status
from app.participants.applications.procedure import Procedure
from app.participants.event_kinds import EventKind
from app.runtime.arrivals import ArrivalTime
from app.runtime.files import Upload
from app.runtime.inputs import Day, Instant, Whole
from app.runtime.locks import Lock
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

confirmed = Signal()  # sent with the transaction, and `application`


class Delivery(ArrivalTime):
    channel: Channel = Field(title=N_("How it came"))
    signed_on: Day = Field(title=N_("Date of the signature"))


class Paper(Delivery):
    copies: Whole = Field(ge=1, title=N_("Signed copies"))
    submitted_at: Instant | None = Field(
        default=None,
        title=N_("Time at the foot of the paper"),
        description=N_("It tells which version of the form was signed."),
    )
    scan: Upload | None = Field(default=None, title=N_("Scan"))


def require_possible(dossier: Dossier, paper: Delivery) -> None:
    application = dossier.application
    dossier.require_possible_arrival(
        paper.received_at, application.submitted_at or application.started_at
    )
    if paper.signed_on > day_of(paper.received_at):
        raise Refusal(_("The signature is dated after the arrival."), field="signed_on")


def why_void(dossier: Dossier, paper: Delivery) -> str | None:
    procedure = dossier.procedure
    if paper.channel not in procedure.terms(dossier.tx).channels:
        return stored(
            "A form sent by fax or e-mail is void. Deliver signed originals (%(text)s).",
            text=procedure.rules.originals,
        )
    start = windows.opens_at(dossier.tx, procedure, dossier.application.year)
    if start and (paper.received_at < start or paper.signed_on < day_of(start)):
        return stored(
            "The form was signed or delivered before registration started on %(time)s (%(text)s).",
            time=show_time(start),
            text=procedure.rules.window,
        )
    return None


def record_paper(tx: Transaction, application_id: UUID, paper: Paper) -> Dossier:
    """Record a signed form's arrival. One that came the wrong way or too early is refused."""
    dossier = dossiers.for_change(tx, application_id, by_office=True)
    dossier.require_status(Status.SUBMITTED)
    application, terms = dossier.application, dossier.procedure.terms(tx)
    submitted_at = (application.submitted_at or tx.now).replace(microsecond=0)
    if paper.submitted_at and paper.submitted_at.replace(microsecond=0) != submitted_at:
        message = _(
            "This paper is of another version. The applicant last submitted the form on %(time)s.",
            time=show_time(submitted_at, seconds=True),
        )
        raise Conflict(message, rule=dossier.procedure.rules.form, field="submitted_at")
    require_possible(dossier, paper)
    void = why_void(dossier, paper)
    if not void and paper.copies < terms.copies:
        message = _(
            "Record the form once all %(count)s signed copies are here.", count=terms.copies
        )
        raise Refusal(message, rule=dossier.procedure.rules.originals, field="copies")
    if paper.scan:
        application.scan_id = documents.keep(tx, application.company_id, paper.scan, "scan").id
    application.received_at, application.channel = paper.received_at, paper.channel
    application.signed_on, application.status = paper.signed_on, Status.RECEIVED
    dossier.record("application.paper-recorded", **paper.model_dump(exclude={"scan"}))
    if void:
        turn_down(dossier, void)
        return dossier
    application.decision_due_at = terms.decision_due(paper.received_at)
    dossier.tell_applicant(
        EventKind.APPLICATION_PAPER_RECEIVED,
        Text("Your signed form has arrived: %(what)s", what=dossier.title),
        Text(
            "It arrived on %(time)s. The office decides before %(due)s.",
            time=show_time(paper.received_at),
            due=show_time(application.decision_due_at),
        ),
    )
    return dossier


def _enclosure(dossier: Dossier, kind: str) -> Enclosure:
    dossier.require_status(*UNDECIDED, Status.CONFIRMED)
    if found := dossier.latest_enclosures().get(kind):
        return found.enclosure
    raise NotFound


def accept_document(tx: Transaction, application_id: UUID, kind: str, document_id: UUID) -> None:
    dossier = dossiers.for_change(tx, application_id, by_office=True)
    enclosure = _enclosure(dossier, kind)
    if enclosure.document_id != document_id:
        raise Conflict(_("The applicant has replaced this document. Review the new one."))
    enclosure.review, enclosure.note = Review.ACCEPTED, None
    dossier.record("application.document-accepted", kind=kind, document=document_id)


def ask_again(tx: Transaction, application_id: UUID, kind: str, reason: str) -> None:
    dossier = dossiers.for_change(tx, application_id, by_office=True)
    dossier.require_status(Status.SUBMITTED, Status.RECEIVED, Status.INCOMPLETE, Status.CONFIRMED)
    enclosure = _enclosure(dossier, kind)
    enclosure.review, enclosure.note = Review.ASKED_AGAIN, reason
    dossier.record("application.document-asked-again", kind=kind, reason=reason)
    dossier.tell_applicant(
        EventKind.APPLICATION_DOCUMENT_REQUESTED,
        Text("Please send again: %(what)s", what=Text(dossier.procedure.document(kind).title)),
        Text("Reason: %(reason)s", reason=reason),
    )


def objections(dossier: Dossier) -> Iterator[Problem]:
    """What stands against confirming a submitted application."""
    tx, procedure, application = dossier.tx, dossier.procedure, dossier.application
    yield from dossier.document_problems(day_of(application.received_at or tx.now))
    for enclosure, _document in dossier.latest_enclosures().values():
        if enclosure.review is not Review.ACCEPTED:
            title = translate(procedure.document(enclosure.kind).title)
            message = _("%(document)s: not accepted yet.", document=title)
            yield Problem(message, procedure.rules.documents)
    yield from dossier.eic_problems()
    yield from procedure.objections(tx, application)


def confirm(tx: Transaction, application_id: UUID) -> None:
    tx.lock(Lock.REGISTER)  # two companies must not be confirmed under one EIC
    dossier = dossiers.for_change(tx, application_id, by_office=True)
    dossier.require_status(Status.RECEIVED)
    if problems := list(objections(dossier)):
        raise Conflict.of(*problems)
    application = dossier.application
    application.status, application.decided_at = Status.CONFIRMED, tx.now
    for answers in dossier.procedure.read(application):
        answers.apply_to(dossier.company)
    dossier.record("application.confirmed")
    dossier.tell_applicant(
        EventKind.APPLICATION_CONFIRMED,
        Text("Registration confirmed: %(what)s", what=dossier.title),
        Text("This confirmation makes the contract between your company and the office."),
    )
    confirmed.send(tx, application=application)


def turn_down(dossier: Dossier, reason: str) -> None:
    application = dossier.application
    application.status, application.decided_at = Status.REFUSED, dossier.tx.now
    application.reason = reason
    dossier.record("application.refused", reason=application.reason)
    dossier.tell_applicant(
        EventKind.APPLICATION_REFUSED,
        Text("Registration refused: %(what)s", what=dossier.title),
        Text("Reason: %(reason)s", reason=reason),
        Text("You can apply again; the new form starts from this one."),
    )


def refuse(tx: Transaction, application_id: UUID, reason: str) -> None:
    dossier = dossiers.for_change(tx, application_id, by_office=True)
    dossier.require_status(Status.SUBMITTED, Status.RECEIVED, Status.INCOMPLETE)
    turn_down(dossier, reason)


def end(tx: Transaction, company_id: UUID, procedure: Procedure) -> None:
    """End a company's registration because its agreement is over. It can then apply anew."""
    tx.lock(Lock.COMPANY, company_id)
    if application := dossiers.registration(tx, company_id, procedure):
        application.status = Status.ENDED
        Dossier(tx, application, procedure).record("application.ended")
