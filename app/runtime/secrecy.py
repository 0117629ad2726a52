"""Random tokens, and what is done with the installation's secret key."""

import base64
import hashlib
import hmac
import secrets

from cryptography.fernet import Fernet
from itsdangerous import URLSafeSerializer

from app.runtime.config import Config


def new_token() -> str:
    return secrets.token_urlsafe(32)


def digest(token: str) -> str:
    """The hash under which a random token is stored. Passwords can be guessed, and need Argon2."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def key_for(config: Config, purpose: str) -> bytes:
    return hmac.digest(config.secret_key.encode(), purpose.encode(), "sha256")


def _cipher(config: Config) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(key_for(config, "sealing")))


def seal(config: Config, secret: bytes) -> bytes:
    """Encrypt what must be read again, so that a copy of the database does not give it away."""
    return _cipher(config).encrypt(secret)


def unseal(config: Config, sealed: bytes) -> bytes:
    return _cipher(config).decrypt(sealed)


def signer(config: Config, purpose: str) -> URLSafeSerializer:
    """A serializer that signs values which a client holds and must not change."""
    return URLSafeSerializer(
        key_for(config, purpose), signer_kwargs={"digest_method": hashlib.sha256}
    )
