"""The office asks for what an application lacks, and dismisses it if that does not come."""

from uuid import UUID

from pydantic import Field

from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import retold, stored
from app.participants import documents
from app.participants.applications import dossiers
from app.participants.applications.models import Inquiry, Status
from app.participants.event_kinds import EventKind
from app.runtime.access import OFFICE
from app.runtime.files import Upload
from app.runtime.inputs import Input, Instant, Paragraphs
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction


class Question(Input):
    text: Paragraphs = Field(title=N_("What is missing"))
    due_at: Instant = Field(
        title=N_("Due"), description=N_("Without an answer, the application is then dismissed.")
    )


class Answer(Input):
    text: Paragraphs = Field(title=N_("Answer"))
    scan: Upload | None = Field(default=None, title=N_("Document"))


def ask(tx: Transaction, application_id: UUID, question: Question) -> None:
    dossier = dossiers.for_change(tx, application_id, by_office=True)
    dossier.require_status(Status.RECEIVED)
    if not (rule := dossier.procedure.rules.missing):
        raise Conflict(_("These rules know only confirming and refusing."))
    if question.due_at <= tx.now:
        raise Refusal(_("Give a time in the future."), rule=rule, field="due_at")
    tx.add(Inquiry(application_id=application_id, **question.model_dump()))
    dossier.application.status, dossier.application.decision_due_at = Status.INCOMPLETE, None
    DISMISS.schedule(tx, application_id, question.due_at)
    dossier.record("application.inquired", **question.model_dump())
    dossier.tell_applicant(
        EventKind.APPLICATION_QUESTION,
        Text("Something is missing: %(what)s", what=dossier.title),
        question.text,
        Text(
            "Supply it before %(time)s, or the application is dismissed.",
            time=show_time(question.due_at),
        ),
    )


def answer(tx: Transaction, application_id: UUID, given: Answer) -> None:
    """Supply what the office asked for, which starts its time to decide again."""
    dossier = dossiers.for_change(tx, application_id)
    dossier.require_status(Status.INCOMPLETE)
    application, inquiry = dossier.application, dossier.inquiries()[-1]
    if tx.now >= inquiry.due_at:
        raise Conflict(_("The time for this is over."), rule=dossier.procedure.rules.missing)
    if given.scan:
        inquiry.scan_id = documents.keep(tx, application.company_id, given.scan, "scan").id
    inquiry.answer, inquiry.answered_at = given.text, tx.now
    application.status = Status.RECEIVED
    application.decision_due_at = dossier.procedure.terms(tx).decision_due(tx.now)
    dossier.record("application.answered", text=given.text)


def _dismiss(tx: Transaction, key: str) -> None:
    dossier = dossiers.for_change(tx, UUID(key), by_office=True)
    application = dossier.application
    if application.status is not Status.INCOMPLETE or tx.now < dossier.inquiries()[-1].due_at:
        return
    application.status, application.decided_at = Status.DISMISSED, tx.now
    application.reason = stored("What the office asked for did not come in time.")
    dossier.record("application.dismissed")
    dossier.tell_applicant(
        EventKind.APPLICATION_DISMISSED,
        Text("Application dismissed: %(what)s", what=dossier.title),
        retold(application.reason),
        Text("You can apply again; the new form starts from this one."),
    )


DISMISS = Job("applications.dismiss", N_("Dismiss an incomplete application"), OFFICE, _dismiss)
