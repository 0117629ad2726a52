"""The rows of a set of files, beside those that were taken over before.

A row is known by its key. One that is known and says the same is passed over, and one that says
something else is a mistake: the portal has worked with it since, so only its pages can correct it.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, cast
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import _
from app.core.refusal import Problem, quoted
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.takeover.models import TakenRow, Takeover
from app.takeover.reading import Placed, R, Read
from app.takeover.rows import SHEETS, CompanyRow, Row


class Total(NamedTuple):
    """A figure of the new rows, to compare with the old system's."""

    label: str  # marked with `N_`
    scope: str  # the operator, direction or file
    value: int | Decimal
    unit: str = ""


class _Earlier(NamedTuple):
    row: Row
    taken_on: date
    by: Organisation | None


def _plain(value: object) -> str:
    return "".join(str(value).split()).casefold()


class Batch:
    """`operator` is the one who hands the files in, or None for whoever runs the portal."""

    def __init__(self, tx: Transaction, read: Read, operator: Organisation | None) -> None:
        self.tx, self._read, self.operator = tx, read, operator
        self._new: dict[type[Row], list[Placed[Any]]] = defaultdict(list)
        self._earlier: dict[type[Row], dict[str, _Earlier]] = {}
        self._indices: dict[tuple[type[Row], str], dict[object, list[Any]]] = {}
        self.known: dict[type[Row], int] = defaultdict(int)
        self.mistakes = [*read.mistakes, *(each for model in SHEETS for each in self._sort(model))]

    def _taken(self, model: type[Row]) -> dict[str, _Earlier]:
        if model not in self._earlier:
            taken = select(TakenRow, col(Takeover.operator)).join(Takeover)
            self._earlier[model] = {
                each.key: _Earlier(model.model_validate(each.values), each.taken_on, by)
                for each, by in self.tx.rows(taken.where(TakenRow.sheet == model.sheet))
            }
        return self._earlier[model]

    def _sort(self, model: type[Row]) -> Iterator[Problem]:
        """Tell new rows from known ones, and name those that can be neither."""
        own = [p for p in self._read.rows[model] if self._is_own(p.row)]
        if foreign := next((p for p in self._read.rows[model] if not self._is_own(p.row)), None):
            message = _("Only %(body)s can hand in such rows.", body=foreign.row.owner.label)
            yield foreign.problem(None, message)
        first: dict[str, int] = {}
        for placed in own:
            key = placed.row.key
            if first.setdefault(key, placed.number) != placed.number:
                message = _("Row %(row)s already names this.", row=str(first[key]))
                yield placed.problem(", ".join(model.identified_by), message)
            elif earlier := self._taken(model).get(key):
                self.known[model] += 1
                yield from _changes(placed, earlier)
            else:
                self._new[model].append(placed)
        if model.must_repeat and own and self.is_whole(model):
            owners = {placed.row.owner for placed in own}
            for key, (row, taken_on, _by) in self._taken(model).items():
                if row.owner in owners and key not in first:
                    message = _(
                        "The row %(name)s was taken over on %(day)s and is missing. "
                        "Keep it in the file as it was.",
                        name=quoted(", ".join(filter(None, row.names)), 100),
                        day=taken_on,
                    )
                    yield Problem(message, file=own[0].file)

    def _is_own(self, row: Row) -> bool:
        return self.operator is None or row.owner in (None, self.operator)

    def new(self, model: type[R]) -> list[Placed[R]]:
        return self._new[model]

    def new_rows(self, model: type[R]) -> list[R]:
        return [placed.row for placed in self._new[model]]

    def unconfirmed(self, model: type[R]) -> list[R]:
        """The rows that the other operator has brought in, and that these files do not repeat."""
        repeated = {placed.row.key for placed in self._read.rows[model]}
        return [
            cast(R, each.row)
            for key, each in self._taken(model).items()
            if self.operator and each.by not in (None, self.operator) and key not in repeated
        ]

    def with_value(self, model: type[R], column: str, value: object) -> list[R]:
        """The rows, new or taken over before, that have this value."""
        if (model, column) not in self._indices:
            index = self._indices[model, column] = defaultdict(list)
            for row in (*(each.row for each in self._taken(model).values()), *self.new_rows(model)):
                index[getattr(row, column)].append(row)
        return self._indices[model, column].get(value, [])

    def is_whole(self, *models: type[Row]) -> bool:
        """Whether every row of these files could be read, so that their sums mean something."""
        return not any(self._read.faulty[model] for model in models)

    def lacks(self, model: type[Row], column: str, value: object) -> bool:
        """Whether no row has this value, not even one that has a mistake of its own."""
        faulty = (each.get(column, value) for each in self._read.faulty[model])
        return not self.with_value(model, column, value) and _plain(value) not in map(
            _plain, faulty
        )

    def unknown(self, placed: Placed[Any], model: type[Row], column: str) -> Iterator[Problem]:
        """The mistake, if the row's column refers to no row of that file."""
        if self.lacks(model, column, value := getattr(placed.row, column)):
            message = _("%(text)s is not in %(file)s.", text=quoted(value), file=model.sheet)
            yield placed.problem(column, message)

    def not_past(self, placed: Placed[Any], *columns: str) -> Iterator[Problem]:
        for column in columns:
            if (getattr(placed.row, column) or date.min) > self.tx.today:
                yield placed.problem(column, _("This day is still to come."))

    def company(self, eic: str) -> CompanyRow:
        (row,) = self.with_value(CompanyRow, "eic", eic)
        return row

    @cached_property
    def ids(self) -> dict[str, UUID]:
        """The portal's companies by EIC. Storing the new ones adds them."""
        return {each.eic: each.id for each in self.tx.all(select(Company)) if each.eic}


def _changes(placed: Placed[Any], earlier: _Earlier) -> Iterator[Problem]:
    for column, before in earlier.row:
        if getattr(placed.row, column) != before:
            shown = " ".join(before) if isinstance(before, list) else before
            message = _(
                "This was taken over on %(day)s as %(value)s. Put that back, and correct it "
                "on the portal's own pages.",
                day=earlier.taken_on,
                value=quoted("" if shown is None else str(shown)),
            )
            yield placed.problem(column, message)


def needed(placed: Placed[Any], *columns: str) -> Iterator[Problem]:
    """For cells that only some rows need."""
    for column in columns:
        if getattr(placed.row, column) is None:
            yield placed.problem(column, _("Fill this in."))


def unwanted(placed: Placed[Any], *columns: str) -> Iterator[Problem]:
    for column in columns:
        if getattr(placed.row, column) is not None:
            yield placed.problem(column, _("Leave this empty in such a row."))
