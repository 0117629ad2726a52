"""Four eyes: whoever made a payment file or entered a bank account cannot approve it."""

from typing import Any
from uuid import UUID

from app.core.i18n import _
from app.core.refusal import Conflict, Forbidden
from app.exchange.payouts.models import Approval, Checked
from app.exchange.permissions import SETTLE
from app.participants.accounts import credentials
from app.runtime.access import roles_of
from app.runtime.transaction import Transaction

RULE = "CLR 18/pay-out"


def _person_id(tx: Transaction) -> UUID | None:
    person = credentials.person_behind(tx, tx.actor.id)
    return person.id if person else None


def maker(tx: Transaction) -> dict[str, Any]:
    return {"made_at": tx.now, "made_by": tx.actor.name, "made_by_id": _person_id(tx)}


def may_approve(tx: Transaction, made: Checked) -> bool:
    """Whether the actor is a second person at the clearing desk.

    A program counts as the person behind it. Otherwise a credential that an administrator has
    handed to the maker would be a second person.
    """
    person = credentials.person_behind(tx, tx.actor.id)
    if person is None or person.blocked or person.removed_at:
        return False
    return person.id != made.made_by_id and not SETTLE.roles.isdisjoint(roles_of(person.roles))


def require_decidable(tx: Transaction, made: Checked, status: Approval) -> None:
    if made.status is not Approval.WAITING:
        raise Conflict(_("This is already decided."), rule=RULE)
    if status is Approval.APPROVED and not may_approve(tx, made):
        message = _(
            "A second person at the clearing desk has to approve this. "
            "A program counts as the person who created its credential."
        )
        raise Forbidden(message, rule=RULE)


def decide(tx: Transaction, made: Checked, status: Approval, reason: str | None = None) -> None:
    require_decidable(tx, made, status)
    made.decided_at, made.decided_by, made.decided_by_id = tx.now, tx.actor.name, _person_id(tx)
    made.status, made.reason = status, reason
