"""From files to rows. Every cell is judged, so that one run names all that cannot be read."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cache, partial
from pathlib import Path, PurePosixPath
from typing import Any, Generic, NamedTuple, TypeVar, get_args
from unicodedata import normalize

from app.core.i18n import Labelled, _, translate
from app.core.refusal import Problem, Refusal, TooLarge, quoted
from app.formats import archives
from app.formats.dates import parse_date, parse_instant
from app.formats.numbers import parse_number
from app.formats.table import Table
from app.formats.table_reader import Column, read_file, read_table
from app.participants.party_lists import YES_OR_NO
from app.runtime.files import MAX_UPLOAD_BYTES
from app.runtime.inputs import parse
from app.takeover.rows import SHEETS, PriceRow, Row

R = TypeVar("R", bound=Row)
Files = Mapping[str, bytes]  # by name

MAX_ROWS = 40_000  # a year of quarter-hours fits
MAX_ROWS_IN_A_REQUEST = 5000  # of all files but the prices, which cost far less to check
_TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")
_BY_NAME = {model.sheet: model for model in SHEETS}
_UNITS = {"amount": "MKD", "price": "EUR/MWh", "bid_price": "EUR/MWh", "volume": "MW", "mw": "MW"}
_PROSE = ("name", "title")


class Placed(NamedTuple, Generic[R]):
    """A row, and where it stands."""

    row: R
    file: str
    number: int

    def problem(self, column: str | None, message: str) -> Problem:
        return Problem(message, file=self.file, row=self.number, column=column)


@dataclass
class Read:
    rows: dict[type[Row], list[Placed[Any]]] = field(default_factory=lambda: defaultdict(list))
    # Of each row with a mistake, the cells that have none. An unreadable file is one empty row.
    faulty: dict[type[Row], list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    mistakes: list[Problem] = field(default_factory=list)


def _sheet_of(name: str) -> type[Row] | None:
    return _BY_NAME.get(re.sub(r"[_ ]", "-", PurePosixPath(name).stem.casefold()))


def _is_wanted(name: str) -> bool:
    """Whether it is a table. Notes, hidden files and a spreadsheet program's locks are not."""
    is_table = name.casefold().endswith(_TABLES) or _sheet_of(name) is not None
    return is_table and not PurePosixPath(name).name.startswith((".", "~"))


def _require_small(size: int) -> None:
    if size > MAX_UPLOAD_BYTES:
        limit = MAX_UPLOAD_BYTES // 1024**2
        message = _("The files of a takeover have at most %(limit)s MB together.", limit=limit)
        raise TooLarge(message, field="file")


def in_folder(folder: Path) -> Files:
    paths = [each for each in sorted(folder.iterdir()) if each.is_file() and _is_wanted(each.name)]
    _require_small(sum(path.stat().st_size for path in paths))
    return {path.name: read_file(path) for path in paths}


def in_upload(name: str, content: bytes) -> Files:
    """The tables in a ZIP, or the one table that was sent."""
    if not name.casefold().endswith(".zip"):
        return {name: content}
    try:
        archive = archives.Archive(content)
        wanted = [each for each in archive.files if _is_wanted(each.filename)]
        _require_small(sum(each.file_size for each in wanted))
        return {each.filename: archive.read(each) for each in wanted}
    except archives.Unpackable:
        raise Refusal(translate(archives.UNPACKABLE), field="file") from None


