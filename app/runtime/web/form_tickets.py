"""A form acts once, though Reload or Back sends it again.

Each showing of a form has a random ticket, from `csrf` in `templates/macros/ui.html`. It is spent
in the transaction in which the form acts, so a refusal or a fault spends none. Only a keyed hash
is kept, and nothing of the answer.
"""

import hashlib
import json
from collections.abc import Callable
from datetime import timedelta

from flask import Response, g, request
from flask.typing import ResponseReturnValue as Reply
from sqlmodel import col
from werkzeug.datastructures import FileStorage

from app.core.i18n import _
from app.core.refusal import Conflict
from app.runtime import secrecy
from app.runtime.models import AttemptCount
from app.runtime.transaction import Transaction

FIELD = "form_ticket"
REMEMBERED_FOR = timedelta(days=1)  # longer than a sign-in lasts


def _has_ticket() -> bool:
    """A script's request counts as having none.

    Reload and Back never repeat it, and its form stays on screen to be sent again on purpose.
    """
    return FIELD in request.form and "HX-Request" not in request.headers


def _digest(file: FileStorage) -> str:
    digest = hashlib.sha256(file.read()).hexdigest()
    file.seek(0)
    return digest


def key_of_request(tx: Transaction) -> str:
    """Name the ticket with what was sent, since a form that was changed is a new request."""
    files = [(file.filename, _digest(file)) for file in request.files.values()]
    typed = request.form.to_dict(flat=False)
    typed.pop("csrf_token", None)  # it differs in the form that Back fetches anew
    sent = json.dumps([request.full_path, sorted(typed.items()), files])
    return secrecy.key_for(tx.config, f"form {sent}").hex()


def _repeated() -> Conflict:
    return Conflict(
        _(
            "This form has already been sent and carried out, so nothing was done this time. "
            "If you mean to do it once more, send it again."
        )
    )


def _unspent_key(tx: Transaction) -> str:
    if tx.session.get(AttemptCount, key := key_of_request(tx)):
        raise _repeated()
    return key


def _spend(tx: Transaction, key: str) -> None:
    row = tx.upsert(AttemptCount).values(key=key, count=1, expires_at=tx.real_now + REMEMBERED_FOR)
    spent = row.on_conflict_do_nothing().returning(col(AttemptCount.key))
    if not tx.session.exec(spent).first():  # a twin got there first, so this one is undone
        raise _repeated()


def _is_download(reply: Reply) -> bool:
    """Whether the browser gets a file, and so stays on the same form."""
    return isinstance(reply, Response) and "Content-Disposition" in reply.headers


def keep() -> None:
    """Leave the ticket unspent, because the answer only asks whether to act."""
    g.ticket_kept = True


def once(tx: Transaction, act: Callable[[], Reply | None]) -> Reply | None:
    """Call a form's `act` unless its ticket is spent. An answer of None spends nothing."""
    if not _has_ticket():
        return act()
    g.ticket_judged = True
    key, reply = _unspent_key(tx), act()
    if reply is not None and not _is_download(reply) and "ticket_kept" not in g:
        _spend(tx, key)
    return reply


def guarding(tx: Transaction, handle: Callable[[], Response]) -> Response:
    """Call a page's handler, and spend the ticket of a button that has no `Form` to do so.

    A page with a form is not refused here, since `once` can show it again with what was typed.
    """
    if not _has_ticket():
        return handle()
    is_button = not (request.url_rule and "GET" in (request.url_rule.methods or ()))
    key = _unspent_key(tx) if is_button else None
    response = handle()
    has_acted = response.location or (is_button and response.status_code == 200)
    if has_acted and "ticket_judged" not in g and not _is_download(response):
        _spend(tx, key or key_of_request(tx))
    return response
