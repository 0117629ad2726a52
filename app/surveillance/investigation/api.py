from uuid import UUID

from app.participants.models import Document
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import ExhibitFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.surveillance.detection.api import ALERT, AlertOut, alert_out
from app.surveillance.investigation import cases, letters
from app.surveillance.investigation.models import Case, CaseEntry, CaseStatus, Sanction, Step, Topic
from app.surveillance.models import Market
from app.surveillance.permissions import WATCH
from app.surveillance.routes import discreet
from app.surveillance.whistleblowing import breaches

api = discreet(Api, "cases")

CASE = "/cases/<uuid:case_id>"


class CaseQuery(Paging, cases.CaseFilter):
    pass


class CaseEntryOut(Output):
    at: Time
    step: Step
    author: str
    text: str
    company_id: UUID | None
    letter_id: UUID | None
    sanction: Sanction | None
    document_id: UUID | None
    document_name: str | None


class LetterOut(Output):
    id: UUID
    reference: str
    company_id: UUID
    sender: Organisation
    topic: Topic | None
    sanction: Sanction | None
    text: str
    sent_at: Time
    due_at: Time | None
    until: Time | None
    answered_at: Time | None


class SurveillanceCaseOut(Output):
    id: UUID
    reference: str
    market: Market
    title: str
    subjects: list[UUID]
    status: CaseStatus
    opened_at: Time
    closed_at: Time | None


class CaseFileOut(SurveillanceCaseOut):
    entries: list[CaseEntryOut]
    alerts: list[AlertOut]
    letters: list[LetterOut]
    reports: list[UUID]


class CaseCompanyOut(Output):
    id: UUID
    name: str


def entry_out(entry: CaseEntry, document: Document | None) -> CaseEntryOut:
    return CaseEntryOut.of(entry, document_name=document.name if document else None)


def case_file_out(tx: Transaction, case: Case) -> CaseFileOut:
    return CaseFileOut.of(
        case,
        entries=[entry_out(*each) for each in cases.history(tx, case)],
        alerts=[alert_out(alert) for alert in cases.alerts_of(tx, case)],
        letters=letters.of_case(tx, case),
        reports=[report.id for report in breaches.of_case(tx, case)],
    )


@api.on("GET", "/companies", WATCH)
def companies(tx: Transaction) -> Items[CaseCompanyOut]:
    """The companies that a case can concern, and that can be asked."""
    return Items(items=[CaseCompanyOut(id=key, name=n) for key, n in cases.companies(tx).items()])


@api.on("GET", "/cases", WATCH)
def case_list(tx: Transaction, query: CaseQuery) -> Items[SurveillanceCaseOut]:
    """Cases, newest first."""
    return paged(tx, cases.listing(tx, query), query, SurveillanceCaseOut.of)


@api.on("POST", "/cases", WATCH, 201)
def open_case(tx: Transaction, body: cases.NewCase) -> CaseFileOut:
    """Open a case without an alert."""
    return case_file_out(tx, cases.open_case(tx, body))


@api.on("POST", f"{ALERT}/case", WATCH)
def file_alert(tx: Transaction, alert_id: UUID, body: cases.Filing) -> CaseFileOut:
    """Put an alert into a new case, or into one that is not closed."""
    return case_file_out(tx, cases.file_alert(tx, alert_id, body))


@api.on("GET", CASE, WATCH)
def case(tx: Transaction, case_id: UUID) -> CaseFileOut:
    """One case, with its whole file."""
    return case_file_out(tx, cases.find(tx, case_id))


@api.on("GET", f"{CASE}/documents/<uuid:document_id>", WATCH)
def document(tx: Transaction, case_id: UUID, document_id: UUID) -> ExhibitFile:
    """One document of a case."""
    return cases.document(tx, case_id, document_id).file


@api.on("POST", f"{CASE}/notes", WATCH, 201)
def note(tx: Transaction, case_id: UUID, body: cases.Writing) -> CaseFileOut:
    """Add a note, with or without a document."""
    return case_file_out(tx, cases.note(tx, case_id, body))


@api.on("PUT", f"{CASE}/subjects", WATCH)
def subjects(tx: Transaction, case_id: UUID, body: cases.Subjects) -> CaseFileOut:
    """Say which companies the case concerns."""
    return case_file_out(tx, cases.name_subjects(tx, case_id, body))


@api.on("POST", f"{CASE}/letters", WATCH, 201)
def ask(tx: Transaction, case_id: UUID, body: letters.Question) -> LetterOut:
    """Ask a company for information, documents or its beneficial owners."""
    return LetterOut.of(letters.ask(tx, case_id, body))


@api.on("POST", f"{CASE}/close", WATCH)
def close(tx: Transaction, case_id: UUID, body: Reason) -> CaseFileOut:
    """Close a case."""
    return case_file_out(tx, cases.close(tx, case_id, body.reason))
