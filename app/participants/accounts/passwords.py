"""Passwords: choosing, checking and changing them."""

from datetime import timedelta
from functools import cache
from typing import Annotated

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from pydantic import AfterValidator, Field

from app.core.i18n import N_, Text, _
from app.core.refusal import Refusal
from app.participants.accounts import owners, people, sessions
from app.participants.models import Person
from app.runtime.inputs import Email, Input, Secret, Widget
from app.runtime.throttle import Throttle
from app.runtime.transaction import Transaction

MIN_LENGTH = 12
MIN_DIFFERENT_CHARACTERS = 6

BY_ACCOUNT = Throttle("password", 10, timedelta(minutes=15))
BY_ADDRESS = Throttle("password-from", 100, timedelta(minutes=15))

_hasher = PasswordHasher()


def _strong(password: str) -> str:
    if len(password) < MIN_LENGTH or len(set(password)) < MIN_DIFFERENT_CHARACTERS:
        raise ValueError(
            _(
                "Use at least %(length)s characters, %(different)s of them different.",
                length=MIN_LENGTH,
                different=MIN_DIFFERENT_CHARACTERS,
            )
        )
    return password


class NewPassword(Input):
    password: Annotated[Secret, AfterValidator(_strong), Widget("new-password")] = Field(
        title=N_("New password"),
        description=N_("At least 12 characters. A few unrelated words make a good one."),
    )


class CurrentPassword(Input):
    current: Secret = Field(title=N_("Current password"))


class PasswordChange(NewPassword, CurrentPassword):
    pass


class Credentials(Input):
    email: Email = Field(title=N_("E-mail address"))
    password: Secret = Field(title=N_("Password"))


@cache
def _decoy() -> str:
    return _hasher.hash("so that an unknown address takes as long as a known one")


def _matches(person: Person | None, password: str) -> bool:
    stored = person.password_hash if person else None
    try:
        return _hasher.verify(stored or _decoy(), password) and stored is not None
    except VerificationError:
        return False


def set_password(tx: Transaction, person: Person, password: str) -> None:
    if person.password_hash or person.provider_subject:
        owners.warn(tx, person, Text("Your password was changed"))
    person.password_hash = _hasher.hash(password)
    sessions.end_all(tx, person.id)
    BY_ACCOUNT.forgive(tx, person.email)
    sessions.record(tx, person, "person.password-set")


def sign_in(tx: Transaction, credentials: Credentials, address: str) -> str:
    """Check the password, and give the token of a sign-in that needs its second factor."""
    BY_ADDRESS.spend(tx, address)
    BY_ACCOUNT.spend(tx, credentials.email)
    person = people.with_email(tx, credentials.email)
    tx.commit()  # hashing is slow on purpose, and on SQLite bids would wait for it
    if not _matches(person, credentials.password) or not person:
        raise Refusal(_("The e-mail address or the password is wrong."))
    BY_ACCOUNT.forgive(tx, credentials.email)
    return sessions.start(tx, person, complete=False)


def confirm_identity(tx: Transaction, password: str) -> Person:
    """Check the actor's password, as every change to how they sign in requires."""
    person = tx.get(Person, tx.actor.id)
    BY_ACCOUNT.spend(tx, person.email)
    if not _matches(person, password):
        raise Refusal(_("The password is wrong."), field="current")
    BY_ACCOUNT.forgive(tx, person.email)
    return person


def change(tx: Transaction, given: PasswordChange) -> str:
    """Change the actor's password, end all their sign-ins, and give the token of a new one."""
    person = confirm_identity(tx, given.current)
    set_password(tx, person, given.password)
    return sessions.start(tx, person, complete=True)
