"""Binding a step to the preview that was shown for it, so that it does just that or is refused."""

import hashlib
import json

from pydantic import Field

from app.core.i18n import _
from app.core.refusal import Conflict
from app.runtime.inputs import Input, Line, Reason


class Previewed(Input):
    preview: Line | None = Field(
        default=None,
        description="The `preview` that came with the effect. If that has changed, the answer "
        "is 409.",
    )


class PreviewedReason(Previewed, Reason):
    pass


def fingerprint(*shown: object) -> str:
    """A short digest of plain values, which changes with any of them."""
    return hashlib.sha256(json.dumps(shown, default=str).encode()).hexdigest()[:16]


def require(preview: str | None, *effect: object) -> None:
    """Refuse if the effect is another than was shown. The caller holds the step's locks."""
    if preview not in (None, fingerprint(*effect)):
        raise Conflict(_("Nothing is done: the effect is not the one shown. Check it again."))
