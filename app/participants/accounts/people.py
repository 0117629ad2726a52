"""A company's people and their roles, managed by its own administrators."""

from collections.abc import Iterable, Sequence
from uuid import UUID

from pydantic import Field
from sqlmodel import col, delete, select

from app.core.i18n import LANGUAGES, N_, Text, _, current_language
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants import notices
from app.participants.accounts import owners, sessions
from app.participants.models import Company, PasswordLink, Person, Topic
from app.runtime.access import KEPT_APART, ROLES, Organisation, Permission, Role, roles_of
from app.runtime.inputs import Input, Line
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

ADMINISTER = Permission.of(Role.ADMIN, Role.STAFF_ADMIN)


class Standing(Input):
    roles: list[Role] = Field(min_length=1, title=N_("Roles"))
    blocked: bool = Field(default=False, title=N_("Blocked: cannot sign in"))


class Profile(Input):
    name: Line = Field(title=N_("Name"))
    language: Line = Field(
        title=N_("Language"),
        description=N_("Pages are in this language. Notices come in it, and in English."),
    )


class MailChoice(Input):
    mailed_topics: list[Topic] = Field(title=N_("Mail me these too"))


def checked_roles(kind: Organisation, roles: Iterable[Role]) -> list[str]:
    wanted = set(roles)
    if not wanted <= set(ROLES[kind]):
        allowed = ", ".join(ROLES[kind])
        raise Refusal(_("The roles here are: %(roles)s.", roles=allowed), field="roles")
    if (apart := wanted & KEPT_APART) and wanted - apart - {Role.STAFF_ADMIN}:
        message = _("The role “%(role)s” cannot be held beside a desk's.", role=min(apart).label)
        raise Refusal(message, rule="MKT 8/independent", field="roles")
    return [role.value for role in ROLES[kind] if role in wanted]


def require_may_give(tx: Transaction, roles: Iterable[Role]) -> None:
    """Refuse a role that judges conduct, unless the actor holds it or is the command line.

    A second administrator's consent would be no check, since one can invite the other.
    """
    if taken := (set(roles) & KEPT_APART) - tx.actor.roles:
        message = _(
            "Only an administrator who holds “%(role)s”, or whoever runs the portal, can give it.",
            role=min(taken).label,
        )
        raise Refusal(message, rule="MKT 8/independent", field="roles")


def with_email(tx: Transaction, email: str) -> Person | None:
    return tx.first(select(Person).filter_by(email=email, removed_at=None))


def add(tx: Transaction, company: Company, name: str, email: str, roles: Iterable[Role]) -> Person:
    tx.lock(Lock.PERSON, email)
    if with_email(tx, email):
        raise Conflict(_("This e-mail address already has an account. Sign in with it."))
    person = Person(
        company_id=company.id,
        name=name,
        email=email,
        roles=checked_roles(company.kind, roles),
        language=current_language(),
        last_notice_read=notices.latest_id(tx),
    )
    sessions.record(tx, tx.add(person), "person.joined", roles=person.roles)
    return person


def of_company(tx: Transaction, company_id: UUID) -> Sequence[Person]:
    present = select(Person).filter_by(company_id=company_id, removed_at=None)
    return tx.all(present.order_by(col(Person.name)))


def colleague(tx: Transaction, person_id: UUID) -> Person:
    tx.actor.require(ADMINISTER)
    person = tx.get(Person, person_id)
    if person.company_id != tx.actor.company or person.removed_at:
        raise NotFound
    return person


def _administers(person: Person) -> bool:
    present = not person.blocked and not person.removed_at
    return present and not ADMINISTER.roles.isdisjoint(roles_of(person.roles))


def invitations_from(tx: Transaction, person: Person) -> Sequence[PasswordLink]:
    sent = select(PasswordLink).filter_by(invited_by=person.id).order_by(col(PasswordLink.email))
    return tx.all(sent.where(PasswordLink.expires_at > tx.real_now))


def _after_losing_power(tx: Transaction, person: Person) -> None:
    """Void a former administrator's invitations, each of which could be a way back in."""
    remaining = list(filter(_administers, of_company(tx, person.company_id)))
    if not remaining:
        raise Conflict(_("A company needs an administrator. Name another one first."))
    if not (invited := [link.email for link in invitations_from(tx, person)]):
        return
    tx.session.exec(delete(PasswordLink).filter_by(invited_by=person.id))
    sessions.record(tx, person, "person.invitations-revoked", invited=invited)
    subject = Text("The invitations of %(name)s are void", name=person.name)
    advice = Text("Their sender is not an administrator any more. Invite again whom you need:")
    for administrator in remaining:
        owners.tell(tx, administrator, subject, advice, "\n".join(invited))


def change_standing(tx: Transaction, person_id: UUID, standing: Standing) -> Person:
    tx.lock(Lock.COMPANY, tx.actor.company)
    person = colleague(tx, person_id)
    require_may_give(tx, set(standing.roles) - roles_of(person.roles))
    if Role.ADMIN in standing.roles and person.portfolios:
        message = _("An administrator reaches every portfolio. Give this person that access first.")
        raise Conflict(message, field="roles")
    administered = _administers(person)
    person.roles = checked_roles(tx.get(Company, person.company_id).kind, standing.roles)
    person.blocked = standing.blocked
    if administered and not _administers(person):
        _after_losing_power(tx, person)
    if person.blocked:
        sessions.end_all(tx, person.id)
    sessions.record(tx, person, "person.changed", roles=person.roles, blocked=person.blocked)
    return person


def remove(tx: Transaction, person_id: UUID) -> None:
    tx.lock(Lock.COMPANY, tx.actor.company)
    person = colleague(tx, person_id)
    administered = _administers(person)
    person.removed_at = tx.now
    if administered:
        _after_losing_power(tx, person)
    sessions.end_all(tx, person.id)
    tx.session.exec(delete(PasswordLink).filter_by(person_id=person.id))
    sessions.record(tx, person, "person.removed")


def change_profile(tx: Transaction, profile: Profile) -> None:
    if profile.language not in LANGUAGES:
        raise Refusal(_("Choose one of the languages offered."), field="language")
    person = tx.get(Person, tx.actor.id)
    person.name, person.language = profile.name, profile.language
    sessions.record(tx, person, "person.changed", name=person.name, language=person.language)


def choose_mail(tx: Transaction, person_id: UUID, choice: MailChoice) -> Person:
    """Choose the routine mail of the actor or, as an administrator, of a colleague."""
    person = tx.get(Person, person_id) if person_id == tx.actor.id else colleague(tx, person_id)
    person.unmailed_topics = [topic.value for topic in Topic if topic not in choice.mailed_topics]
    sessions.record(tx, person, "person.changed", unmailed_topics=person.unmailed_topics)
    return person
