"""Who is signed in. The cookie holds a random token; the row behind it can be ended at any time."""

from datetime import date, timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam
from sqlmodel import col, delete, select

from app.core.i18n import _
from app.core.practice import is_invented
from app.core.refusal import Forbidden
from app.participants.models import Company, PasswordLink, Person, SignIn
from app.runtime import archive, clock, secrecy
from app.runtime.access import VISITOR, Actor, Reach, roles_of
from app.runtime.transaction import Transaction

LIFETIME = timedelta(hours=12)
TIME_FOR_SECOND_FACTOR = timedelta(minutes=20)


def actor_of(person: Person, company: Company) -> Actor:
    return Actor(
        person.name,
        roles_of(person.roles),
        person.id,
        company.id,
        company.name,
        company.kind,
        is_person=True,
        language=person.language,
        reach=Reach.of(person.portfolios),
    )


def record(tx: Transaction, person: Person, action: str, **details: object) -> None:
    """Archive something that happened to an account; if nobody is signed in, as its own doing."""
    company = tx.get(Company, person.company_id)
    with tx.acting_as(tx.actor if tx.actor.roles else actor_of(person, company)):
        keeper = archive.keeper_of(company.kind)
        archive.record(tx, keeper, action, person.email, company.id, **details)


def require_open(company: Company) -> None:
    if company.blocked_reason:
        message = _(
            "The office has blocked your company's access: %(why)s", why=company.blocked_reason
        )
        raise Forbidden(message, rule="RS 5.2/access")


def start(tx: Transaction, person: Person, *, complete: bool) -> str:
    require_open(tx.get(Company, person.company_id))
    if tx.config.practice and is_invented(person.email):
        raise Forbidden(_("Nobody can sign in as an invented person."))
    if person.blocked:
        raise Forbidden(_("Your account is blocked. Ask your company's administrator."))
    token = secrecy.new_token()
    tx.add(
        SignIn(
            token_digest=secrecy.digest(token),
            person_id=person.id,
            complete=complete,
            expires_at=tx.real_now + (LIFETIME if complete else TIME_FOR_SECOND_FACTOR),
        )
    )
    if complete:
        record(tx, person, "person.signed-in")
    return token


_SIGNED_IN = (
    select(Person.id, Person.name, Person.roles, Person.language)
    .add_columns(col(Person.company_id), col(Company.name).label("company_name"), col(Company.kind))
    .add_columns(col(Person.portfolios), col(SignIn.expires_at), clock.TIME)
    .join(SignIn, col(SignIn.person_id) == Person.id)
    .join(Company, col(Company.id) == Person.company_id)
    .where(col(SignIn.token_digest) == bindparam("digest"))
    .where(col(SignIn.complete) == bindparam("complete"), col(Company.blocked_reason).is_(None))
    .where(col(Person.removed_at).is_(None), col(Person.blocked).is_(False))
)


def _signed_in(tx: Transaction, token: str, *, complete: bool) -> Any:
    found = tx.first_with_time(_SIGNED_IN, digest=secrecy.digest(token), complete=complete)
    return found if found and found.expires_at > tx.real_now else None


def holder(tx: Transaction, token: str, *, complete: bool) -> Person | None:
    found = _signed_in(tx, token, complete=complete)
    return tx.get(Person, found.id) if found else None


def actor_with(tx: Transaction, token: str) -> Actor:
    if not (found := _signed_in(tx, token, complete=True)):
        return VISITOR
    company = found.company_id, found.company_name, found.kind
    return Actor(
        found.name,
        roles_of(found.roles),
        found.id,
        *company,
        is_person=True,
        language=found.language,
        reach=Reach.of(found.portfolios),
    )


def end(tx: Transaction, token: str) -> None:
    tx.session.exec(delete(SignIn).filter_by(token_digest=secrecy.digest(token)))


def end_all(tx: Transaction, *person_ids: UUID) -> None:
    tx.session.exec(delete(SignIn).where(col(SignIn.person_id).in_(person_ids)))


def discard_expired(tx: Transaction, _day: date) -> None:
    tx.session.exec(delete(SignIn).where(col(SignIn.expires_at) < tx.real_now))
    tx.session.exec(delete(PasswordLink).where(col(PasswordLink.expires_at) < tx.real_now))
