"""Documents are written from nested pairs of name and value, in the schema's order."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import TypeAlias
from xml.sax.saxutils import escape

from app.core import practice
from app.formats.entsoe.codes import EIC_SCHEME, Party

XML = "application/xml"
NAMESPACE = "urn:iec62325.351:tc57wg16:"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Coded:
    eic: str


# An element whose value is None is left out.
Element: TypeAlias = tuple[str, "str | int | Decimal | Coded | list[Element] | None"]


def coded(eic: str | None) -> Coded | None:
    return Coded(eic) if eic else None


def party(prefix: str, who: Party) -> list[Element]:
    return [
        (f"{prefix}_MarketParticipant.mRID", Coded(who.eic)),
        (f"{prefix}_MarketParticipant.marketRole.type", who.role),
    ]


def to_the_second(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def interval(start: datetime, end: datetime) -> list[Element]:
    ends = {"start": start, "end": end}
    return [(name, f"{at.astimezone(UTC):%Y-%m-%dT%H:%MZ}") for name, at in ends.items()]


def reason(code: str, text: str | None = None) -> Element:
    return "Reason", [("code", code), ("text", text[:512] if text else None)]


def _text(value: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", value))


def _write(lines: list[str], elements: Iterable[Element], indent: str) -> None:
    for name, value in elements:
        if isinstance(value, list):
            lines.append(f"{indent}<{name}>")
            _write(lines, value, indent + "  ")
            lines.append(f"{indent}</{name}>")
        elif isinstance(value, Coded):
            lines.append(f'{indent}<{name} codingScheme="{EIC_SCHEME}">{_text(value.eic)}</{name}>')
        elif isinstance(value, str):
            lines.append(f"{indent}<{name}>{_text(value)}</{name}>")
        elif value is not None:
            lines.append(f"{indent}<{name}>{Decimal(value):f}</{name}>")


def write(root: str, namespace: str, elements: Iterable[Element]) -> bytes:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f'<{root} xmlns="{NAMESPACE}{namespace}">']
    if practice.is_marking():
        lines.insert(1, f"<!-- {practice.MARK} -->")
    _write(lines, elements, "  ")
    return "\n".join([*lines, f"</{root}>\n"]).encode()
