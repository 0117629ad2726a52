"""Appeals on mFRR as balancing sees them, since they hold its contracts back (FRR 18)."""

from collections.abc import Iterator

from sqlmodel import col, or_, select

from app.balancing.procurement.appeals import Appeal, Upholding
from app.complaints import entries
from app.complaints.kinds import APPEAL
from app.complaints.models import Complaint, ComplaintEntry, Outcome, Status
from app.participants.models import Company
from app.runtime.transaction import Transaction

UPHELD = Outcome.UPHELD, Outcome.PARTLY_UPHELD


def _upholding(tx: Transaction, complaint: Complaint) -> Upholding | None:
    if complaint.outcome is None:
        return None
    own = select(ComplaintEntry).filter_by(complaint_id=complaint.id)
    decisions = own.filter_by(outcome=complaint.outcome)
    entry = tx.first(decisions.order_by(col(ComplaintEntry.id).desc()))
    return Upholding(entry.id, entry.at, entries.summary(entry), entry.text) if entry else None


def pending_or_upheld(tx: Transaction) -> Iterator[Appeal]:
    query = (
        select(Complaint, Company)
        .join(Company)
        .where(Complaint.kind == APPEAL.key, Complaint.status != Status.WITHDRAWN)
        .where(or_(Complaint.status == Status.OPEN, col(Complaint.outcome).in_(UPHELD)))
        .order_by(col(Complaint.received_at))
    )
    for complaint, company in tx.rows(query):
        about, upheld = complaint.about or "", _upholding(tx, complaint)
        yield Appeal(complaint.reference, about, company.id, company.name, upheld)
