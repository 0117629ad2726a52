"""The keys that sign.

Each is derived from the installation's secret and its own number, so a copy of the database signs
nothing. Public halves are kept for ever, so old receipts verify after a rotation.
"""

from functools import lru_cache
from typing import NamedTuple

from sqlmodel import col, select

from app.core.practice import KEY_PREFIX
from app.formats import signed_json
from app.formats.signed_json import Keys, Signer
from app.proofs.models import SigningKey
from app.runtime import archive, secrecy
from app.runtime.access import OFFICE
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

_NEWEST = select(SigningKey.number, SigningKey.kid).order_by(col(SigningKey.number).desc()).limit(1)

_signer = lru_cache(maxsize=32)(Signer)


class _Current(NamedTuple):
    number: int
    signer: Signer
    is_stored: bool


def derived(tx: Transaction, number: int) -> Signer:
    seed = secrecy.key_for(tx.config, f"signing-key {number}")
    return _signer(seed, KEY_PREFIX if tx.config.practice else "")


def _current(tx: Transaction) -> _Current:
    """The newest key or, if there is none or the secret has changed, the next."""
    number, kid = tx.session.connection().execute(_NEWEST).first() or (0, None)
    if (signer := derived(tx, number)).kid == kid:
        return _Current(number, signer, True)
    return _Current(number + 1, derived(tx, number + 1), False)


def secret_has_changed(tx: Transaction) -> bool:
    """Whether the newest stored key comes from another secret than ours."""
    current = _current(tx)
    return current.number > 1 and not current.is_stored


def _row(tx: Transaction, number: int) -> SigningKey:
    signer = derived(tx, number)
    return SigningKey(number=number, kid=signer.kid, public=signer.public, since=tx.now)


def _store(tx: Transaction, number: int) -> None:
    # No lock is needed: whoever else stores this number stores the same key.
    row = tx.upsert(SigningKey).values(_row(tx, number).model_dump())
    tx.session.exec(row.on_conflict_do_nothing())


def signer(tx: Transaction, *, reading: bool = False) -> Signer:
    current = _current(tx)
    if not current.is_stored and not reading:
        _store(tx, current.number)
    return current.signer


def published(tx: Transaction) -> list[SigningKey]:
    """Newest first. The key that will sign next is there even before its first signature."""
    current = _current(tx)
    stored = tx.all(select(SigningKey).order_by(col(SigningKey.number).desc()))
    return [*([] if current.is_stored else [_row(tx, current.number)]), *stored]


def key_set(tx: Transaction) -> dict[str, list[dict[str, str]]]:
    return {"keys": [signed_json.as_jwk(key.kid, key.public) for key in published(tx)]}


def public_keys(tx: Transaction) -> Keys:
    return signed_json.read_keys(key_set(tx))


def rotate(tx: Transaction) -> SigningKey:
    tx.actor.require(OFFICE)
    tx.lock(Lock.SEALS)
    number = _current(tx).number
    _store(tx, number)
    key = tx.add(_row(tx, number + 1))
    archive.record(tx, None, "key.rotated", key.kid, number=key.number)
    return key
