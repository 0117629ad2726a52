"""What a refused request leaves behind (RS 12.2): an entry in the archive, and perhaps its content.

The content is kept when a bidder sends it to one of a market's routes. It may hold bids, so the
office reads it only once its market says that they are no longer sealed.
"""

import base64
import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID, uuid4

from flask import request
from sqlalchemy import ColumnElement
from sqlmodel import col, func, select

from app.core.i18n import N_, _, in_every_language
from app.core.market_time import HOUR
from app.core.refusal import Forbidden, NotFound, Refusal
from app.runtime import archive
from app.runtime.access import OFFICE, Organisation, Permission, Role
from app.runtime.transaction import Transaction
from app.runtime.web.models import RefusedSubmission

SENDER = Permission.of(Role.BIDDING)
READ = SENDER | OFFICE

SEALED = N_(
    "This may hold sealed bids, so only its sender can read it now. The office can read bids "
    "for an auction once all the auctions that were under way when they arrived are decided."
)

MAX_KEPT_BYTES = 1024**2  # of one request
MAX_KEPT_AN_HOUR = 1000  # of one company
MAX_PACKED_AN_HOUR = 20 * 1024**2


@dataclass(frozen=True)
class Unsealing:
    """A market's test of whether the office may yet read a refused submission's bids.

    They may have been meant for another auction than the path names.
    """

    keeper: Organisation
    is_open: Callable[[Transaction, Mapping[str, str], datetime], bool]


def _content() -> bytes:
    """What was sent: a program's body as it came, or a form as JSON with files in Base64."""
    if not request.form and not request.files:
        return request.get_data()
    hidden = "csrf_token", "form_ticket"
    fields = {name: values for name, values in request.form.lists() if name not in hidden}
    files = []
    for _field, file in request.files.items(multi=True):
        if file.filename:
            file.seek(0)
            content = base64.b64encode(file.read(MAX_KEPT_BYTES)).decode()
            files.append({"name": file.filename, "content": content})
    return json.dumps({"fields": fields, "files": files}, ensure_ascii=False).encode()


def _has_room(tx: Transaction) -> bool:
    size = func.coalesce(func.sum(func.length(RefusedSubmission.packed)), 0)
    recent = select(func.count(), size).where(
        RefusedSubmission.company_id == tx.actor.company,
        RefusedSubmission.received_at > tx.now - HOUR,
    )
    ((count, packed),) = tx.rows(recent)
    return bool(count < MAX_KEPT_AN_HOUR and packed < MAX_PACKED_AN_HOUR)


def _keep(tx: Transaction, keeper: Organisation, refusal: Refusal, rules: list[str]) -> UUID:
    content = _content()
    # Away from its form, a problem must name its field. One in a row names its column already.
    places = [f"{p.field}: " if p.field and not (p.row or p.file) else "" for p in refusal.problems]
    problems = {
        language: [(place + text)[:1000] for place, text in zip(places, texts, strict=True)]
        for language, texts in in_every_language(refusal.problems).items()
    }
    kept = RefusedSubmission(
        reference=uuid4(),
        keeper=keeper,
        company_id=tx.actor.company,
        received_at=tx.now,
        sent_by=tx.actor.name,
        sender_id=tx.actor.id,
        method=request.method,
        path=request.path,
        arguments={name: str(value) for name, value in (request.view_args or {}).items()},
        status=refusal.status,
        rules=rules,
        problems=problems,
        size=len(content),
        packed=zlib.compress(content[:MAX_KEPT_BYTES]),
    )
    return tx.add(kept).reference


def record(
    tx: Transaction, keeper: Organisation | None, permission: Permission, refusal: Refusal
) -> None:
    rules = sorted({problem.rule for problem in refusal.problems if problem.rule})
    details: dict[str, object] = {"status": refusal.status, "rules": rules}
    bidding = Role.BIDDING in permission.roles & tx.actor.roles
    if keeper and bidding and _has_room(tx):
        details["submission"] = _keep(tx, keeper, refusal, rules)
    keeper = keeper or archive.keeper_of(tx.actor.organisation)
    archive.record(tx, keeper, "request.refused", request.path, None, **details)


def visible(tx: Transaction) -> ColumnElement[bool]:
    tx.actor.require(READ)
    if not tx.actor.reach.reads_all:  # what is refused may not even say whose portfolio it means
        return col(RefusedSubmission.sender_id) == tx.actor.id
    if tx.actor.is_participant:
        return col(RefusedSubmission.company_id) == tx.actor.company
    return col(RefusedSubmission.keeper) == tx.actor.organisation


def find(tx: Transaction, reference: UUID) -> RefusedSubmission:
    """A refused submission. Its problems, size and content may be shown only if it `is_open`."""
    query = select(RefusedSubmission).where(visible(tx)).filter_by(reference=reference)
    if found := tx.first(query):
        return found
    raise NotFound


def is_open(tx: Transaction, submission: RefusedSubmission) -> bool:
    return tx.actor.is_participant or any(
        each.keeper is submission.keeper
        and each.is_open(tx, submission.arguments, submission.received_at)
        for each in tx.runtime.parts(Unsealing)
    )


def opened(tx: Transaction, reference: UUID) -> RefusedSubmission:
    if is_open(tx, found := find(tx, reference)):
        return found
    raise Forbidden(_(SEALED), rule="RS 12.3/confidential")


def content_of(submission: RefusedSubmission) -> bytes:
    return zlib.decompress(submission.packed)


def typed_fields(submission: RefusedSubmission) -> list[tuple[str, str]] | None:
    """A form's fields that were filled in, or None for a program's body or one that was cut."""
    if submission.path.startswith("/api/"):
        return None
    try:
        fields = json.loads(content_of(submission))["fields"]
        return [(name, value) for name, values in fields.items() for value in values if value]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
