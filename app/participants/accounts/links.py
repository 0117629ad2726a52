"""The mailed links by which people come in: sign-up, invitation and password reset.

Nothing is created until the link is used, so an account always belongs to its address's owner.
No answer shows whether an address has an account.
"""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID

from pydantic import Field
from sqlmodel import col, delete, select

from app.core.i18n import N_, _
from app.core.practice import is_invented
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants.accounts import passwords, people, sessions
from app.participants.models import Company, PasswordLink, Person
from app.runtime import archive, outbox, secrecy
from app.runtime.access import Organisation, Role, roles_of
from app.runtime.inputs import Email, Input, Line
from app.runtime.locks import Lock
from app.runtime.throttle import Throttle
from app.runtime.transaction import Transaction

SIGN_UP_LIFETIME = timedelta(days=1)
INVITATION_LIFETIME = timedelta(days=7)
RESET_LIFETIME = timedelta(hours=1)

_TO_ONE_ADDRESS = Throttle("link-to", 5, timedelta(hours=1))
_FROM_ONE_SENDER = Throttle("link-from", 50, timedelta(hours=1))
# Anyone can sign up many companies, and an invitation carries its sender's words to any address.
_FROM_A_NEWCOMER = Throttle("invitation-from-newcomer", 20, timedelta(days=1))
_FROM_NEWCOMERS = Throttle("invitation-from-newcomers", 1000, timedelta(days=1))


class Address(Input):
    email: Email = Field(title=N_("E-mail address"))


class SignUp(Input):
    company_name: Line = Field(title=N_("Company"))
    name: Line = Field(title=N_("Your name"))
    email: Email = Field(title=N_("E-mail address"))


class Invitation(Input):
    name: Line = Field(title=N_("Name"))
    email: Email = Field(title=N_("E-mail address"))
    roles: list[Role] = Field(min_length=1, title=N_("Roles"))


def _throttle(tx: Transaction, sender: object, email: str) -> None:
    _FROM_ONE_SENDER.spend(tx, sender)
    _TO_ONE_ADDRESS.spend(tx, email)


def _mail(
    tx: Transaction, lifetime: timedelta, subject: str, why: str, **grants: Any
) -> tuple[PasswordLink, str]:
    if tx.config.practice and is_invented(grants["email"]):
        message = _("An address under .example gets no mail. Give one of your own.")
        raise Refusal(message, field="email")
    token = secrecy.new_token()
    expires_at = tx.real_now + lifetime
    link = tx.add(PasswordLink(token_digest=secrecy.digest(token), expires_at=expires_at, **grants))
    url = f"{tx.config.url}/password/{token}"
    closing = _(
        "The link works once, within %(hours)s h. If you did not expect it, ignore it.",
        hours=lifetime // timedelta(hours=1),
    )
    outbox.queue(tx, link.email, subject, f"{why}\n\n{url}\n\n{closing}")
    keeper = archive.keeper_of(tx.get(Company, link.company_id).kind) if link.company_id else None
    archive.record(tx, keeper, "link.sent", link.email, link.company_id, title=subject)
    return link, url


def sign_up(tx: Transaction, given: SignUp, address: str) -> None:
    _throttle(tx, address, given.email)
    if people.with_email(tx, given.email):
        _mail_reset(tx, given.email)
        return
    _mail(
        tx,
        SIGN_UP_LIFETIME,
        _("Confirm your address for Vardar"),
        _("Confirm your e-mail address and choose a password:"),
        **given.model_dump(),
        roles=[Role.ADMIN, Role.BIDDING, Role.FINANCE],
    )


