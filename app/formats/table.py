"""A table that has been read: columns of text, turned into values on demand.

Values are read a column at a time, so that one cell's spelling can settle another's: `2,5`
anywhere in a column shows what its `1,087` means.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import TypeVar
from unicodedata import normalize

from app.core.i18n import _
from app.core.refusal import Problem, Refusal, quoted, refuse_any
from app.formats import numbers
from app.formats.dates import day_first_of, parse_date, parse_instant, parse_month

T = TypeVar("T")


def _agreed(findings: Iterable[T | None], default: T | None = None) -> T | None:
    found = set(findings) - {None}
    return default if not found else found.pop() if len(found) == 1 else None


@dataclass(frozen=True)
class Table:
    name: str
    row_numbers: Sequence[int]  # as the user's editor counts them
    cells: Mapping[str, Sequence[str]]  # by column; an absent optional column is left out
    usual_decimal_mark: str | None = None
    headings: Mapping[str, str] = field(default_factory=dict)  # as written, by column

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def require_rows(self) -> None:
        """For an upload, whose form shows the refusal beside its field `file`."""
        if not self:
            raise Refusal(_("The file has no rows below its header."), field="file")

    def problem(self, index: int, column: str, message: str, rule: str | None = None) -> Problem:
        return Problem(message, rule, file=self.name, row=self.row_numbers[index], column=column)

    def values(self, column: str, parse: Callable[[str], T], blank: str | None = None) -> list[T]:
        """Parse a column, refusing the first cells for which `parse` raises `ValueError`.

        An empty cell or an absent column is read as the text `blank`, if that is given.
        """
        cells = self.cells.get(column) or [""] * len(self)

        def read(cell: str) -> T:
            if (text := cell.strip() or blank) is None:
                raise ValueError(_("The cell is empty."))
            return parse(text)

        def problems() -> Iterator[Problem]:
            for index, cell in enumerate(cells):
                try:
                    read(cell)
                except ValueError as error:
                    yield self.problem(index, column, str(error))

        try:
            parsed = {cell: read(cell) for cell in set(cells)}
        except ValueError:
            refuse_any(problems())
            raise
        return list(map(parsed.__getitem__, cells))

    def texts(self, column: str, blank: str | None = None) -> list[str]:
        return self.values(column, lambda text: normalize("NFC", " ".join(text.split())), blank)

    def choices(self, column: str, options: Mapping[str, T], blank: str | None = None) -> list[T]:
        """Each cell is one of the lower-case keys of `options`, in any letter case."""

        def choose(text: str) -> T:
            if text.casefold() not in options:
                allowed = ", ".join(options)
                raise ValueError(
                    _("%(text)s is not one of: %(allowed)s.", text=quoted(text), allowed=allowed)
                )
            return options[text.casefold()]

        return self.values(column, choose, blank)

    def _distinct(self, column: str) -> set[str]:
        return set(self.cells.get(column, ()))

    def decimal_mark(self, column: str) -> str | None:
        marks = map(numbers.decimal_mark_of, self._distinct(column))
        return _agreed(marks, self.usual_decimal_mark)

    def decimals(self, column: str, blank: str | None = None) -> list[Decimal]:
        mark = self.decimal_mark(column)
        return self.values(column, lambda text: numbers.parse_number(text, mark), blank)

    def wholes(self, column: str, blank: str | None = None) -> list[int]:
        mark = self.decimal_mark(column)
        return self.values(
            column, lambda text: numbers.as_whole(numbers.parse_number(text, mark)), blank
        )

    def day_first(self, column: str) -> bool | None:
        def shown_by(columns: Iterable[str]) -> set[bool | None]:
            return {day_first_of(cell) for name in columns for cell in self._distinct(name)}

        own = shown_by([column]) - {None}
        return _agreed(own or shown_by(self.cells))

    def dates(self, column: str) -> list[date]:
        day_first = self.day_first(column)
        return self.values(column, lambda text: parse_date(text, day_first))

    def months(self, column: str) -> list[date]:
        day_first = self.day_first(column)
        return self.values(column, lambda text: parse_month(text, day_first))

    def instants(self, column: str) -> list[datetime]:
        day_first = self.day_first(column)
        return self.values(column, lambda text: parse_instant(text, day_first))
