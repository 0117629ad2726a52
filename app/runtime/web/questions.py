"""A page that binds asks first about whatever looks like a slip.

A handler asks after its use case, in the same transaction. So the question comes only for what
would be accepted, and the refusal that carries it takes everything back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flask import request

from app.core.i18n import _, localised
from app.core.refusal import Problem, Refusal
from app.runtime import files, previews
from app.runtime.files import Upload
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form

FIELD = "meant"  # the name of the button that answers, whose value is the question's fingerprint


@dataclass(frozen=True, slots=True)
class Question(Problem):
    warnings: Sequence[str] = ()
    fingerprint: str = ""


def ask(warnings: Sequence[str], *content: object) -> None:
    """Refuse orders with warnings, unless their sender was asked about just this content."""
    if not warnings:
        return
    fingerprint = previews.fingerprint(request.path, *content)
    if request.form.get(FIELD) != fingerprint:
        message = _("NOT submitted. Is this what you mean?")
        shown = tuple(str(localised(each)) for each in warnings)
        raise Refusal(Question(message, warnings=shown, fingerprint=fingerprint))


def is_answered() -> bool:
    """Whether the form was sent by a question's button, which stands in for its own."""
    return FIELD in request.form


def of(form: Form[Any]) -> Question | None:
    return next((each for each in form.problems if isinstance(each, Question)), None)


def held_file(tx: Transaction, form: Form[Any]) -> dict[str, str]:
    """If a form's `file` is asked about, keep it, and give the hidden fields that send it again."""
    if not (of(form) and "file" in form.values):
        return {}
    upload = Upload.model_validate(form.values["file"])
    kept = upload if upload.ticket else files.set_aside(tx, upload)
    return {"file.name": kept.name, "file.ticket": kept.ticket or ""}
