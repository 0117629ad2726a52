"""An application as both sides see it: finding it, what it lacks, and telling the applicant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import bindparam
from sqlmodel import col, select

from app.core.i18n import N_, Text, _, translate
from app.core.market_time import add_months, show_time
from app.core.refusal import Conflict, NotFound, Problem, Refusal
from app.participants import notices
from app.participants.applications import procedure as procedures
from app.participants.applications.models import Amendment, Application, Enclosure, Inquiry, Status
from app.participants.applications.procedure import FormSection, Procedure
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Document
from app.runtime import archive, lookups
from app.runtime.access import OFFICE, PARTICIPANT, Permission, Role
from app.runtime.inputs import Input, parse
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

APPLY = Permission.of(Role.ADMIN)
READ = PARTICIPANT | OFFICE

_BEFORE_SUBMISSION = (Status.DRAFT, Status.WITHDRAWN)  # all that an unsubmitted form can be


class ApplicationFilter(Input):
    status: Status | None = Field(default=None, title=N_("Status"))


class Enclosed(NamedTuple):
    enclosure: Enclosure
    document: Document


@dataclass(frozen=True)
class Dossier:
    tx: Transaction
    application: Application
    procedure: Procedure

    @property
    def title(self) -> Text:
        return self.procedure.name(self.application.year)

    @property
    def company(self) -> Company:
        return self.tx.get(Company, self.application.company_id)

    def require_status(self, *allowed: Status) -> None:
        if (status := self.application.status) not in allowed:
            raise Conflict(_("Not possible now. The application is: %(now)s.", now=status.label))

    def require_possible_arrival(self, arrived: datetime, submitted_at: datetime) -> None:
        """Refuse a time at which a paper printed after `submitted_at` cannot have arrived."""
        if arrived > self.tx.now:
            raise Refusal(_("The time of arrival is in the future."), field="received_at")
        if arrived < submitted_at.replace(second=0, microsecond=0):  # it is typed to the minute
            message = _(
                "The form cannot have arrived before it was submitted, on %(time)s.",
                time=show_time(submitted_at),
            )
            raise Refusal(message, rule=self.procedure.rules.form, field="received_at")

    def is_complete(self, section: FormSection) -> bool:
        try:
            parse(section.model, self.application.answers.get(section.key, {}))
        except Refusal:
            return False
        return True

    def enclosures(self) -> list[Enclosed]:
        query = select(Enclosure, Document).join(Document).order_by(col(Enclosure.id))
        own = query.where(Enclosure.application_id == self.application.id)
        return [Enclosed(*row) for row in self.tx.rows(own)]

    def latest_enclosures(self) -> dict[str, Enclosed]:
        return {each.enclosure.kind: each for each in self.enclosures()}

    def amendments(self) -> Sequence[Amendment]:
        query = select(Amendment).filter_by(application_id=self.application.id)
        return self.tx.all(query.order_by(col(Amendment.submitted_at)))

    def inquiries(self) -> Sequence[Inquiry]:
        query = select(Inquiry).filter_by(application_id=self.application.id)
        return self.tx.all(query.order_by(col(Inquiry.id)))

    def document(self, document_id: UUID) -> Document:
        own = {self.application.scan_id, *(amendment.scan_id for amendment in self.amendments())}
        own |= {inquiry.scan_id for inquiry in self.inquiries()}
        if document_id not in own | {document.id for _enclosure, document in self.enclosures()}:
            raise NotFound
        return self.tx.get(Document, document_id)

    def too_old(self, kind: str, issued_on: date, on: date) -> Problem | None:
        months = self.procedure.terms(self.tx).document_months
        if not self.procedure.document(kind).ages or add_months(issued_on, months) >= on:
            return None
        message = _(
            "%(document)s: on %(day)s it is more than %(months)s months old.",
            document=translate(self.procedure.document(kind).title),
            day=on,
            months=months,
        )
        return Problem(message, self.procedure.rules.documents, "issued_on")

    def _lacking(self, on: date) -> Iterator[tuple[str, Problem]]:
        """The kinds of document that are missing or too old, and which of the two."""
        latest = self.latest_enclosures()
        for required in self.procedure.documents:
            if required.kind not in latest:
                message = _("%(document)s: not uploaded.", document=translate(required.title))
                yield required.kind, Problem(message, self.procedure.rules.documents)
                continue
            issued_on = latest[required.kind].enclosure.issued_on
            if problem := self.too_old(required.kind, issued_on, on):
                yield required.kind, problem

    def document_problems(self, on: date) -> Iterator[Problem]:
        return (problem for _kind, problem in self._lacking(on))

    def gaps(self) -> list[Problem]:
        """What a draft still lacks."""
        rule = self.procedure.rules.form
        sections = [
            Problem(_("%(section)s: not complete.", section=translate(section.title)), rule)
            for section in self.procedure.sections
            if not self.is_complete(section)
        ]
        return [*sections, *self.document_problems(self.tx.today)]

    def first_gap(self) -> tuple[str, str] | None:
        """The title and path of what a draft's author should do next."""
        here = self.application.path
        for section in self.procedure.sections:
            if not self.is_complete(section):
                return translate(section.title), f"{here}/sections/{section.key}"
        for kind, _problem in self._lacking(self.tx.today):
            return translate(self.procedure.document(kind).title), f"{here}/enclosures/{kind}"
        return None

    def eic_problems(self) -> Iterator[Problem]:
        eic, own = procedures.company_facts(self.application).eic, self.company
        rule = self.procedure.rules.eic
        if own.eic not in (None, eic):
            yield Problem(_("The company is registered under the EIC %(eic)s.", eic=own.eic), rule)
        elif self.tx.first(select(Company.id).where(Company.eic == eic, Company.id != own.id)):
            yield Problem(_("Another company is registered under %(eic)s.", eic=eic), rule)

    def record(self, action: str, **details: object) -> None:
        application = self.application
        keeper = self.procedure.operator
        archive.record(self.tx, keeper, action, application.path, application.company_id, **details)

    def tell_applicant(self, event: EventKind, subject: Text, *paragraphs: Text | str) -> None:
        application = self.application
        message = notices.Message(
            self.procedure.operator, event.of(application.id), subject, paragraphs, application.path
        )
        named = [a for answers in self.procedure.read(application) for a in answers.addresses()]
        notices.send(self.tx, application.company_id, message, mail_to=APPLY, also=named)


