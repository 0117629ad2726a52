"""Authenticator codes (RFC 6238), and recovery codes for when the telephone is lost."""

import hmac
import secrets
from datetime import timedelta
from typing import Annotated, NamedTuple

import pyotp
from pydantic import Field

from app.core import practice
from app.core.i18n import N_, Text, _
from app.core.refusal import NotSignedIn, Refusal
from app.participants.accounts import owners, passwords, sessions
from app.participants.models import Person
from app.runtime import secrecy
from app.runtime.inputs import Input, Line, Widget
from app.runtime.locks import Lock
from app.runtime.throttle import Throttle
from app.runtime.transaction import Transaction

RECOVERY_CODES = 10

_ATTEMPTS = Throttle("second-factor", 5, timedelta(minutes=15))


class Code(Input):
    code: Annotated[Line, Widget("code")] = Field(title=N_("Code"))


class SignedIn(NamedTuple):
    token: str
    recovery_codes: list[str]  # empty unless the authenticator is new


def halfway(tx: Transaction, token: str) -> Person:
    """The person who has given the password, and not yet a code."""
    if person := sessions.holder(tx, token, complete=False):
        return person
    raise NotSignedIn(_("Sign in first."))


def new_sealed_key(tx: Transaction) -> bytes:
    return secrecy.seal(tx.config, pyotp.random_base32().encode())


def with_key(tx: Transaction, person: Person, sealed_key: bytes) -> pyotp.TOTP:
    key = secrecy.unseal(tx.config, sealed_key).decode()
    # Under one name, an app would offer to replace the real market's entry by a practice one.
    return pyotp.TOTP(key, name=person.email, issuer=practice.titled("Vardar"))


def authenticator(tx: Transaction, person: Person) -> pyotp.TOTP:
    if person.sealed_authenticator_key is None:
        person.sealed_authenticator_key = new_sealed_key(tx)
    return with_key(tx, person, person.sealed_authenticator_key)


def _plain(typed: str) -> str:
    return typed.replace(" ", "").replace("-", "").lower()


def _step_of(tx: Transaction, totp: pyotp.TOTP, code: str) -> int:
    """The time step in which the authenticator shows this code, or 0 if it is not a present one."""
    now = totp.timecode(tx.real_now)
    for step in (now + 1, now, now - 1):  # telephones' clocks drift
        if hmac.compare_digest(totp.generate_otp(step).encode(), code.encode()):
            return step
    return 0


def _wrong_code() -> Refusal:
    message = _("The code is wrong or has been used. Wait for the next one.")
    return Refusal(message, rule="RS 5.2/access", field="code")


def _spend_code(tx: Transaction, person: Person, code: str) -> None:
    """Use up a code of the authenticator or a recovery code, or refuse."""
    step, digest = _step_of(tx, authenticator(tx, person), code), secrecy.digest(code)
    if step > person.last_authenticator_step:
        person.last_authenticator_step = step
    elif person.has_authenticator and digest in person.recovery_digests:
        person.recovery_digests = [kept for kept in person.recovery_digests if kept != digest]
        sessions.record(tx, person, "person.recovery-code-used")
    else:
        raise _wrong_code()


def _make_codes(person: Person, count: int) -> list[str]:
    codes = [secrets.token_hex(8) for _n in range(count)]
    person.recovery_digests = [secrecy.digest(code) for code in codes]
    return ["-".join(code[start : start + 4] for start in range(0, 16, 4)) for code in codes]


def _make_recovery_codes(tx: Transaction, person: Person) -> list[str]:
    sessions.record(tx, person, "person.recovery-codes-made")
    return _make_codes(person, RECOVERY_CODES)


def new_recovery_codes(tx: Transaction, person: Person) -> list[str]:
    owners.warn(tx, person, Text("New recovery codes were made for your account"))
    return _make_recovery_codes(tx, person)


def _with_new_authenticator(tx: Transaction, person: Person) -> SignedIn:
    owners.warn(tx, person, Text("An authenticator was set up for your account"))
    return SignedIn(sessions.start(tx, person, complete=True), _make_recovery_codes(tx, person))


def _attempt(tx: Transaction, token: str) -> Person:
    email = halfway(tx, token).email
    _ATTEMPTS.spend(tx, email)
    tx.lock(Lock.PERSON, email)
    return halfway(tx, token)


def _wrong_setup_code() -> Refusal:
    message = _("This is not the set-up code. Ask your administrator for one.")
    return Refusal(message, rule="RS 5.2/access", field="code")


def give_setup_code(tx: Transaction, token: str, typed: str) -> None:
    """Let the code from `reset` vouch for a password that was chosen by a mailed link."""
    person = _attempt(tx, token)
    if not person.needs_setup_code or secrecy.digest(_plain(typed)) not in person.recovery_digests:
        raise _wrong_setup_code()
    person.password_is_mailed = False
    _ATTEMPTS.forgive(tx, person.email)
    sessions.record(tx, person, "person.setup-code-used")


def complete_sign_in(tx: Transaction, token: str, typed: str) -> SignedIn:
    person = _attempt(tx, token)
    if person.needs_setup_code:
        raise _wrong_setup_code()
    is_new = not person.has_authenticator
    _spend_code(tx, person, _plain(typed))
    person.password_is_mailed = False
    _ATTEMPTS.forgive(tx, person.email)
    sessions.end(tx, token)
    if is_new:
        return _with_new_authenticator(tx, person)
    return SignedIn(sessions.start(tx, person, complete=True), [])


def replace(tx: Transaction, person: Person, sealed_key: bytes, typed: str) -> SignedIn:
    """Put a new authenticator in the old one's place, once a code shows that it works."""
    tx.lock(Lock.PERSON, person.email)
    if not (step := _step_of(tx, with_key(tx, person, sealed_key), _plain(typed))):
        raise _wrong_code()
    person.sealed_authenticator_key, person.last_authenticator_step = sealed_key, step
    _ATTEMPTS.forgive(tx, person.email)
    sessions.end_all(tx, person.id)
    sessions.record(tx, person, "person.authenticator-replaced")
    return _with_new_authenticator(tx, person)


def reset(tx: Transaction, person: Person) -> str:
    """Remove the second factor and any lock. The person's next sign-in sets up a new one.

    Gives the set-up code, which someone who has lost the password too needs. It is never mailed.
    """
    tx.lock(Lock.PERSON, person.email)
    person.sealed_authenticator_key, person.last_authenticator_step = None, 0
    (code,) = _make_codes(person, 1)
    for throttle in _ATTEMPTS, passwords.BY_ACCOUNT:
        throttle.forgive(tx, person.email)
    sessions.end_all(tx, person.id)
    sessions.record(tx, person, "person.authenticator-reset")
    owners.warn(tx, person, Text("Your authenticator was reset"))
    return code
