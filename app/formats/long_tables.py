"""Tables of millions of rows, read into arrays.

Plain lines of plain numbers are read with NumPy, a piece of the file at a time. Everything else,
the header and every mistake included, is left to the one table reader.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from app.core.exact import decimals_of, to_units
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, TooLarge
from app.formats.table import Table
from app.formats.table_reader import DELIMITERS, Column, read_table

MAX_BYTES = 256 * 1024**2
PIECE_BYTES = 1024**2
SHORT_BYTES = 8 * 1024**2  # up to here, the table reader gets a file that is not plain whole
MAX_PLAIN_DIGITS = 9  # so that any two numbers, brought to one scale, fit 64 bits
MAX_PLAIN_TEXT = 100

Array = NDArray[Any]
_NEWLINE = ord("\n")


@dataclass(frozen=True)
class Numbers:
    """Exact: 12.5 with two decimals is 1250."""

    units: Array
    decimals: int

    def scaled(self, decimals: int) -> Array:
        """The units at as many decimals or more."""
        if decimals == self.decimals:
            return self.units
        factor: int = 10 ** (decimals - self.decimals)
        fits = int(abs(self.units).max(initial=1)) * factor < 2**62
        units: Array = self.units.astype(np.int64 if fits else object, copy=False)
        return units * factor

    def finer_than(self, decimals: int) -> Array:
        """The places of the numbers that need more decimals."""
        return np.flatnonzero(self.units % 10 ** max(self.decimals - decimals, 0))

    def trimmed(self) -> "Numbers":
        units, decimals = self.units, self.decimals
        while decimals and not (units % 10).any():
            units, decimals = units // 10, decimals - 1
        return Numbers(units, decimals)


@dataclass(frozen=True)
class Texts:
    """Runs of rows with the same text."""

    texts: Sequence[str]
    lengths: Array

    def coded(self) -> tuple[list[str], Array]:
        """The distinct texts as they first appear, and each row's place among them."""
        places = {text: place for place, text in enumerate(dict.fromkeys(self.texts))}
        codes = np.array([places[text] for text in self.texts], dtype=np.int64)
        return list(places), np.repeat(codes, self.lengths)


@dataclass(frozen=True)
class LongTable:
    name: str
    row_numbers: Array
    numbers: Mapping[str, Numbers]
    texts: Mapping[str, Texts]

    def problem(self, index: int, column: str, message: str, rule: str | None = None) -> Problem:
        row = int(self.row_numbers[index])
        return Problem(message, rule, file=self.name, row=row, column=column)


def _from_table(table: Table, texts: Collection[str]) -> LongTable:
    numbers = {}
    for column in (column for column in table.cells if column not in texts):
        values = table.decimals(column)
        distinct = set(values)
        decimals = max(map(decimals_of, distinct), default=0)
        units = {value: to_units(value, decimals) for value in distinct}
        kind = np.int64 if max(map(abs, units.values()), default=0) < 2**62 else object
        numbers[column] = Numbers(np.array([units[v] for v in values], dtype=kind), decimals)
    ones = np.ones(len(table), dtype=np.int64)
    words = {column: Texts(table.texts(column), ones) for column in texts}
    return LongTable(table.name, np.array(table.row_numbers, dtype=np.int64), numbers, words)


def _plain_numbers(data: Array, starts: Array, ends: Array, delimiter: str) -> Numbers | None:
    negative = data[starts] == ord("-")
    lengths = ends - starts - negative
    if lengths.min() < 1 or lengths.max() > MAX_PLAIN_DIGITS:
        return None
    units, decimals = np.zeros(len(starts), dtype=np.int64), np.zeros(len(starts), dtype=np.int64)
    for back in range(int(lengths.max()), 0, -1):
        characters = np.where(lengths >= back, data.take(ends - back, mode="clip"), ord("0"))
        digits = characters - np.uint8(ord("0"))
        if (marks := digits > 9).any():
            found = characters[marks]
            if back == 1 or decimals[marks].any() or not np.isin(found, list(b".,")).all():
                return None
            if back == 4 and delimiter != ",":  # 1.087 has two readings
                return None
            decimals[marks] = back - 1
        units = np.where(marks, units, units * 10 + digits)
    most = int(decimals.max())
    if decimals.min() < most:
        units *= 10 ** (most - decimals)
    return Numbers(np.where(negative, -units, units), most)


def _plain_texts(data: Array, starts: Array, ends: Array) -> Texts | None:
    lengths = ends - starts
    if lengths.min() < 1 or (width := int(lengths.max())) > MAX_PLAIN_TEXT:
        return None
    cells = sliding_window_view(data, width)[starts] * (np.arange(width) < lengths[:, None])
    cells = cells.view(f"S{width}").ravel()
    firsts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
    runs = cells[firsts].tolist()
    try:
        distinct = [cell.decode() for cell in set(runs)]
        if Table("", range(len(distinct)), {"": distinct}).texts("") != distinct:
            return None
    except (UnicodeDecodeError, Refusal):
        return None
    decoded = {text.encode(): text for text in distinct}
    return Texts([decoded[cell] for cell in runs], np.diff(firsts, append=len(cells)))