def zipped(files: Files) -> bytes:
    """Without the time of packing, so that the same files have the same digest."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _types(annotation: Any) -> Iterator[type]:
    """The classes in an annotation such as `list[Role] | None`."""
    if isinstance(annotation, type):
        yield annotation
    for argument in get_args(annotation):
        yield from _types(argument)


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _member(kind: type[Labelled], text: str) -> Labelled | str:
    """The member in any spelling. Any other text is left for the model to refuse."""
    return next((each for each in kind if _squeezed(each) == _squeezed(text)), text)


def _members(kind: type[Labelled], text: str) -> list[Labelled | str]:
    words = re.split(r"[,;\s]+", re.sub(r"(?i)read only", "read-only", text))
    return sorted({_member(kind, word) for word in words if word})


def _yes_or_no(text: str) -> bool:
    if text.casefold() not in YES_OR_NO:
        raise ValueError(_("Choose one of: %(expected)s.", expected="yes, no"))
    return YES_OR_NO[text.casefold()]


def _rate(text: str) -> Decimal:
    """`61.695` has one reading, since no rate is in the thousands."""
    return parse_number(text, "," if "," in text else ".")


def _converter(table: Table, model: type[Row], column: str) -> Callable[[str], object]:
    """Reads a cell by the spelling of its whole column."""
    annotation = model.model_fields[column].annotation
    kind = next(_types(annotation))
    if column == "roles":
        return partial(_members, next(k for k in _types(annotation) if issubclass(k, Labelled)))
    if column == "rate":
        return _rate
    if kind is bool:
        return _yes_or_no
    if issubclass(kind, Labelled):
        return partial(_member, kind)
    if kind in (int, Decimal):
        return partial(parse_number, decimal_mark=table.decimal_mark(column))
    if kind in (date, datetime):
        read = parse_date if kind is date else parse_instant
        return partial(read, day_first=table.day_first(column))
    return lambda text: "\n".join(" ".join(line.split()) for line in text.splitlines())


def _read_rows(table: Table, model: type[Row], read: Read) -> None:
    converters = {column: cache(_converter(table, model, column)) for column in table.cells}
    for index, number in enumerate(table.row_numbers):
        values: dict[str, Any] = {}
        wrong: dict[str, str] = {}
        for column, convert in converters.items():
            try:
                if text := normalize("NFC", table.cells[column][index].strip()):
                    values[column] = convert(text)
            except ValueError as error:
                wrong[column] = str(error)
        try:
            row = parse(model, values, new=True)
        except Refusal as refusal:
            for problem in refusal.problems:
                wrong.setdefault((problem.field or "").partition(".")[0], problem.message)
        if wrong:
            read.mistakes += (table.problem(index, *each) for each in wrong.items())
            read.faulty[model].append({k: v for k, v in values.items() if k not in wrong})
        else:
            read.rows[model].append(Placed(row, table.name, number))


def _read_file(name: str, content: bytes, model: type[Row], read: Read) -> None:
    # Optional columns need their heading too, or a mistyped one would lose its values unseen.
    columns = [
        Column(each, unit=_UNITS.get(each, ""), prose=each in _PROSE) for each in model.model_fields
    ]
    try:
        _read_rows(read_table(content, name, columns, max_rows=MAX_ROWS), model, read)
    except Refusal as refusal:
        read.mistakes += (replace(problem, file=name, field=None) for problem in refusal.problems)
        read.faulty[model].append({})


def _require_few(read: Read) -> None:
    costly = (model for model in SHEETS if model is not PriceRow)
    if sum(len(read.rows[m]) + len(read.faulty[m]) for m in costly) > MAX_ROWS_IN_A_REQUEST:
        message = _(
            "Here the files have at most %(limit)s rows together, besides the prices. "
            "Whoever runs the portal can import more, with vardar import.",
            limit=MAX_ROWS_IN_A_REQUEST,
        )
        raise TooLarge(message, field="file")


def read_all(files: Files, *, in_request: bool = False) -> Read:
    read, seen = Read(), dict[type[Row], str]()
    for name, content in files.items():
        if (model := _sheet_of(name)) is None:
            message = _("Name the file after one of these: %(names)s.", names=", ".join(_BY_NAME))
            read.mistakes.append(Problem(message, file=name))
        elif seen.setdefault(model, name) != name:
            message = _("%(other)s holds the same table. Keep one.", other=quoted(seen[model]))
            read.mistakes.append(Problem(message, file=name))
        else:
            _read_file(name, content, model, read)
        if in_request:
            _require_few(read)
    if not read.mistakes and not any(read.rows.values()):
        read.mistakes.append(Problem(_("No file has a row. Fill in the templates.")))
    return read
