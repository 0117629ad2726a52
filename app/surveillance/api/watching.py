"""Alerts, cases and reported breaches."""

from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from app.participants.models import Document
from app.runtime.files import StoredFile
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.settlement.market.models import OrderType
from app.surveillance import alerts, breaches, cases, evidence, letters
from app.surveillance.models import (
    Alert,
    AlertStatus,
    BreachReport,
    Case,
    CaseEntry,
    CaseStatus,
    Market,
    ReportStatus,
    Sanction,
    Step,
    Topic,
)
from app.surveillance.patterns.values import Pattern
from app.surveillance.rights import ANALYSE, WATCH
from app.surveillance.routes import discreet

api = discreet(Api, "watching")

ALERT, CASE = "/alerts/<uuid:alert_id>", "/cases/<uuid:case_id>"
BREACH = "/breaches/<uuid:report_id>"


class AlertQuery(Paging, alerts.Selection):
    pass


class MeasuredOut(Output):
    id: UUID
    reference: str
    market: Market
    pattern: Pattern
    day: date
    place: str
    starts_at: Time | None
    began_at: Time
    at: Time
    members: list[UUID]
    names: str
    summary: str
    periods: list[str]


class AlertOut(MeasuredOut):
    status: AlertStatus
    handled_by: str | None
    reason: str | None
    case_id: UUID | None


class TimeLineStepOut(Output):
    at: Time
    what: str
    flagged: bool
    member: str | None
    moment: int | None
    order: int | None
    buys: bool | None
    price: Decimal | None
    mw: Decimal | None
    counterparty: str | None


class PastOrderOut(Output):
    member: str
    price: Decimal
    mw: Decimal
    flagged: bool
    order: int | None
    buys: bool | None
    hidden_mw: Decimal | None
    type: OrderType | None
    intervals: int | None


class EvidenceOut(Output):
    steps: list[TimeLineStepOut]
    left_out: int
    book: list[PastOrderOut]
    book_at: Time
    moment: int | None
    period: str | None


class ExaminationOut(Output):
    day: date
    market: Market
    at: Time
    records: int
    alerts: int
    thresholds: dict[str, Any]


class CaseEntryOut(Output):
    at: Time
    step: Step
    author: str
    text: str
    letter_id: UUID | None
    document_id: UUID | None
    document_name: str | None


class LetterOut(Output):
    id: UUID
    reference: str
    company_id: UUID
    sender: str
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


class BreachOut(Output):
    id: UUID
    reference: str
    market: Market
    received_at: Time
    from_memo: bool
    status: ReportStatus
    waits: bool
    case_id: UUID | None


class BreachMessageOut(Output):
    at: Time
    from_reporter: bool
    text: str


class BreachFileOut(BreachOut):
    messages: list[BreachMessageOut]


class IdentityOut(Output):
    identity: str


def _alert_out(alert: Alert) -> AlertOut:
    return AlertOut.of(alert, summary=alerts.summary(alert))


def entry_out(entry: CaseEntry, document: Document | None) -> CaseEntryOut:
    return CaseEntryOut.of(entry, document_name=document.name if document else None)


def _file_out(tx: Transaction, case: Case) -> CaseFileOut:
    return CaseFileOut.of(
        case,
        entries=[entry_out(*each) for each in cases.history(tx, case)],
        alerts=[_alert_out(alert) for alert in cases.alerts_of(tx, case)],
        letters=letters.of_case(tx, case),
        reports=[report.id for report in breaches.of_case(tx, case)],
    )


def _breach_out(tx: Transaction, report: BreachReport) -> BreachFileOut:
    return BreachFileOut.of(report, messages=breaches.messages(tx, report))


@api.on("GET", "/alerts", WATCH)
def alert_list(tx: Transaction, query: AlertQuery) -> Items[AlertOut]:
    """Alerts on the markets that the caller watches, newest first."""
    return paged(tx, alerts.listing(tx, query), query, _alert_out)


@api.on("GET", ALERT, WATCH)
def alert(tx: Transaction, alert_id: UUID) -> AlertOut:
    """One alert."""
    return _alert_out(alerts.find(tx, alert_id))


@api.on("GET", f"{ALERT}/evidence", WATCH)
def alert_evidence(tx: Transaction, alert_id: UUID, query: evidence.Point) -> EvidenceOut:
    """An alert's time line, and the book at one `moment` of it or in one `period`."""
    return EvidenceOut.of(evidence.of(tx, alerts.find(tx, alert_id), query))


@api.on("POST", f"{ALERT}/dismiss", WATCH)
def dismiss(tx: Transaction, alert_id: UUID, body: Reason) -> AlertOut:
    """Dismiss an alert, with a reason."""
    return _alert_out(alerts.dismiss(tx, alert_id, body.reason))


