"""A complaint's file, and who may read it: both sides and, once it is escalated, the regulator."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, or_, select

from app.complaints import kinds
from app.complaints.kinds import ComplaintKind
from app.complaints.models import WITH_OPERATOR, Complaint, ComplaintEntry, Exhibit, Forum, Status
from app.core.i18n import N_, current_language
from app.core.refusal import NotFound
from app.participants.models import Company, Document
from app.proofs.copies import REGULATOR
from app.runtime.access import OFFICE, PARTICIPANT, Organisation, Permission, Role
from app.runtime.inputs import Input
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.references import reference_column
from app.runtime.transaction import Transaction

COMPLAIN = Permission.of(Role.ADMIN, Role.BIDDING, Role.FINANCE)
DECIDE = OFFICE | Permission.of(Role.CLEARING_DESK)  # and, of these, only the kind's own decider
WRITE = COMPLAIN | DECIDE
READ = PARTICIPANT | DECIDE | REGULATOR


@dataclass(frozen=True)
class Case:
    complaint: Complaint
    kind: ComplaintKind
    company: Company

    def name_of(self, side: Organisation) -> str:
        return self.company.name if side is Organisation.PARTICIPANT else side.label

    def is_final(self, now: datetime) -> bool:
        """Whether the operator has the last word, by the rules or because the time is over."""
        due = self.complaint.escalation_due_at
        return self.kind.forum is None or (due is not None and now >= due)

    def may_escalate(self, now: datetime) -> bool:
        status = self.complaint.status
        if status not in WITH_OPERATOR or self.is_final(now):
            return False
        early = self.kind.escalates_once_decided and status is Status.DECIDED
        return early or now >= self.complaint.decision_due_at


class ComplaintFilter(Input):
    status: Status | None = Field(default=None, title=N_("Status"))

    @property
    def conditions(self) -> list[ColumnElement[bool]]:
        return [col(Complaint.status) == self.status] if self.status else []


def _visible(tx: Transaction) -> ColumnElement[bool]:
    tx.actor.require(READ)
    if tx.actor.is_participant:
        own = col(Complaint.company_id) == tx.actor.company
        if tx.actor.reach.reads_all:
            return own
        # A file at MEMO holds the records of all portfolios.
        open_kinds = [
            key for key, kind in kinds.by_key(tx).items() if kind.keeper is not Organisation.MEMO
        ]
        return own & col(Complaint.kind).in_(open_kinds)
    decided = col(Complaint.kind).in_([kind.key for kind in kinds.decided_by_actor(tx)])
    referred = [col(Complaint.forum) == Forum.REGULATOR] if tx.actor.may(REGULATOR) else []
    return or_(decided, *referred)


def listing(tx: Transaction, *conditions: ColumnElement[bool]) -> Listing[Case]:
    known = kinds.by_key(tx)
    return Listing(
        select(Complaint, Company).join(Company).where(_visible(tx), *conditions),
        [col(Complaint.received_at), col(Complaint.id)],
        descending=True,
        searched=[
            reference_column("C", Complaint.id),
            col(Complaint.subject),
            col(Complaint.about_titles)[current_language()].as_string(),
            col(Company.name),
        ],
        item=lambda complaint, company: Case(complaint, known[complaint.kind], company),
    )


def matching(tx: Transaction, *conditions: ColumnElement[bool]) -> list[Case]:
    found = listing(tx, *conditions)
    return [found.item(*row) for row in tx.rows(found.query.order_by(*found.order))]


def find(tx: Transaction, complaint_id: UUID) -> Case:
    for case in matching(tx, col(Complaint.id) == complaint_id):
        return case
    raise NotFound


def locked(tx: Transaction, complaint_id: UUID, permission: Permission) -> Case:
    """Find a case under its company's lock, since all its claims share one limit of damages."""
    tx.actor.require(permission)
    tx.lock(Lock.COMPANY, find(tx, complaint_id).company.id)
    return find(tx, complaint_id)


def exhibits(tx: Transaction, case: Case) -> Sequence[tuple[Exhibit, Document]]:
    query = select(Exhibit, Document).select_from(Exhibit).join(Document).join(ComplaintEntry)
    return tx.rows(
        query.where(ComplaintEntry.complaint_id == case.complaint.id).order_by(col(Exhibit.id))
    )


def history(
    tx: Transaction, case: Case
) -> list[tuple[ComplaintEntry, list[tuple[Exhibit, Document]]]]:
    attached = defaultdict(list)
    for exhibit, document in exhibits(tx, case):
        attached[exhibit.entry_id].append((exhibit, document))
    entries = (
        select(ComplaintEntry)
        .filter_by(complaint_id=case.complaint.id)
        .order_by(col(ComplaintEntry.id))
    )
    return [(entry, attached[entry.id]) for entry in tx.all(entries)]


def document(tx: Transaction, case: Case, document_id: UUID) -> Document:
    for _exhibit, found in exhibits(tx, case):
        if found.id == document_id:
            return found
    raise NotFound
