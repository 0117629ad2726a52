"""Notices and archive entries of balancing, all MEPSO's."""

from collections.abc import Iterable
from uuid import UUID

from app.balancing.permissions import BID
from app.balancing.registration import providers
from app.core.i18n import Text
from app.participants import notices
from app.participants.event_kinds import About
from app.participants.models import Topic
from app.runtime import archive
from app.runtime.access import Organisation, Permission
from app.runtime.transaction import Transaction


def message(
    link: str | None,
    about: About,
    subject: Text,
    *paragraphs: Text | str,
    topic: Topic | None = None,
) -> notices.Message:
    return notices.Message(Organisation.MEPSO, about, subject, paragraphs, link, topic=topic)


def provider(
    tx: Transaction, company_id: UUID, news: notices.Message, also: Iterable[str] = ()
) -> None:
    notices.send(tx, company_id, news, mail_to=BID, also=also)


def staff(
    tx: Transaction,
    permission: Permission,
    path: str,
    about: About,
    subject: Text,
    *paragraphs: Text | str,
) -> None:
    """All of MEPSO's staff read its notices, and only some may open the page: so no link."""
    notices.tell_staff(
        tx, message(None, about, subject, *paragraphs, tx.config.url + path), permission
    )


def everyone(tx: Transaction, news: notices.Message) -> None:
    """On the public board, and by mail to the providers."""
    notices.publish(tx, news, [each.company.id for each in providers.register(tx)])


def record(
    tx: Transaction, action: str, subject: object, company_id: UUID | None = None, **details: object
) -> None:
    archive.record(tx, Organisation.MEPSO, f"balancing.{action}", subject, company_id, **details)
