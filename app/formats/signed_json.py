"""JSON with one spelling for each value, its digest, and its signature (compact JWS, Ed25519)."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NoReturn

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import OKPKey

from app.core.i18n import _
from app.core.refusal import quoted
from app.formats import json_shape

ALGORITHM = "Ed25519"
MAX_BYTES = 100 * 1024**2
MAX_VALUES = 2_000_000  # a capacity bid has four

Keys = Mapping[str, OKPKey]  # by `kid`

_REGISTRY = jws.JWSRegistry(algorithms=[ALGORITHM])
_REGISTRY.max_payload_length = MAX_BYTES
_CANONICAL = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False)


class Unreadable(ValueError):
    """The bytes are not what they should be at all. The text goes on from "The file …"."""


class NotGenuine(Exception):
    """No known key signed this. The text goes on from "The receipt …"."""


def canonical(value: object) -> bytes:
    return _CANONICAL.encode(value).encode()


def digest(*values: object) -> str:
    return hashlib.sha256(canonical(values)).hexdigest()


def _no_fraction(text: str) -> NoReturn:
    raise Unreadable(_("holds the number %(text)s, which is not whole", text=quoted(text)))


def _no_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(members := dict(pairs)) < len(pairs):
        raise Unreadable(_("names a field twice in one object"))
    return members


def read_json(content: bytes, max_values: int = MAX_VALUES) -> Any:
    """Refuses whatever two readers could understand differently."""
    try:
        if json_shape.has_too_many(text := json_shape.as_text(content), max_values):
            raise Unreadable(_("has more than %(limit)s values", limit=max_values))
        return json.loads(
            text,
            parse_float=_no_fraction,
            parse_constant=_no_fraction,
            object_pairs_hook=_no_repeats,
        )
    except Unreadable:
        raise
    except json.JSONDecodeError as error:
        cause = _(
            "is cut off, or is not JSON (line %(line)s, column %(column)s)",
            line=error.lineno,
            column=error.colno,
        )
        raise Unreadable(cause) from None
    except RecursionError:
        raise Unreadable(_("is nested too deeply")) from None
    except ValueError:
        raise Unreadable(_("is not JSON")) from None


class Signer:
    def __init__(self, seed: bytes, prefix: str = "") -> None:
        self.key = OKPKey.import_key(Ed25519PrivateKey.from_private_bytes(seed))
        self.kid = prefix + self.key.thumbprint()
        self.public = str(self.key.as_dict(private=False)["x"])

    def sign(self, kind: str, content: object) -> str:
        header = {"alg": ALGORITHM, "kid": self.kid, "typ": kind}
        return jws.serialize_compact(header, canonical(content), self.key, registry=_REGISTRY)


def as_jwk(kid: str, public: str) -> dict[str, str]:
    return {"kty": "OKP", "crv": "Ed25519", "x": public, "kid": kid, "alg": ALGORITHM, "use": "sig"}


def read_keys(jwks: Any) -> Keys:
    """The Ed25519 keys of a JSON Web Key Set."""
    try:
        keys = {
            key["kid"]: OKPKey.import_key(dict(as_jwk(key["kid"], key["x"])))
            for key in jwks["keys"]
            if key.get("crv") == "Ed25519"
        }
        usable = all(key.public_key for key in keys.values())
    except (JoseError, ValueError, TypeError, KeyError, AttributeError):
        usable = False
    if not usable or not keys:
        raise Unreadable(_("is not a key set with an Ed25519 key"))
    return keys


def _extract(token: str) -> jws.CompactSignature:
    try:
        return jws.extract_compact(token.encode(), registry=_REGISTRY)
    except (JoseError, ValueError, TypeError, AttributeError):
        raise Unreadable(_("is damaged or cut off: it is not a compact JWS")) from None


def content_of(token: str) -> Any:
    """What a token says, without asking who signed it."""
    return read_json(_extract(token).payload)


def key_name(token: str) -> str:
    """The `kid` of a token's header, which its signature covers."""
    return str(_extract(token).protected.get("kid"))


def open_signed(token: str, kind: str, keys: Keys) -> Any:
    signed = _extract(token)
    header = signed.protected if isinstance(signed.protected, dict) else {}
    kid = str(header.get("kid"))
    if kid not in keys:
        raise NotGenuine(
            _("is signed with the key %(kid)s, which is not in the key set", kid=quoted(kid, 50))
        )
    try:
        genuine = jws.validate_compact(signed, keys[kid], registry=_REGISTRY)
    except (JoseError, ValueError, TypeError):
        genuine = False
    if not genuine:
        raise NotGenuine(_("does not match its signature: it was changed, or another key made it"))
    if header.get("typ") != kind:
        raise NotGenuine(_("was signed as something else than a %(kind)s", kind=kind))
    return read_json(signed.payload)
