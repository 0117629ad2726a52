"""How surveillance keeps records and tells people, without operations staff learning of it.

All people of a company read its notices, and each operator's office reads its archive. So entries
are kept for surveillance alone, and people are told by a mail that says only where to look.
"""

from collections.abc import Iterable
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import Text, speaking
from app.participants.models import Company, Person
from app.runtime import archive, outbox
from app.runtime.access import ROLES, Organisation, Permission, Role, roles_of
from app.runtime.transaction import Transaction
from app.surveillance.permissions import ANSWER, READ_REFERRALS

KEEPER = Organisation.SURVEILLANCE


def record(tx: Transaction, action: str, subject: object, **details: object) -> None:
    archive.record(tx, KEEPER, f"surveillance.{action}", subject, None, **details)


def _mail(
    tx: Transaction,
    permission: Permission,
    subject: Text,
    path: str,
    whose: bool,
    reader: Role | None = None,
) -> list[str]:
    """If a mail fails, `reader` learns of it, or else those who share its recipient's role."""
    active = col(Person.removed_at).is_(None), ~col(Person.blocked)
    people = tx.all(select(Person).join(Company).where(whose, *active))
    told = [person for person in people if permission.roles & roles_of(person.roles)]
    for person in told:
        role = reader or min(permission.roles & roles_of(person.roles))
        with speaking(person.language):
            outbox.queue(tx, person.email, str(subject), tx.config.url + path, reader=role)
    return [person.email for person in told]


def tell_staff(tx: Transaction, permission: Permission, subject: Text, path: str) -> None:
    _mail(tx, permission, subject, path, Company.kind != Organisation.PARTICIPANT)


def tell_company(tx: Transaction, company_id: UUID, path: str, sender: Organisation) -> None:
    """Tell only a company's administrators of a letter, so that no suspected trader is warned."""
    subject = Text("A confidential letter waits for your company")
    (writer,) = READ_REFERRALS.roles.intersection(ROLES[sender])
    told = _mail(tx, ANSWER, subject, path, Company.id == company_id, writer)
    record(tx, "letter_sent", path, to=told)


def names_of(tx: Transaction, ids: Iterable[UUID]) -> dict[UUID, str]:
    query = select(Company.id, Company.name).where(col(Company.id).in_(list(ids)))
    return dict(tx.rows(query.order_by(col(Company.name))))
