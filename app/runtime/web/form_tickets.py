"""A form acts once, though Reload or Back sends it again.

Each showing of a form has a random ticket. It is spent in the transaction in which the form acts,
so a refusal or a fault spends none. Only a keyed hash is kept, and nothing of the answer.
"""

import json
from collections.abc import Callable
from datetime import timedelta

from flask import Response, request
from sqlmodel import col

from app.core.i18n import _
from app.core.refusal import Conflict
from app.runtime import secrecy
from app.runtime.models import AttemptCount
from app.runtime.transaction import Transaction
from app.runtime.web.routing import Reply

FIELD = "form_ticket"
REMEMBERED_FOR = timedelta(days=1)  # longer than a sign-in lasts


def _key(tx: Transaction) -> str:
    """Name the ticket with what was typed, since a form that was changed is a new request."""
    files = [file.filename for file in request.files.values()]
    sent = json.dumps([request.path, sorted(request.form.lists()), files])
    return secrecy.key_for(tx.config, f"form {sent}").hex()


def _repeated() -> Conflict:
    return Conflict(
        _("This form has already been sent and carried out. Send it again only to do that twice.")
    )


def _is_download(reply: Reply) -> bool:
    """Whether the browser gets a file, and so stays on the same form."""
    return isinstance(reply, Response) and "Content-Disposition" in reply.headers


def once(tx: Transaction, act: Callable[[], Reply | None]) -> Reply | None:
    """Call `act` unless this request's ticket is spent. An answer of None spends nothing."""
    if FIELD not in request.form:
        return act()
    key = _key(tx)
    if tx.session.get(AttemptCount, key):
        raise _repeated()
    reply = act()
    if reply is not None and not _is_download(reply):
        row = tx.upsert(AttemptCount).values(
            key=key, count=1, expires_at=tx.real_now + REMEMBERED_FOR
        )
        spent = row.on_conflict_do_nothing().returning(col(AttemptCount.key))
        if not tx.session.exec(spent).first():  # a twin got there first, so this one is undone
            raise _repeated()
    return reply
