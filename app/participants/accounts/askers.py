"""Who asked for a background job, read anew when it runs."""

from uuid import UUID

from app.participants.accounts import credentials, sessions
from app.participants.models import Company, Person
from app.runtime.access import Actor
from app.runtime.long_work.asking import Askers
from app.runtime.transaction import Transaction


def _find(tx: Transaction, actor_id: UUID) -> Actor | None:
    if not (person := tx.session.get(Person, actor_id)):
        return credentials.actor_of(tx, str(actor_id))
    sessions.require_open(company := tx.get(Company, person.company_id))
    return None if person.blocked or person.removed_at else sessions.actor_of(person, company)


ASKERS = Askers(_find)
