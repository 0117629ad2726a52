"""How the exchange writes to a member, and keeps the record of it."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import union_all
from sqlmodel import col, select

from app.core.exact import from_cents, show_number
from app.core.i18n import Labelled, Text, per_reader
from app.exchange.permissions import SETTLE
from app.participants import notices
from app.participants.event_kinds import About
from app.participants.models import ApiCredential, Person, Topic
from app.runtime import archive
from app.runtime.access import SIGNED_IN, Organisation, Permission, Reach
from app.runtime.transaction import Transaction


class Names:
    """Labels in a row, in the language of whoever reads them."""

    def __init__(self, members: Iterable[Labelled]) -> None:
        self._members = list(members)

    def __str__(self) -> str:
        return ", ".join(member.label for member in self._members)


@per_reader
def money(cents: int) -> str:
    return show_number(from_cents(cents))


class Addressee(NamedTuple):
    company_id: UUID
    portfolio_id: UUID | None


def addressing(tx: Transaction, members: Collection[UUID]) -> Callable[[UUID, UUID], Addressee]:
    """Who is told of a member's portfolio, in news that can be about several.

    A member gets one notice for all, unless it keeps portfolios from someone: then one for each.
    """
    kept = union_all(
        *(
            select(col(table.company_id), col(table.portfolios)).where(
                col(table.company_id).in_(members), col(gone).is_(None)
            )
            for table, gone in (
                (Person, Person.removed_at),
                (ApiCredential, ApiCredential.revoked_at),
            )
        )
    )
    apart = {company_id for company_id, stored in tx.run(kept) if not Reach.of(stored).reads_all}
    return lambda company_id, own: Addressee(company_id, own if company_id in apart else None)


def tell(
    tx: Transaction,
    company_id: UUID,
    link: str,
    about: About,
    subject: Text,
    *paragraphs: Text | str,
    mail_to: Permission = SIGNED_IN,
    topic: Topic | None = None,
    portfolio_id: UUID | None = None,
) -> None:
    """Without `portfolio_id`, a notice may be kept from those who read only some portfolios."""
    message = notices.Message(
        Organisation.MEMO, about, subject, paragraphs, link, topic=topic, portfolio_id=portfolio_id
    )
    notices.send(tx, company_id, message, mail_to=mail_to)


def record(tx: Transaction, company_id: UUID, action: str, **details: object) -> None:
    subject = f"/exchange/members/{company_id}"
    archive.record(tx, Organisation.MEMO, action, subject, company_id, **details)


def tell_desk(
    tx: Transaction, link: str, about: About, subject: Text, *paragraphs: Text | str
) -> None:
    notices.tell_staff(
        tx, notices.Message(Organisation.MEMO, about, subject, paragraphs, link), SETTLE
    )
