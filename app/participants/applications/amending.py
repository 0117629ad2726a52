"""Changing the attachment of a confirmed application: edit, sign, send, confirm."""

from datetime import datetime
from uuid import UUID

from pydantic import Field

from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants import documents
from app.participants.applications import dossiers
from app.participants.applications.dossiers import Dossier
from app.participants.applications.models import UNDECIDED, Amendment, Status
from app.participants.applications.procedure import Answers, FormSection
from app.participants.event_kinds import EventKind
from app.runtime.files import Upload
from app.runtime.inputs import Input, Instant, parse
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class SignedAttachment(Input):
    file: Upload = Field(title=N_("Scan of the signed attachment"))
    received_at: Instant | None = Field(
        default=None, title=N_("Arrived"), description=N_("For the office, if it came by e-mail.")
    )


def attachment(dossier: Dossier) -> FormSection:
    if dossier.procedure.attachment is None:
        raise NotFound
    return dossier.procedure.attachment


def pending(dossier: Dossier) -> Amendment | None:
    return next((each for each in dossier.amendments() if each.status in UNDECIDED), None)


def _pending_as(dossier: Dossier, status: Status) -> Amendment:
    amendment = pending(dossier)
    if amendment is None or amendment.status is not status:
        raise Conflict(_("No change is at this step."), rule=dossier.procedure.rules.change)
    return amendment


def propose(tx: Transaction, application_id: UUID, answers: Answers) -> None:
    """Propose a changed attachment, in place of any earlier one that is not signed yet."""
    dossier = dossiers.for_change(tx, application_id)
    dossier.require_status(Status.CONFIRMED)
    if earlier := pending(dossier):
        if earlier.status is Status.RECEIVED:
            raise Conflict(_("Wait until the office has decided on the change that it has."))
        earlier.status = Status.WITHDRAWN
        tx.session.flush()
    values = answers.model_dump(mode="json")
    tx.add(Amendment(application_id=application_id, answers=values, submitted_at=tx.now))
    dossier.record("amendment.proposed", answers=values)


def hand_in(tx: Transaction, application_id: UUID, signed: SignedAttachment) -> None:
    by_office = not tx.actor.is_participant
    dossier = dossiers.for_change(tx, application_id, by_office=by_office)
    amendment = _pending_as(dossier, Status.SUBMITTED)
    received_at: datetime = signed.received_at or tx.now
    if signed.received_at and (not by_office or received_at > tx.now):
        raise Refusal(
            _("Only the office records a time of arrival, and only a past one."),
            field="received_at",
        )
    dossier.require_possible_arrival(received_at, amendment.submitted_at)
    amendment.scan_id = documents.keep(tx, dossier.application.company_id, signed.file).id
    amendment.status, amendment.received_at = Status.RECEIVED, received_at
    amendment.decision_due_at = dossier.procedure.terms(tx).amendment_due(received_at)
    dossier.record("amendment.received", received_at=received_at)


def confirm(tx: Transaction, application_id: UUID) -> None:
    tx.lock(Lock.REGISTER)
    dossier = dossiers.for_change(tx, application_id, by_office=True)
    amendment, section = _pending_as(dossier, Status.RECEIVED), attachment(dossier)
    amendment.status, amendment.decided_at = Status.CONFIRMED, tx.now
    dossier.application.amended = {section.key: amendment.answers}
    procedure = dossier.procedure
    if procedure.checks_attachment and (found := [*procedure.objections(tx, dossier.application)]):
        raise Conflict.of(*found)
    parse(section.model, amendment.answers).apply_to(dossier.company)
    dossier.record("amendment.confirmed")
    dossier.tell_applicant(
        EventKind.APPLICATION_CHANGE_CONFIRMED,
        Text("Change confirmed: %(what)s", what=dossier.title),
        Text("The new attachment holds from now on."),
    )


def refuse(tx: Transaction, application_id: UUID, reason: str) -> None:
    dossier = dossiers.for_change(tx, application_id, by_office=True)
    amendment = _pending_as(dossier, Status.RECEIVED)
    amendment.status, amendment.decided_at, amendment.reason = Status.REFUSED, tx.now, reason
    dossier.record("amendment.refused", reason=reason)
    dossier.tell_applicant(
        EventKind.APPLICATION_CHANGE_REFUSED,
        Text("Change refused: %(what)s", what=dossier.title),
        Text("Reason: %(reason)s", reason=reason),
    )
