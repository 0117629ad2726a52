"""The child process that reads a workbook: bytes in, JSON out. See `workbooks`."""

import io
import json
import sys
from datetime import datetime

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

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
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    except PasswordError:
        return EXIT_PASSWORD
    sheets, cells = {}, 0
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = workbook.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            if cells > MAX_CELLS:
                return EXIT_TOO_LARGE
            rows = sheet.to_python(skip_empty_area=False)
            sheets[about.name] = [[_text(cell) for cell in row] for row in rows]
    json.dump(sheets, sys.stdout)
    return 0


if __name__ == "__main__":
    sys.exit(main())
