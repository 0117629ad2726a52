"""A case: opened on an alert, on a report, or on the watcher's own motion (MKT 9)."""

from collections.abc import Iterable, Sequence
from uuid import UUID

from pydantic import Field
from sqlalchemy import String, cast
from sqlmodel import col, select

from app.core.i18n import N_, _
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants import documents
from app.participants.models import Company, Document
from app.runtime.access import Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Input, Line, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.references import reference_column
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.detection import alerts
from app.surveillance.detection.models import Alert, AlertStatus
from app.surveillance.investigation.models import Case, CaseEntry, CaseStatus, Sanction, Step
from app.surveillance.models import Market
from app.surveillance.permissions import markets_of, require_watched

RULE = "MKT 9/investigation"


class Subjects(Input):
    subjects: list[UUID] = Field(
        default_factory=list, max_length=50, title=N_("Companies concerned")
    )


class Opening(Input):
    title: Line = Field(title=N_("Title"))
    market: Market = Field(title=N_("Market"))
    text: Paragraphs = Field(title=N_("Why it is opened"))


class NewCase(Subjects, Opening):
    pass


class Writing(Input):
    text: Paragraphs = Field(title=N_("Text"))
    file: Upload | None = Field(
        default=None, title=N_("Document"), description=N_("A scan, or a log or table as text.")
    )


class Filing(Input):
    """Puts an alert or a report into a case."""

    case_id: UUID | None = Field(
        default=None, title=N_("Case"), description=N_("Leave it empty to open a new one.")
    )
    title: Line | None = Field(default=None, title=N_("Title of a new case"))
    text: Paragraphs = Field(title=N_("Note"))


class CaseFilter(Input):
    status: CaseStatus | None = Field(default=None, title=N_("Status"))
    company_id: UUID | None = Field(default=None, title=N_("Company"))


def listing(tx: Transaction, wanted: CaseFilter) -> Listing[Case]:
    query = select(Case).where(col(Case.market).in_(markets_of(tx.actor)))
    if wanted.status:
        query = query.filter_by(status=wanted.status)
    if wanted.company_id:
        query = query.where(cast(Case.subjects, String).contains(str(wanted.company_id)))
    searched = [reference_column("S", Case.id), col(Case.title)]
    return Listing(query, [col(Case.opened_at), col(Case.id)], True, searched)


def live(tx: Transaction) -> Sequence[Case]:
    query = select(Case).where(col(Case.market).in_(markets_of(tx.actor)))
    return tx.all(query.where(Case.status != CaseStatus.CLOSED).order_by(col(Case.opened_at)))


def find(tx: Transaction, case_id: UUID) -> Case:
    case = tx.get(Case, case_id)
    require_watched(tx.actor, case.market)
    return case


def for_change(tx: Transaction, case_id: UUID) -> Case:
    tx.lock(Lock.CASES)
    case = find(tx, case_id)
    if case.status is CaseStatus.CLOSED:
        raise Conflict(_("The case is closed."), rule=RULE)
    return case


def companies(tx: Transaction) -> dict[UUID, str]:
    """The companies that a case can be about."""
    admitted = Company.kind == Organisation.PARTICIPANT, col(Company.eic).is_not(None)
    query = select(Company.id, Company.name).where(*admitted)
    return dict(tx.rows(query.order_by(col(Company.name))))


def require_companies(tx: Transaction, ids: Iterable[UUID], field: str) -> None:
    if not set(ids) <= companies(tx).keys():
        raise Refusal(_("There is no such participant."), field=field)


def history(tx: Transaction, case: Case) -> Sequence[tuple[CaseEntry, Document | None]]:
    query = select(CaseEntry, Document).outerjoin(Document).where(CaseEntry.case_id == case.id)
    return tx.rows(query.order_by(col(CaseEntry.id)))


def alerts_of(tx: Transaction, case: Case) -> Sequence[Alert]:
    return tx.all(select(Alert).filter_by(case_id=case.id).order_by(col(Alert.at)))


def document(tx: Transaction, case_id: UUID, document_id: UUID) -> Document:
    if tx.first(select(CaseEntry).filter_by(case_id=find(tx, case_id).id, document_id=document_id)):
        return tx.get(Document, document_id)
    raise NotFound


def enter(
    tx: Transaction,
    case: Case,
    step: Step,
    text: str,
    *,
    file: Upload | None = None,
    company_id: UUID | None = None,
    letter_id: UUID | None = None,
    sanction: Sanction | None = None,
) -> CaseEntry:
    kept = documents.keep_exhibit(tx, None, file) if file else None
    confidential_notices.record(tx, f"case-{step}", case.path)
    entry = CaseEntry(
        case_id=case.id,
        at=tx.now,
        step=step,
        author=tx.actor.name,
        text=text,
        company_id=company_id,
        letter_id=letter_id,
        sanction=sanction,
        document_id=kept.id if kept else None,
    )
    return tx.add(entry)


def open_case(tx: Transaction, wanted: NewCase) -> Case:
    if wanted.market not in markets_of(tx.actor):
        raise Refusal(_("Others watch this market."), rule="MKT 8/independent", field="market")
    require_companies(tx, wanted.subjects, "subjects")
    subjects = sorted(map(str, set(wanted.subjects)))
    case = Case(market=wanted.market, title=wanted.title, subjects=subjects, opened_at=tx.now)
    enter(tx, tx.add(case), Step.OPENED, wanted.text)
    return case


def case_for(tx: Transaction, filing: Filing, market: Market, title: str, reference: str) -> Case:
    """The case that an alert or a report goes into."""
    text = f"{reference}: {filing.text}"
    if filing.case_id is None:
        case = Case(market=market, title=filing.title or title, subjects=[], opened_at=tx.now)
        enter(tx, tx.add(case), Step.OPENED, text)
    else:
        enter(tx, case := for_change(tx, filing.case_id), Step.ADDED, text)
    return case


def file_alert(tx: Transaction, alert_id: UUID, filing: Filing) -> Case:
    alert = alerts.handle(tx, alert_id, AlertStatus.IN_CASE)
    case = case_for(tx, filing, alert.market, alert.pattern.label, alert.reference)
    if alert.reason:
        enter(tx, case, Step.ONCE_DISMISSED, f"{alert.reference}: {alert.reason}")
    alert.status, alert.reason, alert.case_id = AlertStatus.IN_CASE, None, case.id
    case.subjects = sorted({*case.subjects, *alert.members})
    return case


def name_subjects(tx: Transaction, case_id: UUID, wanted: Subjects) -> Case:
    case = for_change(tx, case_id)
    require_companies(tx, wanted.subjects, "subjects")
    case.subjects = sorted(map(str, set(wanted.subjects)))
    names = "; ".join(confidential_notices.names_of(tx, wanted.subjects).values()) or "–"
    enter(tx, case, Step.SUBJECTS, names)
    return case


def note(tx: Transaction, case_id: UUID, writing: Writing) -> Case:
    case = for_change(tx, case_id)
    enter(tx, case, Step.NOTE, writing.text, file=writing.file)
    return case


def close(tx: Transaction, case_id: UUID, reason: str) -> Case:
    """Close a case. Its open questions lapse, and its referrals go on without it."""
    case = for_change(tx, case_id)
    enter(tx, case, Step.CLOSED, reason)
    case.closed_at, case.status = tx.now, CaseStatus.CLOSED
    return case