def invite_to(
    tx: Transaction, company: Company, invitation: Invitation
) -> tuple[PasswordLink, str]:
    """Mail an invitation, and give it with the URL of its link."""
    tx.actor.require(people.ADMINISTER)
    people.require_may_give(tx, invitation.roles)
    known = people.with_email(tx, invitation.email)
    if known and known.company_id == company.id:
        raise Conflict(_("This person is already a colleague."), field="email")
    tx.session.exec(delete(PasswordLink).filter_by(company_id=company.id, email=invitation.email))
    return _mail(
        tx,
        INVITATION_LIFETIME,
        _("You are invited to Vardar"),
        _("%(who)s invites you to join %(company)s:", who=tx.actor.name, company=company.name),
        email=invitation.email,
        name=invitation.name,
        company_id=company.id,
        company_name=company.name,
        roles=people.checked_roles(company.kind, invitation.roles),
        invited_by=tx.actor.id,
    )


def invite(tx: Transaction, invitation: Invitation) -> PasswordLink:
    company = tx.get(Company, tx.actor.company)
    _throttle(tx, company.id, invitation.email)
    if company.kind is Organisation.PARTICIPANT and (company.eic is None or tx.config.practice):
        _FROM_A_NEWCOMER.spend(tx, company.id)
        _FROM_NEWCOMERS.spend(tx, "all")
    link, _url = invite_to(tx, company, invitation)
    return link


def welcome(tx: Transaction, person: Person) -> None:
    """Invite a person whose account was taken over to choose its first password."""
    company = tx.get(Company, person.company_id)
    _mail(
        tx,
        INVITATION_LIFETIME,
        _("You are invited to Vardar"),
        _(
            "The markets have moved to Vardar, and so has your account with %(company)s. "
            "Choose a password:",
            company=company.name,
        ),
        email=person.email,
        name=person.name,
        company_id=company.id,
        company_name=company.name,
        person_id=person.id,
    )


def open_invitations(tx: Transaction) -> Sequence[PasswordLink]:
    tx.actor.require(people.ADMINISTER)
    query = select(PasswordLink).filter_by(company_id=tx.actor.company, person_id=None)
    return tx.all(
        query.where(PasswordLink.expires_at > tx.real_now).order_by(col(PasswordLink.name))
    )


def revoke_invitation(tx: Transaction, invitation_id: UUID) -> None:
    link = next((link for link in open_invitations(tx) if link.id == invitation_id), None)
    if link is None:
        raise NotFound
    tx.session.delete(link)
    archive.record(tx, archive.keeper_of(tx.actor.organisation), "invitation.revoked", link.email)


def _mail_reset(tx: Transaction, email: str) -> None:
    if person := people.with_email(tx, email):
        _mail(
            tx,
            RESET_LIFETIME,
            _("Choose a new password for Vardar"),
            _("This address has an account. To choose a new password for it:"),
            email=email,
            name=person.name,
            company_id=person.company_id,
            company_name=tx.get(Company, person.company_id).name,
            person_id=person.id,
        )


def request_reset(tx: Transaction, email: str, address: str) -> None:
    _throttle(tx, address, email)
    _mail_reset(tx, email)


def find(tx: Transaction, token: str) -> PasswordLink:
    link = tx.first(select(PasswordLink).filter_by(token_digest=secrecy.digest(token)))
    if link is None or link.expires_at <= tx.real_now:
        raise NotFound(_("This link has been used or has expired. Ask for a new one."))
    return link


def use(tx: Transaction, token: str, password: str) -> str:
    """Set the password. Gives the token of a sign-in that still needs its second factor."""
    tx.lock(Lock.PERSON, find(tx, token).email)
    link = find(tx, token)
    person = people.with_email(tx, link.email) if link.person_id else None
    if person is None:
        company = (
            tx.get(Company, link.company_id)
            if link.company_id
            else tx.add(
                Company(kind=Organisation.PARTICIPANT, name=link.company_name, created_at=tx.now)
            )
        )
        person = people.add(tx, company, link.name, link.email, roles_of(link.roles))
    passwords.set_password(tx, person, password)
    person.password_is_mailed = True
    if not person.has_authenticator:  # whoever had the old password may have seen its key
        person.sealed_authenticator_key = None
    tx.session.exec(delete(PasswordLink).filter_by(email=person.email))
    return sessions.start(tx, person, complete=False)
