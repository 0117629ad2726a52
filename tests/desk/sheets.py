"""Reading the month-end workbook as a spreadsheet program would."""

import io
from decimal import Decimal

from python_calamine import CalamineWorkbook


def read(content):
    """By sheet, each row by its headings."""
    file = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {name: file.get_sheet_by_name(name).to_python() for name in file.sheet_names}
    return {
        name: [dict(zip(top, row, strict=True)) for row in rows]
        for name, (top, *rows) in sheets.items()
    }


def workbook(user, first, last):
    """The sheets, after a check that every control total agrees."""
    sheets = read(user.api.get(f"/month-end/workbook.xlsx?first={first}&last={last}"))
    differences = [row for row in sheets["Control"] if row["Step"] == "Difference"]
    assert differences
    assert [row for row in differences if row["Amount"]] == [], sheets["Control"]
    return sheets


def cells(rows, *headings):
    return [tuple(row[heading] for heading in headings) for row in rows]


def total(rows, heading):
    return sum(Decimal(str(row[heading] or 0)) for row in rows)


def steps(sheets, control):
    return {row["Step"]: row["Amount"] for row in sheets["Control"] if control in row["Control"]}
