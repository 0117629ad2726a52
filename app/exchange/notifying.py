"""How the exchange writes to a member, and keeps the record of it."""

from collections.abc import Iterable
from uuid import UUID

from app.core.exact import from_cents, show_number
from app.core.i18n import Labelled, Text, per_reader
from app.exchange.permissions import SETTLE
from app.participants import notices
from app.participants.event_kinds import About
from app.participants.models import Topic
from app.runtime import archive
from app.runtime.access import SIGNED_IN, Organisation, Permission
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


def tell(
    tx: Transaction,
    company_id: UUID,
    link: str,
    about: About,
    subject: Text,
    *paragraphs: Text | str,
    mail_to: Permission = SIGNED_IN,
    topic: Topic | None = None,
) -> None:
    message = notices.Message(Organisation.MEMO, about, subject, paragraphs, link, topic=topic)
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
