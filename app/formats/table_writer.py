"""Tables as CSV, XLSX or aligned text. Text stays text: no cell can become a formula."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import IO, Any

from app.core import practice
from app.core.market_time import local

Cell = str | int | Decimal | date | datetime | None
Sheet = tuple[Sequence[str], Iterable[Sequence[Cell]]]  # headings and rows

_TIME_WIDTH = 20  # characters
_MARK_BOX = {"width": 260, "height": 90, "x_offset": 10, "font": {"bold": True, "color": "#B41E1E"}}

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _text(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return local(cell).isoformat(" ", "seconds")
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return "" if cell is None else str(cell)


def _defused(cell: Cell) -> str:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else _text(cell)


def stream_csv(file: IO[bytes], headings: Sequence[Cell], rows: Iterable[Sequence[Cell]]) -> None:
    text = io.TextIOWrapper(file, "utf-8", newline="")
    text.write("\N{BYTE ORDER MARK}")  # without it, Excel garbles Cyrillic
    writer = csv.writer(text)
    writer.writerow(map(_defused, headings))
    writer.writerows(map(_defused, row) for row in rows)
    if practice.is_marking():
        writer.writerow([practice.MARK])
    text.detach()


def write_csv(headings: Sequence[Cell], rows: Iterable[Sequence[Cell]]) -> bytes:
    stream_csv(file := io.BytesIO(), headings, rows)
    return file.getvalue()


def _inert(text: str) -> str:
    """XlsxWriter copies a text between `<r>` and `</r>` into the file as markup."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _mark_if_practice(sheet: Any, rows: int, columns: int) -> None:
    """Mark the sheet below its rows, beside its headings, and in print. No cell moves."""
    if practice.is_marking():
        sheet.write_string(rows, 0, practice.MARK)
        sheet.insert_textbox(1, columns, practice.MARK, _MARK_BOX)
        sheet.set_header(practice.MARK)


def write_sheets(sheets: Iterable[tuple[str | None, Sheet]]) -> bytes:
    """A workbook of named sheets.

    A spreadsheet's times have no offset. So an instant is written as text that has one, and only a
    naive `datetime` as a time.
    """
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        day = workbook.add_format({"num_format": "yyyy-mm-dd"})
        time = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        two_decimals = workbook.add_format({"num_format": "0.00####"})
        for name, (top, body) in sheets:
            sheet, timed, number = workbook.add_worksheet(name), set(), 0
            for place, heading in enumerate(top):
                sheet.write_string(0, place, _inert(heading), bold)
            for number, row in enumerate(body, 1):
                for place, cell in enumerate(row):
                    if isinstance(cell, int | Decimal):
                        style = two_decimals if isinstance(cell, Decimal) else None
                        sheet.write_number(number, place, cell, style)
                    elif type(cell) is date:
                        sheet.write_datetime(number, place, cell, day)
                    elif isinstance(cell, datetime) and not cell.tzinfo:
                        sheet.write_datetime(number, place, cell, time)
                        timed.add(place)
                    elif cell is not None:
                        sheet.write_string(number, place, _inert(_text(cell)))
            sheet.freeze_panes(1, 0)
            sheet.autofit()
            for place in timed:  # autofit leaves room for a date only
                sheet.set_column(place, place, _TIME_WIDTH)
            _mark_if_practice(sheet, number + 1, len(top))
    return file.getvalue()


def write_xlsx(
    headings: Sequence[str], rows: Iterable[Sequence[Cell]], more: Mapping[str, Sheet] | None = None
) -> bytes:
    """`more` holds further sheets by name."""
    return write_sheets([(None, (headings, rows)), *(more or {}).items()])


def write_text(headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    """For a terminal: numbers to the right, text to the left."""
    lines = [list(headings), *([_text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = ["<" if isinstance(cell, str) else ">" for cell in (rows[0] if rows else headings)]
    pattern = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return "\n".join(pattern.format(*line).rstrip() for line in lines)
