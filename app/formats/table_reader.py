"""The one reader of every uploaded, pasted or named table: CSV, XLS, XLSX or ODS."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from app.core.i18n import _
from app.core.refusal import Problem, Refusal, TooLarge, quoted
from app.formats import workbooks
from app.formats.encodings import decode
from app.formats.table import Table

MAX_ROWS = 1_100_000
MAX_COLUMNS = 16_384  # as in a spreadsheet
MAX_BYTES = 64 * 1024**2
MAX_ROWS_ABOVE_HEADER = 30
DELIMITERS = "\t;,|"

Row = tuple[int, list[str]]  # its number, and its cells

_UNIT = re.compile(r"\(.*\)|\[.*\]")
_TOTALS = {"total", "totals", "grandtotal", "sum", "вкупно", "збир", "ukupno"}
_KNOWN_UNITS = {"kw", "mw", "gw", "eur", "ct", "mkd", "ден", "мкд", "rsd", "bgn", "huf", "usd"}
_NUMERIC = re.compile(r"[\d\s.,+-]*")


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    aliases: Sequence[str] = ()
    required: bool = True
    unit: str = ""  # of a quantity or price; a heading that names another unit is refused


def _heading(text: str) -> str:
    """`Price (EUR/MWh)`, `PRICE` and ` price ` are one heading."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", text[:200]).casefold())


def _text_rows(utf8: bytes, delimiter: str, name: str) -> Iterator[Row]:
    # Not StringIO, which would copy the text for each delimiter, at four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(utf8), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > MAX_COLUMNS:
                message = _("A table has at most %(limit)s columns.", limit=MAX_COLUMNS)
                raise TooLarge(Problem(message, file=name, row=number))
            yield number, cells
    except csv.Error:
        message = _("A quotation mark is misplaced or never closed, or a cell is far too long.")
        raise Refusal(Problem(message, file=name, row=number + 1)) from None


@dataclass(frozen=True)
class _Layout:
    """One way to cut the input into rows: a sheet, or the text with one delimiter."""

    top: list[Row]
    rest: Iterator[Row]
    delimiter: str | None = None
    sheet: str = ""


def _layouts(source: bytes | str, name: str) -> list[_Layout]:
    try:
        if isinstance(source, bytes) and workbooks.is_workbook(source):
            sheets = workbooks.read_sheets(source)
            numbered = {sheet: enumerate(rows, 1) for sheet, rows in sheets.items()}
            return [
                _Layout(list(islice(rows, MAX_ROWS_ABOVE_HEADER)), rows, sheet=sheet)
                for sheet, rows in numbered.items()
            ]
        text = decode(source if isinstance(source, bytes) else source.encode(errors="replace"))
    except ValueError as error:
        raise Refusal(Problem(str(error), file=name)) from None
    layouts: list[_Layout] = []
    faults: list[Refusal] = []
    utf8 = text.encode()
    for delimiter in DELIMITERS:
        if delimiter in text or (delimiter == DELIMITERS[-1] and not layouts and not faults):
            rows = _text_rows(utf8, delimiter, name)
            try:
                top = list(islice(rows, MAX_ROWS_ABOVE_HEADER))
            except Refusal as fault:
                faults.append(fault)
            else:
                layouts.append(_Layout(top, rows, delimiter))
    if faults and not any(len(cells) > 1 for layout in layouts for _n, cells in layout.top):
        raise faults[0]
    return layouts


@dataclass(frozen=True)
class _Header:
    layout: _Layout
    rows_above_data: int
    cells: Sequence[str]
    places: list[tuple[str, int]]  # a column's name, and where it stands


def _best_header(layout: _Layout, columns: Sequence[Column]) -> _Header:
    known = {_heading(n): column.name for column in columns for n in (column.name, *column.aliases)}
    candidates = (
        _Header(
            layout,
            index,
            cells,
            [(known[h], place) for place, h in enumerate(map(_heading, cells)) if h in known],
        )
        for index, (_number, cells) in enumerate(layout.top, 1)
    )
    return max(candidates, key=lambda c: len(dict(c.places)), default=_Header(layout, 0, [], []))


def _assumed_header(layouts: Sequence[_Layout], orders: Sequence[Sequence[str]]) -> _Header | None:
    """Bare rows of numbers, as copied out of a spreadsheet, are known by their width."""
    for layout in layouts:
        if layout.delimiter == "," and not any("." in "".join(cells) for _n, cells in layout.top):
            continue  # 2,5 may be one number
        first = next((cells for _number, cells in layout.top if "".join(cells).strip()), [])
        for order in orders:
            if len(first) == len(order) and all(map(_NUMERIC.fullmatch, first)):
                return _Header(layout, 0, order, [(name, n) for n, name in enumerate(order)])
    return None


def _find_header(
    layouts: Sequence[_Layout], name: str, columns: Sequence[Column], bare: Sequence[Sequence[str]]
) -> _Header:
    def missing(header: _Header) -> list[str]:
        return [c.name for c in columns if c.required and c.name not in dict(header.places)]

    headers = sorted((_best_header(lay, columns) for lay in layouts), key=lambda h: -len(h.places))
    complete = [header for header in headers if not missing(header)]
    if len(complete) > 1 and complete[0].layout.sheet:
        sheets = ", ".join(quoted(header.layout.sheet) for header in complete)
        message = _("Several sheets hold such a table: %(sheets)s. Keep one.", sheets=sheets)
    elif complete:
        names = [column for column, _place in complete[0].places]
        if len(set(names)) == len(names):
            return complete[0]
        twice = max(names, key=names.count)
        message = _("Two columns are headed %(column)s. Keep one.", column=twice)
    elif headers and headers[0].places:
        message = _("The header row lacks: %(columns)s.", columns=", ".join(missing(headers[0])))
    elif assumed := _assumed_header(layouts, bare):
        return assumed
    else:
        needed = ", ".join(column.name for column in columns if column.required)
        message = _("No header row was found. It must name: %(columns)s.", columns=needed)
    raise Refusal(Problem(message, file=name))


