from decimal import Decimal
from uuid import UUID

from app.complaints import bundling, cases, filing, proceeding
from app.complaints.cases import COMPLAIN, DECIDE, READ, WRITE, Case
from app.complaints.models import Forum, Outcome, Payer, Status, Step
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import ExhibitFile, ZipArchive
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("complaints", "/complaints")

ONE = "/<uuid:complaint_id>"


class ComplaintQuery(Paging, cases.ComplaintFilter):
    pass


class ComplaintOut(Output):
    id: UUID
    reference: str
    kind: str
    company_id: UUID
    company: str
    about: str | None
    subject: str
    article: str | None
    contact_name: str
    contact_email: str
    contact_telephone: str
    received_at: Time
    decision_due_at: Time
    status: Status
    outcome: Outcome | None
    claimed: Decimal
    damages: Decimal
    payer: Payer | None
    escalation_due_at: Time | None
    escalated_at: Time | None
    forum: Forum | None


class ExhibitOut(Output):
    id: UUID
    name: str
    sha256: str
    from_records: bool


class ComplaintEntryOut(Output):
    at: Time
    step: Step
    side: Organisation
    author: str
    text: str
    outcome: Outcome | None
    damages: Decimal
    payer: Payer | None
    documents: list[ExhibitOut]


class ComplaintFileOut(ComplaintOut):
    may_escalate: bool
    entries: list[ComplaintEntryOut]


def _file_out(tx: Transaction, case: Case) -> ComplaintFileOut:
    entries = [
        ComplaintEntryOut.of(
            entry, documents=[ExhibitOut.of(d, from_records=e.from_records) for e, d in attached]
        )
        for entry, attached in cases.history(tx, case)
    ]
    more = {"company": case.company.name, "may_escalate": case.may_escalate(tx.now)}
    return ComplaintFileOut.of(case.complaint, entries=entries, **more)


@api.on("GET", "", READ)
def complaint_list(tx: Transaction, query: ComplaintQuery) -> Items[ComplaintOut]:
    """A company's own complaints, those that an operator decides, or those before the regulator.

    The one that arrived last comes first.
    """
    found = cases.listing(tx, *query.conditions)
    return paged(tx, found, query, lambda c: ComplaintOut.of(c.complaint, company=c.company.name))


@api.on("POST", "", COMPLAIN, 201)
def file(tx: Transaction, body: filing.Filing) -> ComplaintFileOut:
    """File a `complaint` or `claim` (MEPSO), or an `objection` or `exchange-claim` (MEMO).

    Filing suspends no result and no decision. The answer says when the operator's decision is due.
    An `exchange-claim` of a company that is not a member of the exchange is refused with 422.
    """
    return _file_out(tx, filing.file(tx, body))


@api.on("POST", "/record", DECIDE, 201)
def record(tx: Transaction, body: filing.OnPaper) -> ComplaintFileOut:
    """Record a complaint that came by post or e-mail."""
    return _file_out(tx, filing.record(tx, body))


@api.on("GET", ONE, READ)
def complaint(tx: Transaction, complaint_id: UUID) -> ComplaintFileOut:
    """One complaint, with all its entries."""
    return _file_out(tx, cases.find(tx, complaint_id))


@api.on("GET", f"{ONE}/documents/<uuid:exhibit_id>", READ)
def document(tx: Transaction, complaint_id: UUID, exhibit_id: UUID) -> ExhibitFile:
    """One document of the file."""
    return cases.document(tx, cases.find(tx, complaint_id), exhibit_id).file


@api.on("GET", f"{ONE}/file.zip", READ)
def whole_file(tx: Transaction, complaint_id: UUID) -> ZipArchive:
    """The whole file: its history, every document and, for an auction, the proof and the keys."""
    return bundling.as_zip(tx, cases.find(tx, complaint_id))


@api.on("POST", f"{ONE}/messages", WRITE, 201)
def write(tx: Transaction, complaint_id: UUID, body: proceeding.Message) -> ComplaintFileOut:
    """Write to the other side, with or without a document.

    It is allowed while the complaint is open, decided or escalated (otherwise 409). Each side
    writes at most 100 messages and adds at most 50 MB of documents (413).
    """
    return _file_out(tx, proceeding.write(tx, complaint_id, body))


@api.on("POST", f"{ONE}/decision", DECIDE)
def decide(tx: Transaction, complaint_id: UUID, body: proceeding.Decision) -> ComplaintFileOut:
    """Decide, with reasons."""
    return _file_out(tx, proceeding.decide(tx, complaint_id, body))


@api.on("POST", f"{ONE}/accept", COMPLAIN)
def accept(tx: Transaction, complaint_id: UUID, body: proceeding.Acceptance) -> ComplaintFileOut:
    """Accept the decision. Damages that it offers are then credited.

    This settles a complaint whose status is decided; any other gets 409.
    """
    return _file_out(tx, proceeding.accept(tx, complaint_id, body.damages))


@api.on("POST", f"{ONE}/escalate", COMPLAIN)
def escalate(tx: Transaction, complaint_id: UUID, body: Reason) -> ComplaintFileOut:
    """Escalate a complaint to the regulator or, if it is a claim, to arbitration.

    It is allowed once the operator's time to decide has run out or, for kinds such as `objection`
    and `exchange-claim`, as soon as it has decided. The answer is 409 before then, after a deadline
    for escalating, and where the operator's decision is final.
    """
    return _file_out(tx, proceeding.escalate(tx, complaint_id, body.reason))


@api.on("POST", f"{ONE}/withdraw", COMPLAIN)
def withdraw(tx: Transaction, complaint_id: UUID, body: Reason) -> ComplaintFileOut:
    """Withdraw the complaint.

    It is allowed while the complaint is open, decided or escalated (otherwise 409). Any damages
    offered or awarded fall to zero.
    """
    return _file_out(tx, proceeding.withdraw(tx, complaint_id, body.reason))


@api.on("POST", f"{ONE}/ruling", DECIDE)
def ruling(tx: Transaction, complaint_id: UUID, body: proceeding.Decision) -> ComplaintFileOut:
    """Record the ruling of the regulator or the court, which closes the file."""
    return _file_out(tx, proceeding.record_ruling(tx, complaint_id, body))