@api.on("POST", f"{ALERT}/case", WATCH)
def file_alert(tx: Transaction, alert_id: UUID, body: cases.Filing) -> CaseFileOut:
    """Put an alert into a new case, or into one that is not closed."""
    return _file_out(tx, cases.file_alert(tx, alert_id, body))


@api.on("GET", "/runs", WATCH)
def run_list(tx: Transaction, query: Paging) -> Items[ExaminationOut]:
    """The days that were examined, with the thresholds used."""
    return paged(tx, alerts.examinations(tx), query, ExaminationOut.of)


@api.on("GET", "/book", ANALYSE)
def book(tx: Transaction, query: evidence.BookWanted) -> Items[PastOrderOut]:
    """The intraday book of one interval at any past time, with its owners."""
    return Items(items=[PastOrderOut.of(row) for row in evidence.book(tx, query)])


@api.on("GET", "/companies", WATCH)
def companies(tx: Transaction) -> Items[CaseCompanyOut]:
    """The companies that a case can concern, and that can be asked."""
    return Items(items=[CaseCompanyOut(id=key, name=n) for key, n in cases.companies(tx).items()])


@api.on("GET", "/cases", WATCH)
def case_list(tx: Transaction, query: Paging) -> Items[SurveillanceCaseOut]:
    """Cases, newest first."""
    return paged(tx, cases.listing(tx), query, SurveillanceCaseOut.of)


@api.on("POST", "/cases", WATCH, 201)
def open_case(tx: Transaction, body: cases.NewCase) -> CaseFileOut:
    """Open a case without an alert."""
    return _file_out(tx, cases.open_case(tx, body))


@api.on("GET", CASE, WATCH)
def case(tx: Transaction, case_id: UUID) -> CaseFileOut:
    """One case, with its whole file."""
    return _file_out(tx, cases.find(tx, case_id))


@api.on("GET", f"{CASE}/documents/<uuid:document_id>", WATCH)
def document(tx: Transaction, case_id: UUID, document_id: UUID) -> StoredFile:
    """One document of a case."""
    return cases.document(tx, case_id, document_id).file


@api.on("POST", f"{CASE}/notes", WATCH, 201)
def note(tx: Transaction, case_id: UUID, body: cases.Writing) -> CaseFileOut:
    """Add a note, with or without a document."""
    return _file_out(tx, cases.note(tx, case_id, body))


@api.on("PUT", f"{CASE}/subjects", WATCH)
def subjects(tx: Transaction, case_id: UUID, body: cases.Subjects) -> CaseFileOut:
    """Say which companies the case concerns."""
    return _file_out(tx, cases.name_subjects(tx, case_id, body))


@api.on("POST", f"{CASE}/letters", WATCH, 201)
def ask(tx: Transaction, case_id: UUID, body: letters.Question) -> LetterOut:
    """Ask a company for information, documents or its beneficial owners."""
    return LetterOut.of(letters.ask(tx, case_id, body))


@api.on("POST", f"{CASE}/close", WATCH)
def close(tx: Transaction, case_id: UUID, body: Reason) -> CaseFileOut:
    """Close a case."""
    return _file_out(tx, cases.close(tx, case_id, body.reason))


@api.on("GET", "/breaches", WATCH)
def breach_list(tx: Transaction, query: Paging) -> Items[BreachOut]:
    """Reported breaches and MEMO's requests, without their words."""
    return paged(tx, breaches.listing(tx), query, BreachOut.of)


@api.on("GET", BREACH, WATCH)
def breach(tx: Transaction, report_id: UUID) -> BreachFileOut:
    """One report with its messages, and without its sender."""
    return _breach_out(tx, breaches.find(tx, report_id))


@api.on("POST", f"{BREACH}/messages", WATCH, 201)
def respond(tx: Transaction, report_id: UUID, body: breaches.Response) -> BreachFileOut:
    """Write to the reporter, and perhaps close the report."""
    return _breach_out(tx, breaches.respond(tx, report_id, body))


@api.on("POST", f"{BREACH}/identity", WATCH)
def identity(tx: Transaction, report_id: UUID) -> IdentityOut:
    """Show who sent one report, if they said. The look is recorded."""
    return IdentityOut(identity=breaches.reveal(tx, report_id))


@api.on("POST", f"{BREACH}/case", WATCH)
def take_up(tx: Transaction, report_id: UUID, body: cases.Filing) -> CaseFileOut:
    """Put a report into a new case, or into one that is not closed."""
    return _file_out(tx, breaches.take_up(tx, report_id, body))