def _units(text: str) -> set[str]:
    words = re.findall(r"[^\W\d_]+", text.casefold().replace("€", " eur "))
    return {word.removesuffix("h") for word in words} & _KNOWN_UNITS


def _check_header(header: _Header, name: str, columns: Sequence[Column]) -> None:
    places = dict(header.places)
    for column in columns:
        heading = header.cells[places[column.name]] if column.name in places else ""
        if column.unit and not _units(heading) <= _units(column.unit):
            message = _(
                "It must be in %(unit)s, not %(heading)s.",
                unit=column.unit,
                heading=quoted(heading),
            )
            raise Refusal(Problem(message, file=name, column=column.name))
    for number, cells in header.layout.top[: max(header.rows_above_data - 1, 0)]:
        filled = [cell for cell in cells if cell.strip()]
        if len(filled) >= max(len(places), 2) and all(map(_NUMERIC.fullmatch, filled)):
            raise Refusal(
                Problem(_("This row of numbers is above the header."), file=name, row=number)
            )


def _check_commas(header: _Header, name: str, columns: Sequence[Column]) -> None:
    """In `10,2,5` under `mw,price,note`, the 5 is most likely the price's decimal."""
    places, rows = dict(header.places), header.layout.top[header.rows_above_data :]
    for column in columns:
        place = places.get(column.name)
        if not column.unit or place is None or place + 1 in (*places.values(), len(header.cells)):
            continue
        pairs = [(number, ",".join(cells[place : place + 2])) for number, cells in rows]
        split = [number for number, text in pairs if re.fullmatch(r"-?\d+,\d\d?", text)]
        if split and not any("." in text.partition(",")[0] for _number, text in pairs):
            message = _("This may be a decimal comma. Use semicolons, or remove the next column.")
            raise Refusal(Problem(message, file=name, row=split[0], column=column.name))


def _data_rows(header: _Header, name: str, max_rows: int) -> Iterator[Row]:
    width = max(place for place, cell in enumerate(header.cells, 1) if cell.strip())
    parts: tuple[Iterable[Row], ...] = (
        header.layout.top[header.rows_above_data :],
        header.layout.rest,
    )
    for part in parts:
        for number, cells in part:
            if number > max_rows:
                message = _("A table has at most %(limit)s rows.", limit=max_rows)
                raise TooLarge(Problem(message, file=name))
            if not "".join(cells).strip() or cells == header.cells:
                continue
            if len(cells) > width and "".join(cells[width:]).strip():
                message = _("The row has more cells than the table has columns.")
                if header.layout.delimiter == ",":
                    message += " " + _("A decimal comma needs semicolons between the cells.")
                raise Refusal(Problem(message, file=name, row=number))
            yield number, cells if len(cells) >= width else cells + [""] * (width - len(cells))


def read_table(
    source: bytes | str,
    name: str,
    columns: Sequence[Column],
    *,
    bare: Sequence[Sequence[str]] = (),
    max_rows: int = MAX_ROWS,
) -> Table:
    """Find the named columns below any title rows; other columns and empty rows are passed over.

    `bare` lists the orders of columns that may come without a header row.
    """
    if len(source) > MAX_BYTES:
        message = _("A table has at most %(limit)s MB.", limit=MAX_BYTES // 1024**2)
        raise TooLarge(Problem(message, file=name))
    header = _find_header(_layouts(source, name), name, columns, bare)
    _check_header(header, name, columns)
    if header.layout.delimiter == ",":
        _check_commas(header, name, columns)
    row_numbers: list[int] = []
    cells: dict[str, list[str]] = {column: [] for column, _place in header.places}
    targets = [(cells[column].append, place) for column, place in header.places]
    row: list[str] = []
    for number, row in _data_rows(header, name, max_rows):
        row_numbers.append(number)
        for append, place in targets:
            append(row[place])
    read = {place for _column, place in header.places}
    # A sum that is labelled in a column which we pass over would look like one more row of data.
    if any(_heading(cell) in _TOTALS for place, cell in enumerate(row) if place not in read):
        raise Refusal(Problem(_("Remove this row of totals."), file=name, row=row_numbers[-1]))
    mark = "." if header.layout.delimiter == "," else None
    headings = {column: header.cells[place] for column, place in header.places}
    return Table(name, row_numbers, cells, mark, headings)


def read_rows(
    source: bytes | str, name: str, *, max_rows: int
) -> Iterator[tuple[str | None, list[Row]]]:
    """For a table whose headings are data: each way to cut the input, with its delimiter."""
    for layout in _layouts(source, name):
        rows = [*layout.top, *islice(layout.rest, max_rows)]
        yield layout.delimiter, rows[: max_rows + 1]  # one more, so that the caller sees an excess


def read_table_file(path: Path, columns: Sequence[Column]) -> Table:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Refusal(Problem(f"{error.strerror}.", file=str(path))) from None
    return read_table(data, str(path), columns)
