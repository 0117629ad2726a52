"""Sign-in through the operator's identity provider, which then answers for the second factor."""

from collections.abc import Mapping
from typing import Any

from flask import current_app

from app.core.i18n import _
from app.core.refusal import Forbidden, NotFound
from app.participants.accounts import people, sessions
from app.runtime.transaction import Transaction
from app.runtime.web.routing import Reply

CALLBACK_PATH = "/sign-in/openid/callback"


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


def _ask_provider(tx: Transaction, step: str, *arguments: str) -> Any:
    from authlib.common.errors import AuthlibBaseError
    from joserfc.errors import JoseError
    from requests import RequestException

    tx.commit()  # hold nothing while waiting for another server
    try:
        return getattr(_client(tx), step)(*arguments)
    except (AuthlibBaseError, JoseError, RequestException):
        raise Forbidden(
            _("Signing in through the identity provider failed. Try again, or use your password.")
        ) from None


def send_to_provider(tx: Transaction) -> Reply:
    reply: Reply = _ask_provider(tx, "authorize_redirect", tx.config.url + CALLBACK_PATH)
    return reply


def finish(tx: Transaction) -> str:
    """The token of a full sign-in. The first time, a verified address picks the account."""
    claims: Mapping[str, Any] = _ask_provider(tx, "authorize_access_token").get("userinfo", {})
    verified = claims.get("email_verified") is True
    person = people.with_email(tx, str(claims.get("email")).lower()) if verified else None
    subject = f"{claims.get('iss')} {claims.get('sub')}"
    if person is None or person.provider_subject not in (None, subject):
        raise Forbidden(
            _("No account here belongs to this identity. Ask your administrator for an invitation.")
        )
    person.provider_subject = subject
    return sessions.start(tx, person, complete=True)
