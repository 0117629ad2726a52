"""A grid model as a file: UCTE-DEF, or CGMES in a ZIP. It is checked before the solver sees it."""

import io
import re
import zipfile
from dataclasses import dataclass
from xml.parsers import expat

from app.core.i18n import Labelled, _
from app.core.refusal import Problem, Refusal, quoted, refuse_any
from app.formats.archives import UNPACKABLE, Archive, Unpackable
from app.grid.method import ucte

MAX_UNPACKED_BYTES = 400 * 1024**2
MAX_MEMBERS = 200
MAX_UCTE_LINES = 1_000_000


class Format(Labelled):
    UCTE = "ucte", "UCTE-DEF"
    CGMES = "cgmes", "CGMES"


@dataclass(frozen=True)
class ModelFile:
    name: str
    format: Format
    content: bytes  # as the solver takes it


def broken(name: str, message: str, row: int | None = None) -> Refusal:
    return Refusal(Problem(message, ucte.RULE, "file", name, row))


def _text(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1251", "replace")  # one byte a position, as the columns need


def _ucte(name: str, content: bytes) -> ModelFile:
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_UCTE_LINES:
        raise broken(name, _("A model has at most %(limit)s lines.", limit=MAX_UCTE_LINES))
    lines = re.split(r"\r\n|\r|\n", _text(content).rstrip("\x1a"))
    if not lines[0].startswith("##C"):
        message = _("This is neither UCTE-DEF, which starts with ##C, nor a ZIP of CGMES files.")
        raise broken(name, message)
    refuse_any(ucte.problems(lines, name))
    return ModelFile(name, Format.UCTE, "\n".join(filter(str.strip, lines)).encode() + b"\n")


def _members(name: str, archive: Archive) -> list[zipfile.ZipInfo]:
    if len(archive.members) > MAX_MEMBERS or archive.size > MAX_UNPACKED_BYTES:
        message = _(
            "A ZIP holds at most %(count)s files, and %(size)s MB once unpacked.",
            count=MAX_MEMBERS,
            size=MAX_UNPACKED_BYTES // 1024**2,
        )
        raise broken(name, message)
    if not (profiles := [m for m in archive.files if m.filename.lower().endswith(".xml")]):
        raise broken(name, _("The ZIP holds no XML file. Unpack any ZIP that is inside it."))
    return profiles


def _check_xml(name: str, content: bytes) -> None:
    def refuse_doctype(*_details: object) -> None:
        raise broken(name, _("A CGMES file has no DOCTYPE."), parser.CurrentLineNumber)

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        message = _("The XML is broken: %(cause)s.", cause=quoted(str(error), 100))
        raise broken(name, message, parser.CurrentLineNumber) from None


def _cgmes(name: str, content: bytes, thorough: bool) -> ModelFile:
    flat = io.BytesIO()  # the solver looks into no folder
    try:
        members = _members(name, given := Archive(content))
        with zipfile.ZipFile(flat, "w") as packed:
            for number, member in enumerate(members if thorough else ()):
                xml = given.read(member)
                _check_xml(f"{name}: {quoted(member.filename, 80)}", xml)
                packed.writestr(f"model_{number}.xml", xml, zipfile.ZIP_DEFLATED, 1)
    except Unpackable:
        raise broken(name, _(UNPACKABLE)) from None
    return ModelFile(name, Format.CGMES, flat.getvalue())


def _read(name: str, content: bytes, *, thorough: bool) -> ModelFile:
    return _cgmes(name, content, thorough) if content.startswith(b"PK") else _ucte(name, content)


def read(name: str, content: bytes) -> ModelFile:
    return _read(name, content, thorough=True)


def format_of(name: str, content: bytes) -> Format:
    """With the checks that are quick enough for a request: a ZIP is not unpacked."""
    return _read(name, content, thorough=False).format
