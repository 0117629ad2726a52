"""What an applicant does."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, _
from app.core.refusal import Conflict, Refusal, refuse_any
from app.participants import documents
from app.participants.applications import dossiers, known, windows
from app.participants.applications import procedure as procedures
from app.participants.applications.dossiers import APPLY, Dossier
from app.participants.applications.models import (
    CLOSED,
    UNDECIDED,
    Application,
    Enclosure,
    Review,
    Status,
)
from app.participants.applications.procedure import Answers
from app.participants.models import Document
from app.runtime.files import Upload
from app.runtime.inputs import Day, Input, Line
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MAX_ENCLOSURES = 100


class NewEnclosure(Input):
    file: Upload = Field(title=N_("Scan"), description=N_("PDF, PNG or JPEG, up to 20 MB."))
    issued_on: Day = Field(title=N_("Date of issue"))
    language: Line = Field(title=N_("Language"))


def _carry_over_uploads(tx: Transaction, draft: Dossier) -> None:
    """Enclose the last attempt's documents for a new review, but none that the office rejected."""
    new = draft.application
    same = select(Application).filter_by(
        company_id=new.company_id, procedure=new.procedure, year=new.year
    )
    closed = same.where(col(Application.status).in_(CLOSED))
    last = tx.first(closed.order_by(col(Application.started_at).desc()))
    if last is None or last.status is Status.ENDED:  # a new agreement needs new papers
        return
    for enclosure, document in Dossier(tx, last, draft.procedure).latest_enclosures().values():
        if enclosure.review is not Review.ASKED_AGAIN:
            # A document belongs to one enclosure, so a second row names the same stored file.
            copy = tx.add(Document(**document.model_dump(exclude={"id"})))
            facts = enclosure.model_dump(include={"kind", "issued_on", "language"})
            tx.add(Enclosure(application_id=new.id, document_id=copy.id, **facts))


def start(tx: Transaction, choice: windows.Choice) -> Application:
    """Begin a draft, filled with what the company has already given."""
    tx.actor.require(APPLY)
    procedure = procedures.find(tx, choice.procedure)
    if (procedure, choice.year) not in [(o.procedure, o.year) for o in windows.openings(tx)]:
        message = _("The office has not announced registration for that year.")
        raise Conflict(message, rule=procedure.rules.window, field="year")
    tx.lock(Lock.COMPANY, tx.actor.company)
    if (procedure.key, choice.year) in applied_for(tx):
        raise Conflict(_("The company has already applied for this."))
    application = Application(
        company_id=tx.actor.company,
        procedure=procedure.key,
        year=choice.year,
        answers=known.answers(tx, procedure),
        started_at=tx.now,
    )
    draft = Dossier(tx, tx.add(application), procedure)
    _carry_over_uploads(tx, draft)
    draft.record("application.started")
    return application


def save_section(
    tx: Transaction, application_id: UUID, key: str, answers: Answers | Mapping[str, Any]
) -> None:
    """Keep checked answers or, for another visit, whatever has been typed so far."""
    dossier = dossiers.for_change(tx, application_id)
    dossier.require_status(Status.DRAFT)
    values = answers.model_dump(mode="json") if isinstance(answers, Answers) else dict(answers)
    section = dossier.procedure.section(key)
    dossier.application.answers = dossier.application.answers | {section.key: values}
    dossier.record("application.edited", section=key)


def enclose(tx: Transaction, application_id: UUID, kind: str, given: NewEnclosure) -> Enclosure:
    dossier = dossiers.for_change(tx, application_id)
    dossier.require_status(*UNDECIDED, Status.CONFIRMED)
    required, rule = dossier.procedure.document(kind), dossier.procedure.rules.documents
    if given.language not in required.languages:
        message = _("Choose one of: %(expected)s.", expected=", ".join(required.languages))
        raise Refusal(message, rule=rule, field="language")
    if given.issued_on > tx.today:
        raise Refusal(_("The date of issue is in the future."), field="issued_on")
    if problem := dossier.too_old(kind, given.issued_on, tx.today):
        raise Refusal(problem)
    if len(dossier.enclosures()) >= MAX_ENCLOSURES:
        raise Conflict(_("An application has at most %(limit)s uploads.", limit=MAX_ENCLOSURES))
    document = documents.keep(tx, dossier.application.company_id, given.file)
    dossier.record("application.document-uploaded", kind=kind, sha256=document.sha256)
    return tx.add(
        Enclosure(
            application_id=application_id,
            document_id=document.id,
            kind=kind,
            issued_on=given.issued_on,
            language=given.language,
        )
    )


def submit(tx: Transaction, application_id: UUID) -> None:
    """Fix the form's text, so that what is printed and signed is what the office sees."""
    dossier = dossiers.for_change(tx, application_id)
    dossier.require_status(Status.DRAFT)
    procedure, application = dossier.procedure, dossier.application
    refuse_any(dossier.gaps())
    refuse_any(dossier.eic_problems())
    checked = zip(procedure.sections, procedure.read(application), strict=True)
    application.answers = {s.key: answers.model_dump(mode="json") for s, answers in checked}
    application.status, application.submitted_at = Status.SUBMITTED, tx.now
    application.reason = None
    dossier.record("application.submitted", answers=application.answers)


def reopen(tx: Transaction, application_id: UUID) -> None:
    dossier = dossiers.for_change(tx, application_id)
    dossier.require_status(Status.SUBMITTED)
    dossier.application.status, dossier.application.submitted_at = Status.DRAFT, None
    dossier.record("application.reopened")


def withdraw(tx: Transaction, application_id: UUID) -> None:
    dossier = dossiers.for_change(tx, application_id)
    dossier.require_status(*UNDECIDED)
    dossier.application.status, dossier.application.decided_at = Status.WITHDRAWN, tx.now
    dossier.record("application.withdrawn")


def applied_for(tx: Transaction) -> set[tuple[str, int]]:
    """The procedures and years for which the actor's company has a live application."""
    query = select(Application.procedure, Application.year).filter_by(company_id=tx.actor.company)
    return {
        (key, year) for key, year in tx.rows(query.where(col(Application.status).not_in(CLOSED)))
    }
