"""The one reader of every uploaded, pasted or named table: CSV, XLS, XLSX or ODS."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

from app.core.i18n import _
from app.core.refusal import Problem, Refusal, TooLarge, quoted, refuse_any
from app.formats.table import Table
from app.formats.table_rows import Layout, Row, layouts_of

MAX_ROWS = 1_100_000
MAX_BYTES = 64 * 1024**2
MAX_DIFFERENT_CELLS = 400_000  # in a list of bids: each becomes a number or a name in memory
PIECE_ROWS = 5_000
MAX_LABEL_COLUMNS = 8

_UNIT = re.compile(r"\(.*\)|\[.*\]")
_TOTAL = r"totals?|sum|вкупно|збир|сума|ukupno|общо|σ"
_OF_WHAT = r"of|for|all|bids|orders|day|period|hour|mwh?|eur|mkd|за|на|понуди|ден|час|\d+"
_ANY_TOTAL = re.compile(_TOTAL)
_TOTALS_LABEL = re.compile(
    rf"\W*(?:grand |sub[ -]?|се|меѓу)?(?:{_TOTAL})(?:\W+(?:{_OF_WHAT})){{0,5}}\W*", re.IGNORECASE
)
_SUBTOTAL = re.compile(rf"(.{{1,300}}) (?:{_TOTAL})", re.IGNORECASE)  # as in “Alpha Total”
_KNOWN_UNITS = {"kw", "mw", "gw", "eur", "ct", "mkd", "ден", "мкд", "rsd", "bgn", "huf", "usd"}
_NUMERIC = re.compile(r"[\d\s.,+-]*")


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    aliases: Sequence[str] = ()
    required: bool = True
    unit: str = ""  # of a quantity or price; a heading that names another unit is refused
    prose: bool = False  # free text, such as a payer's name, in which “Total” labels no sum


def _heading(text: str) -> str:
    """`Price (EUR/MWh)`, `PRICE` and ` price ` are one heading."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", text[:200]).casefold())


@dataclass(frozen=True)
class _Header:
    layout: Layout
    rows_above_data: int
    cells: Sequence[str]
    places: list[tuple[str, int]]  # a column's name, and where it stands


def _best_header(layout: Layout, columns: Sequence[Column]) -> _Header:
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


def _assumed_header(layouts: Sequence[Layout], orders: Sequence[Sequence[str]]) -> _Header | None:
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
    layouts: Sequence[Layout], name: str, columns: Sequence[Column], bare: Sequence[Sequence[str]]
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
    for number, cells in chain(header.layout.top[header.rows_above_data :], header.layout.rest):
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


def _totals(cells: Sequence[str]) -> Iterator[int]:
    """The places in a column of the cells that label a sum."""
    distinct = set(cells)
    if not _ANY_TOTAL.search("\n".join(distinct).lower()):
        return
    labels = set(filter(_TOTALS_LABEL.fullmatch, distinct))
    subtotals = filter(None, map(_SUBTOTAL.fullmatch, distinct))
    labels.update(found[0] for found in subtotals if found[1] in distinct)
    yield from (place for place, cell in enumerate(cells) if cell in labels)


def _pieces(
    header: _Header, name: str, columns: Sequence[Column], max_rows: int
) -> Iterator[Table]:
    places, prose = dict(header.places), {column.name for column in columns if column.prose}
    # A sum is labelled in a column that is read, or to the left of one.
    kept = sorted({*places.values(), *range(min(max(places.values()), MAX_LABEL_COLUMNS))})
    watched = set(kept) - {place for column, place in header.places if column in prose}
    pick = itemgetter(*kept, 0)  # the 0 makes it give a tuple for a single column too
    rows = ((number, pick(cells)) for number, cells in _data_rows(header, name, max_rows))
    mark = "." if header.layout.delimiter == "," else None
    headings = {column: header.cells[place] for column, place in header.places}
    yield Table(name, [], {column: [] for column in places}, mark, headings)
    while piece := list(islice(rows, PIECE_ROWS)):
        numbers, picked = zip(*piece, strict=True)
        cells = dict(zip(kept, zip(*picked, strict=True), strict=False))
        totals = sorted({numbers[row] for place in watched for row in _totals(cells[place])})
        refuse_any(Problem(_("Remove this row of totals."), file=name, row=row) for row in totals)
        yield Table(
            name, numbers, {column: cells[at] for column, at in places.items()}, mark, headings
        )


def read_pieces(
    source: bytes | str,
    name: str,
    columns: Sequence[Column],
    *,
    bare: Sequence[Sequence[str]] = (),
    max_rows: int = MAX_ROWS,
) -> Iterator[Table]:
    """Like `read_table`, but some rows at a time. The first piece has the columns and no row."""
    header = _find_header(layouts_of(source, name), name, columns, bare)
    header.layout.refuse_hidden(name, below=header.rows_above_data)
    _check_header(header, name, columns)
    if header.layout.delimiter == ",":
        _check_commas(header, name, columns)
    return _pieces(header, name, columns, max_rows)


def _within(size: int, limit: int, name: str) -> None:
    if size > limit:
        message = _("A table has at most %(limit)s MB.", limit=limit // 1024**2)
        raise TooLarge(Problem(message, file=name))


def require_few_different(cells: int, reached: Table) -> None:
    if cells > MAX_DIFFERENT_CELLS:
        message = _(
            "A list of bids has at most %(limit)s different cells.", limit=MAX_DIFFERENT_CELLS
        )
        raise TooLarge(Problem(message, file=reached.name, row=reached.row_numbers[-1]))


def _joined(pieces: Iterator[Table], *, of_bids: bool = False) -> Table:
    empty, numbers = next(pieces), array("i")
    cells: dict[str, list[str]] = {column: [] for column in empty.cells}
    shared: dict[str, str] = {}  # equal cells take their memory once
    for piece in pieces:
        numbers.extend(piece.row_numbers)
        for column, texts in cells.items():
            texts += map(shared.setdefault, piece.cells[column], piece.cells[column])
        if of_bids:
            require_few_different(len(shared), piece)
    return replace(empty, row_numbers=numbers, cells=cells)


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
    _within(len(source), MAX_BYTES, name)
    return _joined(read_pieces(source, name, columns, bare=bare, max_rows=max_rows))


def read_file(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    try:
        _within(path.stat().st_size, max_bytes, str(path))
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise Refusal(Problem(f"{error.strerror}.", file=str(path))) from None
    _within(len(data), max_bytes, str(path))  # a pipe has no size beforehand
    return data


def read_table_file(
    path: Path, columns: Sequence[Column], *, max_rows: int = MAX_ROWS, of_bids: bool = False
) -> Table:
    pieces = read_pieces(read_file(path), str(path), columns, max_rows=max_rows)
    return _joined(pieces, of_bids=of_bids)
