"""Cutting a file into numbered rows of cells, before anything is known of its columns."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from app.core import practice
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, TooLarge, refuse_any
from app.formats import workbooks
from app.formats.encodings import encoding_of

MAX_COLUMNS = 16_384  # as in a spreadsheet
MAX_ROW_CHARACTERS = 1_000_000
MAX_ROWS_ABOVE_HEADER = 30
DELIMITERS = "\t;,|"

Row = tuple[int, list[str]]  # its number, and its cells

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")
_END_OF_FILE = b"\x1a"  # as DOS programs write it


@dataclass(frozen=True)
class Layout:
    """One way to cut the input into rows: a sheet, or the text with one delimiter."""

    top: list[Row]
    rest: Iterator[Row]
    delimiter: str | None = None
    sheet: str = ""
    hidden: Sequence[int] = ()  # the numbers of the rows that hold something but are not shown

    @property
    def has_columns(self) -> bool:
        return any(len(cells) > 1 for _number, cells in self.top)

    def refuse_hidden(self, name: str, below: int = 0) -> None:
        """Whoever sends the file does not see them, so neither reading nor skipping is safe."""
        message = _("This row is hidden. Show it, or delete it.")
        refuse_any(Problem(message, file=name, row=row) for row in self.hidden if row > below)


def _text_rows(data: bytes, encoding: str, delimiter: str, name: str) -> Iterator[Row]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    number, room = 0, MAX_ROW_CHARACTERS

    def here(message: str) -> Problem:
        return Problem(message, file=name, row=number + 1)

    def lines() -> Iterator[str]:
        """A row is bounded before it is split, since its cells take far more memory."""
        nonlocal room
        while line := text.readline(room + 1):
            if (room := room - len(line)) < 0:
                limit = MAX_ROW_CHARACTERS
                raise TooLarge(here(_("A row has at most %(limit)s characters.", limit=limit)))
            if _CONTROL.search(line):
                raise Refusal(here(_("This is not a text file, or its encoding is not known.")))
            yield line

    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
            if len(cells) > MAX_COLUMNS:
                raise TooLarge(here(_("A table has at most %(limit)s columns.", limit=MAX_COLUMNS)))
            number, room = number + 1, MAX_ROW_CHARACTERS
            yield number, cells
    except csv.Error:
        message = _("A quotation mark is misplaced or never closed, or a cell is far too long.")
        raise Refusal(here(message)) from None
    except UnicodeDecodeError:
        message = _("The file's encoding is not known. Save it as UTF-8.")
        raise Refusal(Problem(message, file=name)) from None


def _unmarked(rows: Iterator[Row]) -> Iterator[Row]:
    """Leave out a practice market's mark, so that it takes back the files that it gave out."""
    if not practice.is_marking():
        return rows
    return ((number, cells) for number, cells in rows if cells[:1] != [practice.MARK])


def _text_layouts(data: bytes, encoding: str, name: str) -> list[Layout]:
    layouts, faults = [], []
    for delimiter in DELIMITERS:
        rows = _unmarked(_text_rows(data, encoding, delimiter, name))
        try:
            layouts.append(Layout(list(islice(rows, MAX_ROWS_ABOVE_HEADER)), rows, delimiter))
        except Refusal as fault:
            faults.append(fault)
    if with_columns := [layout for layout in layouts if layout.has_columns]:
        return with_columns
    if faults:
        raise max(faults, key=lambda fault: isinstance(fault, TooLarge))
    return layouts[-1:]


def _sheet_layout(sheet: workbooks.Sheet) -> Layout:
    rows = _unmarked(enumerate(sheet.rows, 1))
    top = list(islice(rows, MAX_ROWS_ABOVE_HEADER))
    return Layout(top, rows, sheet=sheet.name, hidden=sheet.hidden)


def layouts_of(source: bytes | str, name: str) -> list[Layout]:
    if isinstance(source, str):
        return _text_layouts(source.encode(errors="replace"), "utf-8-sig", name)
    try:
        if workbooks.is_workbook(source):
            return list(map(_sheet_layout, workbooks.read_sheets(source)))
        data = source.rstrip(_END_OF_FILE)
        return _text_layouts(data, encoding_of(data), name)
    except ValueError as error:
        raise Refusal(Problem(str(error), file=name)) from None


def read_rows(
    source: bytes | str, name: str, *, max_rows: int
) -> Iterator[tuple[str | None, list[Row]]]:
    """For a table whose headings are data: each way to cut the input, with its delimiter."""
    for layout in layouts_of(source, name):
        layout.refuse_hidden(name)
        rows = [*layout.top, *islice(layout.rest, max_rows)]
        yield layout.delimiter, rows[: max_rows + 1]  # one more, so that the caller sees an excess
