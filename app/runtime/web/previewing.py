"""How pages and the API show a step's effect, and carry its fingerprint to the confirmation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Self

from flask import request
from pydantic import Field

from app.core.i18n import _
from app.runtime import previews
from app.runtime.inputs import M
from app.runtime.transaction import Transaction
from app.runtime.web import form_tickets
from app.runtime.web.api import Item, Items, Output
from app.runtime.web.forms import Form
from app.runtime.web.rendering import render
from app.runtime.web.routing import Reply
from app.runtime.web.tables import Column, Table

SEND_IT_BACK = "Send it with the step, which is then refused if its effect is another."


class PreviewedItems(Items[Item], Generic[Item]):
    preview: str = Field(description=SEND_IT_BACK)


class EffectsOut(Output):
    effects: list[str]
    preview: str = Field(description=SEND_IT_BACK)

    @classmethod
    def telling(cls, sentences: Sequence[str]) -> Self:
        return cls(effects=list(sentences), preview=previews.fingerprint(sentences))


@dataclass
class _Carrying(Form[M]):
    hidden: Mapping[str, str] = field(default_factory=dict)  # sent along, outside the model


def form_for(model: type[M], *effect: object) -> Form[M]:
    """The form of a page that shows this effect."""
    return _Carrying(model, hidden={"preview": previews.fingerprint(*effect)})


def confirmed() -> str | None:
    """The fingerprint of the effect that the sender of a form had before them."""
    return request.form.get("preview")


def in_sentences(sentences: Sequence[str]) -> Table:
    columns = [Column(_("What follows"), str)]
    return Table("effects", sentences, columns, _("What changes"), downloadable=False)


def ask_first(
    tx: Transaction,
    title: str,
    form: Form[Any],
    effect: object,
    tables: Iterable[Table],
    back: str,
    note: str = "",
    hidden: Mapping[str, str] | None = None,
) -> Reply | None:
    """For an effect that depends on what is typed: the page that shows it, until it is confirmed.

    Call it within a form's `act`. None means that the sender has seen just this effect.
    """
    if confirmed() == (preview := previews.fingerprint(effect)):
        return None
    form_tickets.keep()
    form = _Carrying(**vars(form), hidden={**(hidden or {}), "preview": preview})
    return render(
        tx, "confirm.html", title=title, note=note, tables=list(tables), form=form, back=back
    )
