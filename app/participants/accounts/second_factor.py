"""Authenticator codes (RFC 6238), and recovery codes for when the telephone is lost."""

import hmac
import secrets
from datetime import timedelta
from typing import Annotated

import pyotp
from pydantic import Field

from app.core.i18n import N_, _
from app.core.refusal import NotSignedIn, Refusal
from app.participants.accounts import sessions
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


def halfway(tx: Transaction, token: str) -> Person:
    """The person who has given the password, and not yet a code."""
    if found := sessions.holder(tx, token, complete=False):
        return found[0]
    raise NotSignedIn(_("Sign in first."))


def authenticator(tx: Transaction, person: Person) -> pyotp.TOTP:
    if person.sealed_authenticator_key is None:
        person.sealed_authenticator_key = secrecy.seal(tx.config, pyotp.random_base32().encode())
    key = secrecy.unseal(tx.config, person.sealed_authenticator_key).decode()
    return pyotp.TOTP(key, name=person.email, issuer="Vardar")


def _spend_authenticator_code(tx: Transaction, person: Person, code: str) -> bool:
    totp = authenticator(tx, person)
    now = totp.timecode(tx.real_now)
    for step in (now - 1, now, now + 1):  # telephones' clocks drift
        expected = totp.generate_otp(step).encode()
        if step > person.last_authenticator_step and hmac.compare_digest(expected, code.encode()):
            person.last_authenticator_step = step
            return True
    return False


def _spend_recovery_code(tx: Transaction, person: Person, code: str) -> bool:
    digest = secrecy.digest(code)
    if digest not in person.recovery_digests:
        return False
    person.recovery_digests = [kept for kept in person.recovery_digests if kept != digest]
    sessions.record(tx, person, "person.recovery-code-used")
    return True


def new_recovery_codes(tx: Transaction, person: Person) -> list[str]:
    codes = [secrets.token_hex(8) for _n in range(RECOVERY_CODES)]
    person.recovery_digests = [secrecy.digest(code) for code in codes]
    sessions.record(tx, person, "person.recovery-codes-made")
    return ["-".join(code[start : start + 4] for start in range(0, 16, 4)) for code in codes]


def complete_sign_in(tx: Transaction, token: str, typed: str) -> tuple[str, list[str]]:
    """The token of the full sign-in and, if the authenticator is new, the recovery codes."""
    email = halfway(tx, token).email
    _ATTEMPTS.spend(tx, email)
    tx.lock(Lock.PERSON, email)
    person = halfway(tx, token)
    is_new = not person.has_authenticator
    code = typed.replace(" ", "").replace("-", "").lower()
    if not _spend_authenticator_code(tx, person, code) and not _spend_recovery_code(
        tx, person, code
    ):
        message = _("The code is wrong or has been used. Wait for the next one.")
        raise Refusal(message, rule="RS 5.2/access", field="code")
    _ATTEMPTS.forgive(tx, email)
    sessions.end(tx, token)
    return sessions.start(tx, person, complete=True), new_recovery_codes(
        tx, person
    ) if is_new else []


def reset(tx: Transaction, person: Person) -> None:
    """The person sets up an authenticator again after next giving the password."""
    person.sealed_authenticator_key, person.last_authenticator_step = None, 0
    person.recovery_digests = []
    sessions.end_all(tx, person.id)
    sessions.record(tx, person, "person.authenticator-reset")
