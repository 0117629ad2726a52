"""A file of statements is known by its content, and is taken whole or not at all."""

from collections.abc import Iterator

from app.core.i18n import _
from app.core.refusal import Problem, Refusal, TooLarge
from app.formats import workbooks
from app.formats.archives import UNPACKABLE, Archive, Unpackable
from app.formats.bank import camt, mt940, tables
from app.formats.bank.statement import (
    MAX_LINES,
    MAX_STATEMENTS,
    BankStatement,
    require_balanced,
    too_long,
)
from app.formats.encodings import decode

MAX_UNPACKED_BYTES = 64 * 1024**2

_IN_WORKBOOKS = {"[Content_Types].xml", "mimetype"}
# In MT940 they frame messages, end files that were then joined, or stray into a payer's text.
_CONTROLS = bytes(code for code in range(32) if code not in b"\t\n\r")


def _files(content: bytes, name: str) -> Iterator[tuple[bytes, str]]:
    """The file itself or, if it is a ZIP archive and no workbook, what it holds."""
    if not content.startswith(b"PK\x03\x04"):
        yield content, name
        return
    try:
        archive = Archive(content)
        if any(each.filename in _IN_WORKBOOKS for each in archive.members):
            yield content, name
            return
        if archive.size > MAX_UNPACKED_BYTES or len(archive.files) > MAX_STATEMENTS:
            message = _(
                "An archive holds at most %(files)s files and %(size)s MB.",
                files=MAX_STATEMENTS,
                size=MAX_UNPACKED_BYTES // 1024**2,
            )
            raise TooLarge(Problem(message, file=name))
        for each in sorted(archive.files, key=lambda member: member.filename):
            yield archive.read(each), f"{name}/{each.filename[:200]}"
    except Unpackable:
        message = _(UNPACKABLE)
        raise Refusal(Problem(message, file=name)) from None


def _statements(content: bytes, name: str, currency: str | None) -> list[BankStatement]:
    if camt.looks_like(content):
        return camt.read(content, name)
    if not workbooks.is_workbook(content):
        try:
            text = decode(content.translate(None, _CONTROLS) if b":20:" in content else content)
        except ValueError as error:
            raise Refusal(Problem(str(error), file=name)) from None
        if mt940.looks_like(text):
            return mt940.read(text, name)
    return [tables.read(content, name, currency)]


def read_statements(content: bytes, name: str, currency: str | None = None) -> list[BankStatement]:
    """`currency` is for a table that does not name its own."""
    found: list[BankStatement] = []
    for inner, inner_name in _files(content, name):
        for statement in _statements(inner, inner_name, currency):
            require_balanced(statement, inner_name)
            found.append(statement)
    if not found:
        raise Refusal(Problem(_("The file holds no statement."), file=name))
    if len(found) > MAX_STATEMENTS or sum(len(each.lines) for each in found) > MAX_LINES:
        raise too_long(name)
    return found
