"""Finds what is wrong in a UCTE-DEF file, and on which line. The solver's reader names none."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.core.i18n import _
from app.core.refusal import Problem, quoted

RULE = "XB A1/model"

_KV = dict(zip("0123456789", (750, 380, 220, 150, 120, 110, 70, 27, 330, 500), strict=True))
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9])?"
_WHOLE = r"[+-]?[0-9]+"


class _Field(NamedTuple):
    name: str
    start: int
    end: int
    pattern: str = _NUMBER
    required: bool = False


_STATUS = _Field("status", 20, 21, "[012789]", True)
_FIELDS = {
    "N": (
        _Field("status", 22, 23, "[01]"),
        _Field("node type", 24, 25, "[0-3]", True),
        _Field("voltage", 26, 32),
        _Field("active load", 33, 40),
        _Field("reactive load", 41, 48),
        _Field("active generation", 49, 56),
        _Field("reactive generation", 57, 64),
        _Field("minimum generation", 65, 72),
        _Field("maximum generation", 73, 80),
        _Field("minimum reactive generation", 81, 88),
        _Field("maximum reactive generation", 89, 96),
    ),
    "L": (
        _STATUS,
        _Field("resistance", 22, 28, required=True),
        _Field("reactance", 29, 35, required=True),
        _Field("susceptance", 36, 44, required=True),
        _Field("current limit", 45, 51, r"\+?[0-9]+"),
    ),
    "T": (
        _STATUS,
        _Field("rated voltage 1", 22, 27, required=True),
        _Field("rated voltage 2", 28, 33, required=True),
        _Field("nominal power", 34, 39),
        _Field("resistance", 40, 46, required=True),
        _Field("reactance", 47, 53, required=True),
        _Field("susceptance", 54, 62),
        _Field("conductance", 63, 69),
        _Field("current limit", 70, 76, r"\+?[0-9]+"),
    ),
    "R": (
        _Field("voltage step", 20, 25),
        _Field("taps", 26, 28, _WHOLE),
        _Field("tap", 29, 32, _WHOLE),
        _Field("voltage", 33, 38),
        _Field("angle step", 39, 44),
        _Field("angle", 45, 50),
        _Field("angle taps", 51, 53, _WHOLE),
        _Field("angle tap", 54, 57, _WHOLE),
        _Field("power", 58, 63),
    ),
}
_BLOCK = re.compile(r"##(C|N|Z(?=[A-Z]{2})|L|TT|T|R|E)")

_Fault = tuple[str, str | None]  # a message, and the column's name


def _field_faults(line: str, block: str) -> Iterator[_Fault]:
    for field in _FIELDS[block]:
        text = line[field.start : field.end].strip()
        place = {"first": field.start + 1, "last": field.end}
        if line[field.start - 1 : field.start].strip() or line[field.end : field.end + 1].strip():
            yield _("The value is not within positions %(first)s to %(last)s.", **place), field.name
            return  # all that follows is shifted too
        if not text and field.required:
            yield _("Positions %(first)s to %(last)s are empty.", **place), field.name
        elif text and not re.fullmatch(field.pattern, text):
            yield _("%(text)s is not a value for this field.", text=quoted(text)), field.name


def _branch_faults(line: str, block: str, nodes: set[str]) -> Iterator[_Fault]:
    first, second = line[:8], line[9:17]
    if unknown := [node for node in (first, second) if node not in nodes]:
        yield _("The node %(node)s is not defined.", node=quoted(unknown[0])), None
    elif first == second:
        yield _("Both ends are the node %(node)s.", node=quoted(first)), None
    elif block == "L" and first[6] != second[6]:
        message = _(
            "The line %(line)s joins %(first)s kV to %(second)s kV. That takes a transformer.",
            line=quoted(line[:19]),
            first=_KV[first[6]],
            second=_KV[second[6]],
        )
        yield message, None


def _record_faults(line: str, block: str, seen: dict[str, set[str]]) -> Iterator[_Fault]:
    name = line[:8] if block == "N" else line[:19]
    names = seen[block if block in "NR" else "L"]  # lines and transformers share their names
    if block == "N" and (len(name) < 8 or name[6] not in _KV):
        message = _(
            "%(node)s is no node code: the seventh of eight characters is a digit.",
            node=quoted(name),
        )
        yield message, None
        return
    if name in names:
        yield _("%(name)s is defined twice.", name=quoted(name)), None
    names.add(name)
    if block != "N":
        yield from _branch_faults(line, block, seen["N"])
    yield from _field_faults(line, block)


def problems(lines: Sequence[str], file: str) -> Iterator[Problem]:
    block = "C"
    seen: dict[str, set[str]] = {"N": set(), "L": set(), "R": set()}
    for number, line in enumerate(lines, 1):
        if found := _BLOCK.match(line):
            block = "N" if found[1] == "Z" else found[1]
        elif line.startswith("##"):
            block = "C"
            message = _("UCTE-DEF has no block %(block)s.", block=quoted(line))
            yield Problem(message, RULE, "file", file, number)
        elif block in _FIELDS and line.strip():
            for message, column in _record_faults(line, block, seen):
                yield Problem(message, RULE, "file", file, number, column)
    if not seen["L"]:
        yield Problem(_("The model has no lines. Is the file complete?"), RULE, "file", file)
