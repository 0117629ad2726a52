"""A request repeated with the same `Idempotency-Key` acts once and gets the first answer."""

import hashlib
import zlib
from collections.abc import Callable
from datetime import timedelta

from flask import Response, request
from sqlmodel import col

from app.core.i18n import _
from app.core.refusal import Refusal
from app.runtime import secrecy
from app.runtime.locks import Lock
from app.runtime.models import RememberedAnswer
from app.runtime.transaction import Transaction

HEADER = "Idempotency-Key"
REMEMBERED_FOR = timedelta(days=7)


def _replayed(tx: Transaction, earlier: RememberedAnswer, request_digest: str) -> Response:
    if earlier.request_digest != request_digest:
        raise Refusal(_("This Idempotency-Key was used for a different request."))
    body = secrecy.unseal(tx.config, earlier.sealed_body)
    if earlier.compressed:
        body = zlib.decompress(body)
    headers = {"Idempotent-Replayed": "true"}
    return Response(body, earlier.status, headers, content_type=earlier.media_type)


def once(tx: Transaction, act: Callable[[], Response]) -> Response:
    given = request.headers.get(HEADER)
    if not given or request.method in ("GET", "HEAD"):
        return act()
    what = f"{request.method} {request.full_path}\n".encode() + request.get_data()
    # Keyed, since a small bid could be found from its plain hash by trying.
    request_digest = hashlib.sha256(secrecy.key_for(tx.config, "request") + what).hexdigest()
    key = secrecy.digest(f"{tx.actor.id or request_digest} {given}")
    tx.lock(Lock.REQUEST, key)
    if earlier := tx.session.get(RememberedAnswer, key):
        return _replayed(tx, earlier, request_digest)
    response = act()
    answer = {
        "key": key,
        "request_digest": request_digest,
        "status": response.status_code,
        "media_type": response.content_type,
        "sealed_body": secrecy.seal(tx.config, zlib.compress(response.get_data(), level=3)),
        "compressed": True,
        "expires_at": tx.real_now + REMEMBERED_FOR,
    }
    row = tx.upsert(RememberedAnswer).values(answer).on_conflict_do_nothing()
    if tx.session.exec(row.returning(col(RememberedAnswer.key))).first():
        return response
    # A use case that commits on its way, to count an attempt or to read a file, lets a twin in.
    tx.rollback()
    return _replayed(tx, tx.get(RememberedAnswer, key), request_digest)
