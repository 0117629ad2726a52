"""API credentials, and the tokens that programs get for them (RFC 6749, section 4.4)."""

import hmac
from collections.abc import Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID

from itsdangerous import BadData
from pydantic import Field
from sqlalchemy import bindparam
from sqlmodel import col, select

from app.core.i18n import N_, _
from app.core.refusal import NotFound, NotSignedIn
from app.participants.accounts import people, sessions
from app.participants.models import ApiCredential, Company, Person
from app.runtime import archive, clock, secrecy
from app.runtime.access import Actor, Reach, Role, roles_of
from app.runtime.inputs import Input, Line
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

TOKEN_LIFETIME = timedelta(hours=1)

_STANDING = (
    select(ApiCredential.id, ApiCredential.name, ApiCredential.roles, ApiCredential.company_id)
    .add_columns(col(ApiCredential.secret_digest), col(Company.name).label("company_name"))
    .add_columns(col(Company.kind), col(Company.blocked_reason), clock.TIME)
    .add_columns(col(ApiCredential.portfolios))
    .join(Company)
    .where(col(ApiCredential.id) == bindparam("id"), col(ApiCredential.revoked_at).is_(None))
)


class NewCredential(Input):
    name: Line = Field(title=N_("Name"), description=N_("The program that will use it."))
    roles: list[Role] = Field(min_length=1, title=N_("Roles"))


def signed_name(name: str) -> str:
    """How orders and the archive name a credential."""
    return f"{name} (API)"


def of_own_company(tx: Transaction) -> Sequence[ApiCredential]:
    tx.actor.require(people.ADMINISTER)
    query = select(ApiCredential).filter_by(company_id=tx.actor.company, revoked_at=None)
    return tx.all(query.order_by(col(ApiCredential.created_at), col(ApiCredential.name)))


def _record(tx: Transaction, action: str, credential: ApiCredential) -> None:
    keeper = archive.keeper_of(tx.actor.organisation)
    archive.record(tx, keeper, action, credential.id, name=credential.name, roles=credential.roles)


def person_behind(tx: Transaction, actor_id: UUID | None) -> Person | None:
    """The person who answers for an actor: for a program, whoever created its credential."""
    credential = tx.session.get(ApiCredential, actor_id) if actor_id else None
    key = credential.person_id if credential else actor_id
    return tx.session.get(Person, key) if key else None


def create(tx: Transaction, wanted: NewCredential) -> tuple[ApiCredential, str]:
    """Create a credential, and give it with its secret, of which only a digest is kept."""
    tx.actor.require(people.ADMINISTER)
    people.require_may_give(tx, wanted.roles)
    company, secret = tx.get(Company, tx.actor.company), secrecy.new_token()
    person = person_behind(tx, tx.actor.id)
    credential = ApiCredential(
        company_id=company.id,
        name=wanted.name,
        secret_digest=secrecy.digest(secret),
        roles=people.checked_roles(company.kind, wanted.roles),
        created_at=tx.now,
        created_by=tx.actor.name,
        person_id=person.id if person else None,
        portfolios=tx.actor.reach.stored,
    )
    _record(tx, "credential.created", tx.add(credential))
    return credential, secret


def own(tx: Transaction, credential_id: UUID) -> ApiCredential:
    for credential in of_own_company(tx):
        if credential.id == credential_id:
            return credential
    raise NotFound


def revoke(tx: Transaction, credential_id: UUID) -> None:
    """The lock waits for an order that is being stored, so none comes after the revocation."""
    tx.lock(Lock.COMPANY, tx.actor.company)
    credential = own(tx, credential_id)
    credential.revoked_at = tx.now
    _record(tx, "credential.revoked", credential)


def _standing(tx: Transaction, client_id: str) -> Any:
    """The unrevoked credential with this id and its company's facts, or None."""
    try:
        key = UUID(client_id)
    except ValueError:
        return None
    return tx.first_with_time(_STANDING, id=key)


def issue_token(tx: Transaction, client_id: str, secret: str) -> str:
    found = _standing(tx, client_id)
    if not found or not hmac.compare_digest(found.secret_digest, secrecy.digest(secret)):
        raise NotSignedIn(_("The client id or secret is wrong, or the credential is revoked."))
    sessions.require_open(found)
    expires_at = tx.real_now + TOKEN_LIFETIME
    return secrecy.signer(tx.config, "api-token").dumps([client_id, expires_at.timestamp()])


def _actor(found: Any) -> Actor:
    sessions.require_open(found)
    name, roles = signed_name(found.name), roles_of(found.roles)
    company = found.company_id, found.company_name, found.kind
    return Actor(name, roles, found.id, *company, reach=Reach.of(found.portfolios))


def actor_of(tx: Transaction, client_id: str) -> Actor | None:
    """The program of a credential, unless that is revoked."""
    return _actor(found) if (found := _standing(tx, client_id)) else None


def actor_with(tx: Transaction, token: str) -> Actor:
    """The token's program. Its credential is read each time, so revoking it acts at once."""
    try:
        client_id, expires_at = secrecy.signer(tx.config, "api-token").loads(token)
    except BadData:
        client_id, expires_at = "", 0
    found = _standing(tx, client_id)
    if not found or tx.real_now.timestamp() >= expires_at:
        raise NotSignedIn(_("The token is not valid, or no longer. Get one from /oauth/token."))
    return _actor(found)
