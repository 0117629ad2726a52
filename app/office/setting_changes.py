"""A change of a setting, as the office enters it."""

from datetime import date
from typing import Any

from app.core.i18n import _
from app.core.refusal import Refusal
from app.runtime import previews
from app.runtime.inputs import parse
from app.runtime.settings import Change, Setting
from app.runtime.transaction import Transaction


def _differences(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in new.items() if value != old[name]}


def enter(
    tx: Transaction, setting: Setting[Any], change: Change, preview: str | None = None
) -> list[date]:
    """Store a change, carry it into the versions that still lie ahead, and give their days.

    A version holds all of a setting's values, so one entered earlier for a later day would bring
    the old value back. A value is carried until a version changes that value itself.
    """
    since = change.valid_from
    previews.require(preview, setting.preview(tx, since, change.values))
    later = sorted({each.valid_from for each in setting.versions(tx) if each.valid_from > since})
    planned = {day: setting.in_force(tx, day).model_dump() for day in later}
    before = setting.in_force(tx, since).model_dump()
    carried, days = _differences(before, change.values.model_dump()), []
    setting.change(tx, since, change.values)
    for day, values in planned.items():
        own = _differences(before, values)
        carried = {name: value for name, value in carried.items() if name not in own}
        if not carried or day <= tx.today:  # what has held already is a fact
            break
        try:
            merged = parse(setting.model, values | carried)
        except Refusal as refusal:
            message = _(
                "This does not fit the change that holds from %(day)s: %(why)s",
                day=day,
                why=str(refusal),
            )
            raise Refusal(message) from None
        setting.change(tx, day, merged)
        days.append(day)
        before = values
    return days
