"""From a request's cookie or token to its actor."""

from flask import request, session

from app.participants.accounts import credentials, sessions
from app.runtime.access import VISITOR, Actor
from app.runtime.transaction import Transaction
from app.runtime.web.routing import Authenticator

_KEY = "sign_in"


def cookie_token() -> str:
    return str(session.get(_KEY, ""))


def remember(token: str) -> None:
    session.clear()  # nothing from before a sign-in carries over, the CSRF token included
    session[_KEY] = token


def begin_change(tx: Transaction, change: str, value: str = "yes") -> None:
    """Note in this sign-in's cookie that the password was given for a change of two steps."""
    session[change] = [value, (tx.real_now + sessions.TIME_FOR_SECOND_FACTOR).timestamp()]


def begun_change(tx: Transaction, change: str) -> str | None:
    """The value given to `begin_change`, unless its time is over."""
    value, until = session.get(change, (None, 0))
    return str(value) if tx.actor.is_person and tx.real_now.timestamp() < until else None


def _by_cookie(tx: Transaction) -> Actor:
    return sessions.actor_with(tx, token) if (token := cookie_token()) else VISITOR


def _by_token(tx: Transaction) -> Actor:
    given = request.authorization
    if given and given.type == "bearer":
        return credentials.actor_with(tx, given.token or "")
    return VISITOR


AUTHENTICATOR = Authenticator(_by_cookie, _by_token)
