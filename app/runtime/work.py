"""What must I do next, and by when? Every feature answers through these parts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum, auto

from app.core.i18n import translate
from app.runtime import lookups
from app.runtime.access import Permission
from app.runtime.transaction import Transaction


class Step(StrEnum):
    """What a market needs before it opens, in the order in which it is best entered."""

    STAFF = auto()
    CONTACTS = auto()
    INVOICES = auto()
    RATES = auto()
    PRICES = auto()
    LISTS = auto()
    NTC = auto()
    IMPORT = auto()  # of a running market, whose rights are checked against the NTC
    REGISTRATION = auto()
    CALENDAR = auto()


@dataclass(frozen=True, slots=True)
class Task:
    title: str
    link: str
    due_at: datetime | None = None
    rule: str | None = None
    step: Step | None = None  # set if the task belongs to setting a market up


@dataclass(frozen=True)
class TaskSource:
    """A feature's tasks, worked out from its state so that none is left behind once done."""

    permission: Permission
    tasks: Callable[[Transaction], Iterable[Task]]


@dataclass(frozen=True, slots=True)
class Gate:
    title: str
    link: str
    at: datetime


@dataclass(frozen=True)
class GateSource:
    """A market's next opening or closing, for the countdown on every page."""

    next_gate: Callable[[Transaction], Gate | None]


@dataclass(frozen=True, slots=True)
class Figure:
    key: str  # for programs, which cannot go by the label
    label: str
    value: Decimal
    unit: str
    link: str
    alarming: bool = False


@dataclass(frozen=True)
class FigureSource:
    """Where a participant stands in one market, for the top of its home page."""

    title: str
    figures: Callable[[Transaction], Iterable[Figure]]


def figures(tx: Transaction) -> dict[str, list[Figure]]:
    """The participant's figures, grouped by their source's title."""
    sources = tx.runtime.parts(FigureSource) if tx.actor.is_participant else ()
    with lookups.sharing():
        found = {translate(source.title): list(source.figures(tx)) for source in sources}
    return {title: group for title, group in found.items() if group}


def work_list(tx: Transaction) -> list[Task]:
    """The actor's tasks: the steps of setting up in their order, then the others by due time.

    A task without a due time cannot wait, so it counts as due now.
    """
    sources = (source for source in tx.runtime.parts(TaskSource) if tx.actor.may(source.permission))
    with lookups.sharing():
        tasks = [task for source in sources for task in source.tasks(tx)]
    order = [*Step, None]
    return sorted(tasks, key=lambda task: (order.index(task.step), task.due_at or tx.now))


def next_gate(tx: Transaction) -> Gate | None:
    gates = filter(None, (source.next_gate(tx) for source in tx.runtime.parts(GateSource)))
    return min(gates, key=lambda gate: gate.at, default=None)
