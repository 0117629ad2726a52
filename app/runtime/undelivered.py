"""Mail that has not reached its address: what waits or is refused here, and what came back.

No subject or text is kept or shown. A confidential mail has a `reader`, the one role that may learn
that it was sent: its address or time could reveal a case, or date an anonymous report.
"""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, case, union_all
from sqlalchemy import select as select_columns
from sqlmodel import col, delete, func

from app.core.refusal import NotFound
from app.runtime import archive
from app.runtime.access import KEPT_APART, OFFICE, Organisation, Permission, Role
from app.runtime.mail_models import MailTrouble, ReturnedMail
from app.runtime.mailers import NO_READER, REFUSED
from app.runtime.models import OutgoingMail
from app.runtime.transaction import Transaction

READ = OFFICE | Permission.of(Role.ANALYST, Role.REGULATOR, *KEPT_APART)


@dataclass(frozen=True, slots=True)
class Undelivered:
    address: str
    trouble: MailTrouble
    cause: str | None
    since: datetime
    last_at: datetime
    confidential: bool


def note_returned(
    tx: Transaction, address: str, reader: Role | None, trouble: MailTrouble, cause: str | None
) -> None:
    """Record a bounce or complaint. An address keeps one row for each kind, however many come."""
    latest = {"cause": cause, "last_at": tx.now}
    key = {"address": address.lower(), "reader": reader or NO_READER, "trouble": trouble}
    row = tx.upsert(ReturnedMail).values(**key, **latest, since=tx.now)
    tx.session.exec(row.on_conflict_do_update(index_elements=list(key), set_=latest))


def _readers(tx: Transaction) -> list[str]:
    tx.actor.require(READ)
    return [*tx.actor.roles, *[NO_READER] * tx.actor.may(OFFICE)]


def waiting_visibly(tx: Transaction) -> ColumnElement[bool]:
    """The mail in the outbox whose last attempt failed, as far as the actor may know of it."""
    reader = func.coalesce(col(OutgoingMail.reader), NO_READER)
    return col(OutgoingMail.last_error).is_not(None) & reader.in_(_readers(tx))


def _is_refused() -> ColumnElement[bool]:
    return col(OutgoingMail.last_error).startswith(REFUSED)


def visible(tx: Transaction) -> list[Undelivered]:
    """One line for each address and trouble, oldest first."""
    returned = select_columns(
        col(ReturnedMail.address),
        col(ReturnedMail.trouble),
        col(ReturnedMail.cause),
        col(ReturnedMail.since),
        col(ReturnedMail.last_at),
        col(ReturnedMail.reader) != NO_READER,
    ).where(col(ReturnedMail.reader).in_(_readers(tx)))
    alike = col(OutgoingMail.recipient), col(OutgoingMail.last_error), col(OutgoingMail.reader)
    waiting = select_columns(
        col(OutgoingMail.recipient),
        case((_is_refused(), MailTrouble.REFUSED.value), else_=MailTrouble.WAITING.value),
        col(OutgoingMail.last_error),
        func.min(OutgoingMail.queued_at),
        func.max(OutgoingMail.queued_at),
        col(OutgoingMail.reader).is_not(None),
    ).where(waiting_visibly(tx))
    found = [Undelivered(*row) for row in tx.run(union_all(returned, waiting.group_by(*alike)))]
    return sorted(found, key=lambda each: (each.since, each.address))


def dismiss(tx: Transaction, address: str) -> None:
    """Take an address off the list, and give up the mail that its server has refused."""
    returned = delete(ReturnedMail).filter_by(address=address.lower())
    refused = delete(OutgoingMail).where(func.lower(OutgoingMail.recipient) == address.lower())
    removed = (
        tx.session.exec(returned.where(col(ReturnedMail.reader).in_(_readers(tx)))).rowcount,
        given_up := tx.session.exec(refused.where(waiting_visibly(tx), _is_refused())).rowcount,
    )
    if not any(removed):
        raise NotFound
    keeper = tx.actor.organisation if tx.actor.may(OFFICE) else Organisation.SURVEILLANCE
    archive.record(tx, keeper, "mail.dismissed", address, given_up=given_up)
