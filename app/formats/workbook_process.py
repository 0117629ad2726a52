"""The child process that reads a workbook: bytes in, JSON out. See `workbooks`."""

import io
import json
import sys
from datetime import datetime

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from app.formats.hidden_rows import hidden_rows

MAX_MEMORY = 1024**3
MAX_CELLS = 5_000_000
EXIT_PASSWORD, EXIT_TOO_LARGE = 3, 4


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Spreadsheets show 15 digits; what lies beyond is binary residue.
        text = f"{cell:.15g}"
        # A fourth decimal keeps 1.087 from being taken for a thousand.
        return text + "0" if len(text.partition(".")[2]) == 3 and "e" not in text else text
    return cell.isoformat(" ") if isinstance(cell, datetime) else str(cell)


def main() -> int:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    data = sys.stdin.buffer.read()
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        return EXIT_PASSWORD
    sheets, cells, hidden = [], 0, hidden_rows(data)
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = workbook.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            if cells > MAX_CELLS:
                return EXIT_TOO_LARGE
            rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            filled = (
                number
                for span in hidden.get(about.name, ())
                for number, row in zip(span, rows[span.start - 1 : span.stop - 1], strict=False)
                if "".join(row).strip()
            )
            sheets.append((about.name, rows, sorted(filled)))
    json.dump(sheets, sys.stdout)
    return 0


if __name__ == "__main__":
    sys.exit(main())
