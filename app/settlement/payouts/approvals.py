"""Four eyes: whoever made a payment file or entered a bank account cannot approve it."""

from typing import Any

from sqlmodel import col, select

from app.core.i18n import _
from app.core.refusal import Conflict, Forbidden
from app.runtime.models import ArchiveEntry
from app.runtime.transaction import Transaction
from app.settlement.payouts.models import Approval, Checked

RULE = "CLR 18/pay-out"


def maker(tx: Transaction) -> dict[str, Any]:
    """A program counts as the person who created its credential."""
    person_id = tx.actor.id
    if person_id and not tx.actor.is_person:
        created = {"action": "credential.created", "subject": str(person_id)}
        person_id = tx.first(select(col(ArchiveEntry.actor_id)).filter_by(**created))
    return {"made_at": tx.now, "made_by": tx.actor.name, "made_by_id": person_id}


def may_approve(tx: Transaction, made: Checked) -> bool:
    return tx.actor.is_person and tx.actor.id != made.made_by_id


def require_decidable(tx: Transaction, made: Checked, status: Approval) -> None:
    if made.status is not Approval.WAITING:
        raise Conflict(_("This is already decided."), rule=RULE)
    if status is Approval.APPROVED and not may_approve(tx, made):
        raise Forbidden(_("A second person has to approve this, in the portal."), rule=RULE)


def decide(tx: Transaction, made: Checked, status: Approval, reason: str | None = None) -> None:
    require_decidable(tx, made, status)
    made.decided_at, made.decided_by, made.decided_by_id = tx.now, tx.actor.name, tx.actor.id
    made.status, made.reason = status, reason
