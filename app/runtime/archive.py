"""The record of every operation and message, kept as evidence (RS 12.2).

Staff can read it at any time, so no entry holds a bid: the tables of bids are append-only too.
"""

from uuid import UUID

from pydantic_core import to_jsonable_python
from sqlalchemy import insert

from app.runtime.access import Organisation
from app.runtime.models import ArchiveEntry
from app.runtime.transaction import Transaction

_ADD = insert(ArchiveEntry)


def record(
    tx: Transaction,
    keeper: Organisation | None,
    action: str,
    subject: object,
    /,
    company_id: UUID | None = None,
    **details: object,
) -> None:
    """Add an entry, which the staff of `keeper` may read, or both operators' if that is None."""
    entry = {
        "at": tx.now,
        "keeper": keeper,
        "actor_id": tx.actor.id,
        "actor_name": tx.actor.name,
        "company_id": company_id or tx.actor.company_id,
        "action": action,
        "subject": str(subject),
        "details": to_jsonable_python(details),
    }
    tx.run(_ADD, **entry)


def keeper_of(organisation: Organisation | None) -> Organisation | None:
    """Who keeps the records of an account: each body its own, both operators a participant's."""
    return None if organisation is Organisation.PARTICIPANT else organisation