@dataclass(frozen=True)
class _Header:
    """A file's first line."""

    name: str
    line: bytes
    delimiter: str
    places: Mapping[str, int]
    columns: Sequence[Column]
    texts: Collection[str]

    def read_plain(self, piece: bytes, first_row: int) -> LongTable | None:
        piece = piece.replace(b"\r\n", b"\n")
        data = np.frombuffer(piece + bytes(MAX_PLAIN_TEXT), dtype=np.uint8)
        ends = np.flatnonzero((data == ord(self.delimiter)) | (data == _NEWLINE))
        rows, width = piece.count(b"\n"), self.line.count(self.delimiter.encode()) + 1
        controls = np.count_nonzero(data[: len(piece)] < ord(" "))
        if (
            b'"' in piece
            or controls != (len(ends) if self.delimiter == "\t" else rows)
            or len(ends) != rows * width
            or (data[ends[width - 1 :: width]] != _NEWLINE).any()
        ):
            return None
        starts = np.concatenate([[0], ends[:-1] + 1])
        numbers, texts = {}, {}
        for column, place in self.places.items():
            cells = data, starts[place::width].copy(), ends[place::width].copy()
            if column in self.texts and (words := _plain_texts(*cells)):
                texts[column] = words
            elif column not in self.texts and (read := _plain_numbers(*cells, self.delimiter)):
                numbers[column] = read
            else:
                return None
        return LongTable(self.name, np.arange(first_row, first_row + rows), numbers, texts)

    def read_any(self, piece: bytes, first_row: int) -> LongTable:
        shift = first_row - 2
        try:
            table = _from_table(read_table(self.line + piece, self.name, self.columns), self.texts)
        except Refusal as refusal:
            refusal.problems = [replace(p, row=p.row and p.row + shift) for p in refusal.problems]
            raise
        return replace(table, row_numbers=table.row_numbers + shift)


def _header(
    data: bytes, name: str, columns: Sequence[Column], texts: Collection[str]
) -> _Header | None:
    """The table reader is given the first line above a row of its cells' places."""
    line = data[: data.find(b"\n", 0, 2000) + 1]
    for delimiter in (each for each in DELIMITERS if each.encode() in line):
        places = delimiter.join(map(str, range(line.count(delimiter.encode()) + 1)))
        try:
            probe = read_table(line + places.encode(), name, columns)
            if list(probe.row_numbers) == [2]:
                found = {column: probe.wholes(column)[0] for column in probe.cells}
                return _Header(name, line, delimiter, found, columns, texts)
        except Refusal:
            continue
    return None


def _pieces(data: bytes, start: int) -> Iterator[tuple[bytes, int]]:
    """Whole lines, and the number of the first."""
    row = 2
    while start < len(data):
        end = data.find(b"\n", start + PIECE_BYTES) + 1 or len(data)
        piece = data[start:end]
        yield piece.rstrip(b"\r\n") + b"\n", row
        start, row = end, row + piece.count(b"\n")


def _joined(pieces: Sequence[LongTable]) -> LongTable:
    numbers, texts = {}, {}
    for column in pieces[0].numbers:
        most = max(piece.numbers[column].decimals for piece in pieces)
        units = np.concatenate([piece.numbers[column].scaled(most) for piece in pieces])
        numbers[column] = Numbers(units, most).trimmed()
    for column in pieces[0].texts:
        runs = [piece.texts[column] for piece in pieces]
        lengths = np.concatenate([each.lengths for each in runs])
        texts[column] = Texts([text for each in runs for text in each.texts], lengths)
    rows = np.concatenate([piece.row_numbers for piece in pieces])
    return LongTable(pieces[0].name, rows, numbers, texts)


def read_long_table(path: Path, columns: Sequence[Column], texts: Collection[str]) -> LongTable:
    """The columns named in `texts` hold text, and the others numbers."""
    name = str(path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Refusal(Problem(f"{error.strerror}.", file=name)) from None
    if len(data) > MAX_BYTES:
        message = _("A table has at most %(limit)s MB.", limit=MAX_BYTES // 1024**2)
        raise TooLarge(Problem(message, file=name))
    pieces: list[LongTable] = []
    if header := _header(data, name, columns, texts):
        for piece, row in _pieces(data, len(header.line)):
            plain = header.read_plain(piece, row)
            if not plain and len(data) <= SHORT_BYTES:
                pieces = []
                break
            pieces.append(plain or header.read_any(piece, row))
    return _joined(pieces) if pieces else _from_table(read_table(data, name, columns), texts)