def find(tx: Transaction, application_id: UUID) -> Dossier:
    """An application, for its company's people and, once it is submitted, for its office."""
    application = tx.get(Application, application_id)
    procedure = procedures.find(tx, application.procedure)
    is_private = application.submitted_at is None and application.status in _BEFORE_SUBMISSION
    for_office = tx.actor.may(procedure.office) and not is_private
    if application.company_id != tx.actor.company_id and not for_office:
        raise NotFound
    return Dossier(tx, application, procedure)


def for_change(tx: Transaction, application_id: UUID, *, by_office: bool = False) -> Dossier:
    dossier = find(tx, application_id)
    tx.actor.require(dossier.procedure.office if by_office else APPLY)
    tx.lock(Lock.COMPANY, dossier.application.company_id)
    return dossier


class ApplicationRow(NamedTuple):
    application: Application
    company: str


def listing(
    tx: Transaction, company_id: UUID | None = None, status: Status | None = None
) -> Listing[ApplicationRow]:
    """Applications with their companies' names, newest first."""
    query = select(Application, Company.name).join(Company)
    if tx.actor.is_participant:
        query = query.where(Application.company_id == tx.actor.company)
    else:
        keys = [procedure.key for procedure in procedures.handled_by_actor(tx)]
        status_of, submitted_at = col(Application.status), col(Application.submitted_at)
        is_private = submitted_at.is_(None) & status_of.in_(_BEFORE_SUBMISSION)
        query = query.where(col(Application.procedure).in_(keys), ~is_private)
    if company_id:
        query = query.where(Application.company_id == company_id)
    if status:
        query = query.where(Application.status == status)
    order = [col(Application.started_at), col(Application.id)]
    searched = [col(Company.name), col(Company.eic), col(Application.procedure)]
    return Listing(query, order, True, searched, item=ApplicationRow)


@lookups.shared
def _confirmed(tx: Transaction, company_id: UUID, procedure: str, year: int) -> Application | None:
    query = select(Application).filter_by(company_id=company_id, procedure=procedure, year=year)
    return tx.first(query.filter_by(status=Status.CONFIRMED))


def registration(
    tx: Transaction, company_id: UUID, procedure: Procedure, year: int = 0
) -> Application | None:
    return _confirmed(tx, company_id, procedure.key, year)


_REGISTERED_AT = select(Application.received_at).filter_by(
    company_id=bindparam("company_id"),
    procedure=bindparam("procedure"),
    year=bindparam("year"),
    status=Status.CONFIRMED,
)


@lookups.shared
def _received_at(tx: Transaction, company_id: UUID, procedure: str, year: int) -> datetime | None:
    found = tx.run(_REGISTERED_AT, company_id=company_id, procedure=procedure, year=year)
    return next((row.received_at for row in found), None)


def registered_at(
    tx: Transaction, company_id: UUID, procedure: Procedure, year: int = 0
) -> datetime | None:
    """When the signed form of a confirmed registration arrived, or None if there is none."""
    return _received_at(tx, company_id, procedure.key, year)
