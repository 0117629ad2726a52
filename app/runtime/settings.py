"""Typed, dated settings. The defaults are the rulebooks' numbers; the office adds later values."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from operator import getitem
from typing import Any, Generic, TypeVar

from pydantic import Field, ValidationError, create_model
from sqlalchemy import Text, cast
from sqlmodel import col, func, select

from app.core.i18n import N_, _
from app.core.refusal import NotFound, Refusal
from app.formats.numbers import AmbiguousNumber
from app.runtime import archive
from app.runtime.access import Organisation, Permission
from app.runtime.inputs import Day, Input
from app.runtime.models import SettingVersion
from app.runtime.transaction import Transaction

Values = TypeVar("Values", bound=Input)

_VERSIONS = select(
    col(SettingVersion.key),
    col(SettingVersion.valid_from),
    cast(col(SettingVersion.values), Text).label("json"),
).order_by(col(SettingVersion.valid_from).desc(), col(SettingVersion.id).desc())


def _all_versions(tx: Transaction) -> Sequence[Any]:
    """Every setting's versions, latest first. They are few, and a request needs several."""
    return tx.run(_VERSIONS)


class Change(Input):
    valid_from: Day = Field(title=N_("Holds from"))
    values: Any


@dataclass(frozen=True)
class Setting(Generic[Values]):
    """Values that change together. Each field of `model` has a default."""

    key: str
    title: str
    model: type[Values]
    permission: Permission
    # Runs before a change is stored. It can refuse the change, or tell people of it.
    on_change: Callable[[Transaction, date, Values], None] | None = None
    may_be_backdated: bool = False  # for facts published late, such as an interest rate
    keeper: Organisation | None = None  # whose archive gets the changes, if not the actor's own
    # In sentences, what a change would do to the past. It takes the locks that keep that true.
    effects: Callable[[Transaction, date, Values], Sequence[str]] | None = None

    def _read(self, stored: dict[str, Any]) -> Values:
        """A stored "1.825" has a decimal point, though as typed text it could mean 1825."""
        try:
            return self.model.model_validate(stored)
        except ValidationError as error:
            for each in error.errors():
                if isinstance(each.get("ctx", {}).get("error"), AmbiguousNumber):
                    *path, name = each["loc"]
                    holder: Any = stored
                    reduce(getitem, path, holder)[name] += "0"
            return self.model.model_validate(stored)

    def in_force(self, tx: Transaction, day: date | None = None) -> Values:
        day = day or tx.today
        for version in tx.remembered(_all_versions):
            if version.key == self.key and version.valid_from <= day:
                return self._read(json.loads(version.json))
        return self.model.model_validate({})

    @cached_property
    def change_model(self) -> type[Change]:
        return create_model("Change", __base__=Change, values=(self.model, Field(title=self.title)))

    def has_versions(self, tx: Transaction) -> bool:
        return any(version.key == self.key for version in tx.remembered(_all_versions))

    def versions(self, tx: Transaction) -> Sequence[SettingVersion]:
        return tx.all(
            select(SettingVersion)
            .where(SettingVersion.key == self.key)
            .order_by(col(SettingVersion.valid_from).desc(), col(SettingVersion.id).desc())
        )

    def _require_changeable(self, tx: Transaction, valid_from: date) -> None:
        tx.actor.require(self.permission)
        if valid_from < tx.today and not self.may_be_backdated:
            raise Refusal(_("A change holds from today at the earliest."), field="valid_from")

    def preview(self, tx: Transaction, valid_from: date, values: Values) -> Sequence[str]:
        self._require_changeable(tx, valid_from)
        return self.effects(tx, valid_from, values) if self.effects else []

    def change(self, tx: Transaction, valid_from: date, values: Values) -> None:
        self._require_changeable(tx, valid_from)
        if self.on_change:
            self.on_change(tx, valid_from, values)
        stored = values.model_dump(mode="json")
        tx.add(
            SettingVersion(
                key=self.key,
                valid_from=valid_from,
                values=stored,
                entered_at=tx.now,
                entered_by=tx.actor.name,
            )
        )
        tx.forget(_all_versions)
        keeper = self.keeper or tx.actor.organisation
        archive.record(tx, keeper, "setting.changed", self.key, valid_from=valid_from, to=stored)


def editable(tx: Transaction) -> list[Setting[Any]]:
    return [setting for setting in tx.runtime.parts(Setting) if tx.actor.may(setting.permission)]


def latest_changes(tx: Transaction) -> dict[str, date]:
    """For each setting's key, the day from which its last version holds."""
    query = select(SettingVersion.key, func.max(SettingVersion.valid_from))
    return dict(tx.session.exec(query.group_by(col(SettingVersion.key))).all())


def find(tx: Transaction, key: str) -> Setting[Any]:
    for setting in editable(tx):
        if setting.key == key:
            return setting
    raise NotFound
