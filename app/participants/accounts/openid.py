"""Sign-in through the operator's identity provider, which then answers for the second factor."""

import logging
import re
from collections.abc import Callable, Mapping
from typing import Any

from flask import current_app
from sqlmodel import select

from app.core.i18n import Text, _
from app.core.refusal import Forbidden, NotFound
from app.participants.accounts import owners, people, sessions
from app.participants.models import Person
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.runtime.web.routing import Reply

CALLBACK_PATH = "/sign-in/openid/callback"

log = logging.getLogger(__name__)


def _client(tx: Transaction) -> Any:
    from authlib.integrations.flask_client import OAuth  # slow to import, and optional

    provider = tx.config.identity_provider
    if provider is None:
        raise NotFound
    oauth: Any = OAuth(current_app)
    return oauth.register(
        "provider",
        client_id=provider.client_id,
        client_secret=provider.client_secret,
        server_metadata_url=f"{provider.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": "openid email",
            "code_challenge_method": "S256",
            "default_timeout": 10,
        },
    )


def _refused(reason: str, message: str | None = None) -> Forbidden:
    """Log why a sign-in failed, for the operator. The reason names no person and holds no token."""
    log.warning("A sign-in through the identity provider failed: %s", reason)
    return Forbidden(
        message
        or _("Signing in through the identity provider failed. Try again, or use your password.")
    )


def _ask_provider(tx: Transaction, ask: Callable[[Any], Any]) -> Any:
    from authlib.common.errors import AuthlibBaseError
    from joserfc.errors import JoseError
    from requests import RequestException

    tx.commit()  # hold nothing while waiting for another server
    try:
        return ask(_client(tx))
    except (AuthlibBaseError, JoseError, RequestException) as error:
        code = re.sub(r"\W", "", str(getattr(error, "error", "")))[:40]  # a caller can choose it
        raise _refused(f"{type(error).__name__} {code}".strip()) from None


def send_to_provider(tx: Transaction) -> Reply:
    callback = tx.config.url + CALLBACK_PATH
    reply: Reply = _ask_provider(tx, lambda client: client.authorize_redirect(callback))
    return reply


def _verified_address(claims: Mapping[str, Any]) -> str | None:
    verified = claims.get("email_verified")
    is_verified = verified is True or verified == "true"  # some providers send it as text
    return str(claims["email"]).lower() if is_verified and claims.get("email") else None


def _address_by_userinfo(tx: Transaction, token: Mapping[str, Any]) -> str | None:
    def ask(client: Any) -> Any:
        has_endpoint = "userinfo_endpoint" in client.load_server_metadata()
        return client.userinfo(token=token) if has_endpoint else token["userinfo"]

    claims = _ask_provider(tx, ask)
    if claims.get("sub") != token["userinfo"]["sub"]:
        raise _refused("UserInfo is about another subject than the ID token")
    return _verified_address(claims)


def _owner_of_address(tx: Transaction, token: Mapping[str, Any]) -> Person:
    address = _verified_address(token["userinfo"]) or _address_by_userinfo(tx, token)
    if address is None:
        advice = _(
            "The identity provider does not vouch for your address. Sign in with your password, "
            "and link the two under My account."
        )
        raise _refused("the provider has not verified the address", advice)
    tx.lock(Lock.PERSON, address)
    person = people.with_email(tx, address)
    if person is None or person.provider_subject:
        raise _refused(
            "the account belongs to another subject" if person else "no account has the address",
            _(
                "No account here belongs to this identity. "
                "Ask your administrator for an invitation."
            ),
        )
    return person


def finish(tx: Transaction, *, linking: bool) -> str:
    """Take the provider's answer, and give the token of a full sign-in.

    An identity is known by its issuer and subject. A new one is bound to the account of its
    verified address or, with `linking`, to the actor's.
    """
    token = _ask_provider(tx, lambda client: client.authorize_access_token())
    if not (claims := token.get("userinfo")):
        raise _refused("the provider sent no ID token")
    subject = f"{claims['iss']} {claims['sub']}"
    person = tx.first(select(Person).filter_by(provider_subject=subject, removed_at=None))
    if person is None:
        person = tx.get(Person, tx.actor.id) if linking else _owner_of_address(tx, token)
        person.provider_subject = subject
        sessions.record(tx, person, "person.identity-linked")
        owners.warn(tx, person, Text("Your account was linked to the identity provider"))
    elif linking and person.id != tx.actor.id:
        message = _("This identity belongs to another account.")
        raise _refused("the subject belongs to another account", message)
    return sessions.start(tx, person, complete=True)
