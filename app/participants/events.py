"""A company's notices as a feed that a program can poll without missing one.

Notices can commit in another order than that of their ids, so "all after this id" would skip some.
Instead a notice gets its number in a company's feed when that company first reads it.
"""

from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_
from app.participants import notices
from app.participants.models import Event, Notice
from app.runtime.inputs import Input, Whole
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MAX_EVENTS = 1000
_LATE = timedelta(days=1)  # longer than any transaction


class After(Input):
    after: Whole = Field(
        default=0, ge=0, lt=2**63, description=N_("The last `sequence` that you have dealt with.")
    )
    limit: Whole = Field(default=100, ge=1, le=MAX_EVENTS)


def _unnumbered(tx: Transaction, company_id: UUID) -> tuple[int, Sequence[int]]:
    """The feed's last number, and the oldest notices that have none."""
    own = select(Event.sequence, Notice.at).join(Notice).where(Event.company_id == company_id)
    last = tx.rows(own.order_by(col(Event.sequence).desc()).limit(1))
    numbered = select(Event).where(Event.company_id == company_id, Event.notice_id == Notice.id)
    waiting = select(Notice.id).where(notices.of_company(tx), ~numbered.exists())
    last_number = 0
    if last:
        ((last_number, last_at),) = last
        waiting = waiting.where(Notice.at >= last_at - _LATE)
    oldest = waiting.order_by(col(Notice.at), col(Notice.id)).limit(MAX_EVENTS)
    return last_number, tx.all(oldest)


def _number(tx: Transaction, company_id: UUID) -> None:
    tx.lock(Lock.FEED, company_id)
    last, waiting = _unnumbered(tx, company_id)
    rows = [
        {"company_id": company_id, "sequence": sequence, "notice_id": notice_id}
        for sequence, notice_id in enumerate(waiting, last + 1)
    ]
    tx.insert(Event, rows)


def after(tx: Transaction, wanted: After) -> Sequence[tuple[int, Notice]]:
    """The company's next events. Only numbering new ones writes, so an idle poll blocks nobody."""
    company_id = tx.actor.company
    _last, waiting = _unnumbered(tx, company_id)
    if waiting:
        tx.rollback()
        with tx.runtime.transaction(tx.actor) as writing:
            _number(writing, company_id)
    newer = select(Event.sequence, Notice).join(Notice).where(Event.sequence > wanted.after)
    own = newer.where(Event.company_id == company_id, notices.visible(tx))
    return tx.rows(own.order_by(col(Event.sequence)).limit(wanted.limit))
