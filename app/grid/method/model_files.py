"""A grid model as a file: UCTE-DEF, or CGMES in a ZIP. It is checked before the solver sees it."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat

from app.core.i18n import Labelled, _
from app.core.refusal import Problem, Refusal, quoted, refuse_any
from app.formats import encodings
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
    try:
        return encodings.decode(content.rstrip(b"\x1a"))  # old programs end a file with Ctrl-Z
    except ValueError:
        return ""


def _ucte(name: str, content: bytes) -> ModelFile:
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_UCTE_LINES:
        raise broken(name, _("A model has at most %(limit)s lines.", limit=MAX_UCTE_LINES))
    lines = re.split(r"\r\n|\r|\n", _text(content))
    if not next(filter(str.strip, lines), "").startswith("##C"):
        message = _("This is neither UCTE-DEF, which starts with ##C, nor a ZIP of CGMES files.")
        raise broken(name, message)
    refuse_any(ucte.problems(lines, name))
    return ModelFile(name, Format.UCTE, "\n".join(filter(str.strip, lines)).encode() + b"\n")


class _Budget:
    """Holds a ZIP and the ZIPs inside it, together, to the limits on files and size."""

    def __init__(self, name: str) -> None:
        self._name, self._members, self._bytes = name, 0, 0

    def open(self, content: bytes) -> Archive:
        archive = Archive(content)
        self._members += len(archive.members)
        self._bytes += archive.size
        if self._members > MAX_MEMBERS or self._bytes > MAX_UNPACKED_BYTES:
            message = _(
                "A ZIP holds at most %(count)s files, and %(size)s MB once unpacked.",
                count=MAX_MEMBERS,
                size=MAX_UNPACKED_BYTES // 1024**2,
            )
            raise broken(self._name, message)
        return archive


def _ending_in(archive: Archive, *suffixes: str) -> list[zipfile.ZipInfo]:
    return [each for each in archive.files if each.filename.lower().endswith(suffixes)]


def _profiles(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    """Each XML file's name and content, also where every profile is in a ZIP of its own."""
    budget = _Budget(name)
    outer = budget.open(content)
    for member in _ending_in(outer, ".xml"):
        yield member.filename, outer.read(member)
    for zipped in _ending_in(outer, ".zip"):
        inner, place = budget.open(outer.read(zipped)), f"{name}: {quoted(zipped.filename, 80)}"
        if _ending_in(inner, ".zip"):
            raise broken(place, _("A ZIP inside the model's ZIP cannot hold another. Unpack it."))
        if not (members := _ending_in(inner, ".xml")):
            raise broken(place, _("The ZIP holds no XML file."))
        yield from ((member.filename, inner.read(member)) for member in members)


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
        if not _ending_in(_Budget(name).open(content), ".xml", ".zip"):
            raise broken(name, _("The ZIP holds no XML file."))
        with zipfile.ZipFile(flat, "w") as packed:
            for number, (member, xml) in enumerate(_profiles(name, content) if thorough else ()):
                _check_xml(f"{name}: {quoted(member, 80)}", xml)
                packed.writestr(f"model_{number}.xml", xml, zipfile.ZIP_DEFLATED, 1)
    except Unpackable:
        raise broken(name, _(UNPACKABLE)) from None
    return ModelFile(name, Format.CGMES, flat.getvalue())


def _read(name: str, content: bytes, *, thorough: bool) -> ModelFile:
    return _cgmes(name, content, thorough) if content.startswith(b"PK") else _ucte(name, content)


def read(name: str, content: bytes) -> ModelFile:
    return _read(name, content, thorough=True)


def format_of(name: str, content: bytes) -> Format:
    """Tell the format, with only the checks that suit a request: a ZIP is not unpacked."""
    return _read(name, content, thorough=False).format
