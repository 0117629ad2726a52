"""XLS, XLSX and ODS files as rows of text.

The parser is native code that allocates whatever a file asks for, and aborts if it cannot. So it
runs in a child process with limits on memory and time, where a bad file harms nobody else.
"""

import json
import os
import re
import subprocess
import sys
from typing import NamedTuple

from app.core.i18n import _
from app.formats import workbook_process
from app.formats.archives import Archive, Unpackable

MAX_UNPACKED_BYTES = 200 * 1024**2
MAX_SECONDS = 20

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(<v>0?</v>|<v ?/>)?</c>")


class Sheet(NamedTuple):
    name: str
    rows: list[list[str]]  # from cell A1
    hidden: list[int]  # the numbers of the rows that hold something but are not shown


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def _damaged() -> ValueError:
    return ValueError(
        _("The file is damaged, too large, or not a spreadsheet. Save it again as XLSX or CSV.")
    )


def _has_uncalculated_formulas(archive: Archive) -> bool:
    """Programs that write formulas without calculating them leave a flag, and zeros."""
    book = (each for each in archive.files if each.filename == "xl/workbook.xml")
    sheets = (each for each in archive.files if each.filename.startswith("xl/worksheets/"))
    return any(b'fullCalcOnLoad="1"' in archive.read(each) for each in book) and any(
        _FORMULA_WITHOUT_RESULT.search(archive.read(each)) for each in sheets
    )


def _check_archive(data: bytes) -> None:
    try:
        if (archive := Archive(data)).size > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 1024**2
            raise ValueError(_("The file unpacks to more than %(limit)s MB.", limit=limit))
        uncalculated = _has_uncalculated_formulas(archive)
    except Unpackable:
        raise _damaged() from None
    if uncalculated:
        raise ValueError(
            _("The file has formulas that were never calculated. Open it and save it again.")
        )


def read_sheets(data: bytes) -> list[Sheet]:
    """Every visible sheet."""
    if data.startswith(_ZIP):
        _check_archive(data)
    try:
        child = subprocess.run(  # noqa: S603 - our own interpreter and module
            [sys.executable, "-P", "-m", workbook_process.__name__],
            input=data,
            capture_output=True,
            timeout=MAX_SECONDS,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"},
        )
    except subprocess.TimeoutExpired:
        raise _damaged() from None
    if child.returncode == workbook_process.EXIT_PASSWORD:
        raise ValueError(_("The file is protected by a password. Save it without one."))
    if child.returncode == workbook_process.EXIT_TOO_LARGE:
        limit = workbook_process.MAX_CELLS
        raise ValueError(_("The file's sheets span more than %(limit)s cells.", limit=limit))
    if child.returncode:
        raise _damaged()
    return [Sheet(*each) for each in json.loads(child.stdout)]
