"""How surveillance keeps records and tells people, without operations staff learning of it.

All staff of a body read its notices, and each operator's office reads its archive. So entries are
kept for surveillance alone, and staff are told by a mail that says only where to look.
"""

from collections.abc import Iterable
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import Text, speaking
from app.participants import notices
from app.participants.models import Company, Person
from app.runtime import archive, outbox
from app.runtime.access import Organisation, Right, roles_of
from app.runtime.transaction import Transaction
from app.surveillance.rights import ANSWER

KEEPER = Organisation.SURVEILLANCE


def record(tx: Transaction, action: str, subject: object, **details: object) -> None:
    archive.record(tx, KEEPER, f"surveillance.{action}", subject, None, **details)


def tell_staff(tx: Transaction, right: Right, subject: Text, path: str) -> None:
    staff = select(Person).join(Company).where(Company.kind != Organisation.PARTICIPANT)
    for person in tx.all(staff.where(col(Person.removed_at).is_(None), ~col(Person.blocked))):
        if right.roles & roles_of(person.roles):
            with speaking(person.language):
                outbox.queue(tx, person.email, str(subject), tx.config.url + path)


def tell_company(tx: Transaction, company_id: UUID, path: str) -> None:
    subject = Text("A confidential letter waits for your company")
    text = Text("Your company's administrators can read it in the portal.")
    notices.send(tx, company_id, notices.Message(KEEPER, subject, [text], path), mail_to=ANSWER)


def names_of(tx: Transaction, ids: Iterable[UUID]) -> dict[UUID, str]:
    query = select(Company.id, Company.name).where(col(Company.id).in_(list(ids)))
    return dict(tx.rows(query.order_by(col(Company.name))))
