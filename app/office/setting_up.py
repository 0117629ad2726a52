"""What every body must enter before it can work: its staff, contacts and eligibility lists.

Each market names its own steps, as tasks with a `step`.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from sqlalchemy import select as select_columns
from sqlmodel import exists, select

from app.core.i18n import _, translate
from app.office.announcements import CONTACTS
from app.participants import party_lists
from app.participants.accounts import links
from app.participants.models import ListedParty, Person
from app.runtime.access import (
    AUCTION_OFFICE,
    KEPT_APART,
    OFFICE,
    ROLES,
    Organisation,
    Permission,
    Role,
)
from app.runtime.transaction import Transaction
from app.runtime.work import Step, Task, TaskSource

_PEOPLE_NEEDED = {Role.CLEARING_DESK: 2}  # whoever makes a payment file cannot approve it


def _staff(tx: Transaction) -> Iterator[Task]:
    """A task for each role that nobody holds or is invited to, whose work nobody would see."""
    roles = ROLES[tx.actor.organisation or Organisation.MEPSO]
    active = select(Person).filter_by(company_id=tx.actor.company, removed_at=None, blocked=False)
    held = Counter(role for person in tx.all(active) for role in person.roles)

    def vacant() -> list[Role]:
        return [role for role in roles if held[role] < _PEOPLE_NEEDED.get(role, 1)]

    if vacant():
        held.update(role for link in links.open_invitations(tx) for role in link.roles)
    for role in vacant():
        link = f"/company/people/invite?roles={role}"
        if role in KEPT_APART - tx.actor.roles:
            title = _("Ask whoever runs the portal to add someone as “%(role)s”", role=role.label)
            yield Task(title, "/company/people", rule="MKT 8/independent", step=Step.STAFF)
        elif held[role]:
            title = _("Invite a second person as “%(role)s”, to approve pay-outs", role=role.label)
            yield Task(title, link, rule="CLR 18/pay-out", step=Step.STAFF)
        else:
            yield Task(_("Invite someone as “%(role)s”", role=role.label), link, step=Step.STAFF)


def _contacts(tx: Transaction) -> Iterator[Task]:
    latest = CONTACTS.in_force(tx, date.max)
    if not (latest.address and latest.email):
        title = _("Publish the office's postal and e-mail address, to which applicants send forms")
        link = f"/office/settings/{CONTACTS.key}"
        yield Task(title, link, rule="RS 12.2/contacts", step=Step.CONTACTS)


def _lists(tx: Transaction) -> Iterator[Task]:
    if not (lists := party_lists.editable(tx)):
        return
    (loaded,) = tx.run(
        select_columns(
            *(exists(select(ListedParty).filter_by(list_key=kept.key)) for kept in lists)
        )
    )
    for kept, is_loaded in zip(lists, loaded, strict=True):
        if not is_loaded:
            title = _("Load the eligibility list “%(list)s”", list=translate(kept.title))
            yield Task(title, f"/office/lists/{kept.key}/load", step=Step.LISTS)


PARTS = (
    TaskSource(Permission.of(Role.STAFF_ADMIN), _staff),
    TaskSource(AUCTION_OFFICE, _contacts),
    TaskSource(OFFICE, _lists),
)
