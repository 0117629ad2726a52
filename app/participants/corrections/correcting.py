"""A correction has a reason, shows its consequences first, is archived, and is told to the company.

A market contributes a `Correctable` for each kind of fact. The pages and the API are shared.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, Generic, NamedTuple
from urllib.parse import urlencode
from uuid import UUID

from sqlmodel import SQLModel

from app.core.exact import show_number, with_two_decimals
from app.core.i18n import Labelled, Text, _, localised, per_reader
from app.core.market_time import show_time
from app.core.refusal import NotFound, Refusal, quoted
from app.core.stored_texts import retold
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime import archive, previews
from app.runtime.access import OFFICE, Organisation, Permission, Role
from app.runtime.inputs import M
from app.runtime.transaction import Transaction

PATH = "/corrections"
# And, of these, only the office whose fact it is.
CORRECT = OFFICE | Permission.of(Role.CLEARING_DESK, Role.OFFICE_FINANCE)

_TOLD = Permission.of(Role.ADMIN, Role.BIDDING, Role.FINANCE)


class Fact(NamedTuple):
    """What stands recorded."""

    title: Text
    keeper: Organisation
    company_id: UUID | None  # None if it is public
    path: str  # the page on which the company sees it
    values: Mapping[str, object]  # by the fields of its kind's model
    office_path: str | None = None  # if the office has another page


class Plan(NamedTuple):
    """What a correction would do. Making it changes nothing."""

    effects: Sequence[str]
    carry_out: Callable[[], None] = lambda: None

    @property
    def told(self) -> list[str]:
        """The effects in the present reader's language."""
        return [retold(effect) for effect in self.effects]

    @classmethod
    def joining(cls, *plans: "Plan") -> "Plan":
        def carry_out() -> None:
            for each in plans:
                each.carry_out()

        return cls([effect for each in plans for effect in each.effects], carry_out)

    @classmethod
    def setting(cls, row: SQLModel, *effects: str, **values: object) -> "Plan":
        """A plan that gives a row these values."""

        def carry_out() -> None:
            row.sqlmodel_update(values)

        return cls(effects, carry_out)


@dataclass(frozen=True)
class Correctable(Generic[M]):
    key: str
    permission: Permission
    model: type[M]
    find: Callable[[Transaction, str], Fact]
    # Takes the locks, and refuses values that cannot be true.
    plan: Callable[[Transaction, str, M], Plan]
    # For a subject that has a history of its own: it gets the reason, once the plan is carried out.
    note: Callable[[Transaction, str, M, str], None] | None = None

    def link(self, subject: object) -> str:
        return f"{PATH}/new?{urlencode({'fact': self.key, 'subject': subject})}"

    def fact(self, tx: Transaction, subject: str) -> Fact:
        tx.actor.require(self.permission)
        return self.find(tx, subject)


def kind_named(tx: Transaction, key: str) -> Correctable[Any]:
    known = {kind.key: kind for kind in tx.runtime.parts(Correctable)}
    if key not in known:
        message = _("%(key)s is not one of: %(kinds)s.", key=quoted(key), kinds=", ".join(known))
        raise Refusal(message, field="fact")
    return known[key]


def uuid_of(subject: str) -> UUID:
    try:
        return UUID(subject)
    except ValueError:
        raise NotFound from None


def number_of(subject: str) -> int:
    if not (subject.isascii() and subject.isdigit() and len(subject) < 10):
        raise NotFound
    return int(subject)


@per_reader
def _shown(value: object) -> str:
    if isinstance(value, datetime):
        return show_time(value, seconds=bool(value.second))
    if isinstance(value, Decimal):  # an amount, the same however many zeros were typed
        return show_number(with_two_decimals(value))
    if isinstance(value, Labelled):
        return value.label
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    return "–" if value is None else str(localised(value))


def _changes(kind: Correctable[M], fact: Fact, given: M) -> Iterator[str]:
    for name, after in given:
        if _shown(after) != _shown(before := fact.values[name]):
            yield _(
                "%(field)s: %(after)s instead of %(before)s.",
                field=Text(kind.model.model_fields[name].title or name),
                after=_shown(after),
                before=_shown(before),
            )


def plan(tx: Transaction, kind: Correctable[M], subject: str, given: M) -> Plan:
    """The values that change, followed by their consequences."""
    kind.fact(tx, subject)  # no lock is taken for someone who may not see it
    consequences = kind.plan(tx, subject, given)
    if not (changes := list(_changes(kind, kind.fact(tx, subject), given))):
        raise Refusal(_("This is what is recorded already."))
    return Plan.joining(Plan(changes), consequences)


def correct(
    tx: Transaction,
    kind: Correctable[M],
    subject: str,
    given: M,
    reason: str,
    preview: str | None = None,
) -> Sequence[str]:
    """Make the correction, and say what it did."""
    planned, fact = plan(tx, kind, subject, given), kind.fact(tx, subject)
    previews.require(preview, planned.told)
    planned.carry_out()
    if kind.note:
        kind.note(tx, subject, given, reason)
    details = {"before": fact.values, "after": dict(given), "reason": reason}
    archive.record(tx, fact.keeper, f"{kind.key}.corrected", fact.path, fact.company_id, **details)
    message = notices.Message(
        fact.keeper,
        EventKind.RECORD_CORRECTED.of(f"{kind.key}/{subject}"),
        Text("Corrected: %(what)s", what=fact.title),
        [*planned.effects, Text("Reason: %(reason)s", reason=reason)],
        fact.path,
    )
    if fact.company_id:
        notices.send(tx, fact.company_id, message, mail_to=_TOLD)
    else:
        notices.publish(tx, message)
    return planned.told
