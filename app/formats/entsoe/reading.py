"""The one reader of XML from outside.

Nothing is fetched, and no entity or default attribute of a DOCTYPE takes effect. Elements are known
by their local names, whatever the namespace's version or prefix.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, TypeVar

from lxml import etree

from app.core.i18n import ENGLISH, _, current_language, per_reader
from app.core.refusal import Problem, Refusal, quoted
from app.formats import numbers
from app.formats.dates import FIRST_YEAR, LAST_YEAR
from app.formats.entsoe.codes import ReasonCode

T = TypeVar("T")

MAX_BYTES = 4 * 1024**2
MAX_ELEMENTS = 200_000
MAX_DEPTH = 12
MAX_ID_LENGTH = 60

_DECIMAL = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})", re.ASCII)
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)", re.ASCII)


class Rejection(Refusal):
    """A refusal that knows its reason code, and its time series, for the acknowledgement."""

    def __init__(
        self,
        message: str | Problem,
        code: ReasonCode = ReasonCode.UNREADABLE,
        *,
        rule: str | None = None,
        series: str | None = None,
    ) -> None:
        super().__init__(message, rule=rule)
        self.code, self.series = code, series


def local_name(element: etree._Element) -> str:
    return element.tag.rpartition("}")[2]


def parse_decimal(text: str) -> Decimal:
    """XML has one way to write a number, so `1.087` is never a thousand."""
    if not _DECIMAL.fullmatch(text):
        raise ValueError(_("%(text)s is not a number like 12.5.", text=quoted(text)))
    return numbers.within_digits(Decimal(text))


def parse_instant(text: str) -> datetime:
    try:
        if _INSTANT.fullmatch(text) and FIRST_YEAR <= int(text[:4]) <= LAST_YEAR:
            return datetime.fromisoformat(text).astimezone(UTC)
    except ValueError:
        pass
    raise ValueError(_("%(text)s is not a time like 2027-03-31T22:00Z.", text=quoted(text)))


def parse_id(text: str) -> str:
    if len(text) > MAX_ID_LENGTH or not text.isprintable():
        raise ValueError(_("It takes one line of at most %(n)s characters.", n=MAX_ID_LENGTH))
    return text


def counting_to(limit: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= limit:
            raise ValueError(
                _("%(text)s is not a number from 1 to %(limit)s.", text=quoted(text), limit=limit)
            )
        return int(text)

    return parse


@dataclass(frozen=True, slots=True)
class Node:
    """An element. Several names for one child are its spellings in different versions."""

    element: etree._Element

    @property
    def name(self) -> str:
        return local_name(self.element)

    @property
    def text(self) -> str:
        """ESS keeps a value in the attribute `v`."""
        if len(self.element):
            raise self.rejection(_("It must hold a value, not other elements."))
        return (self.element.get("v") or self.element.text or "").strip()

    def rejection(self, cause: str, code: ReasonCode = ReasonCode.UNREADABLE) -> Rejection:
        place = {"line": self.element.sourceline, "element": self.name[:80]}
        return Rejection(_("Line %(line)s, %(element)s: %(cause)s", cause=cause, **place), code)

    def children(self, *names: str) -> list["Node"]:
        return [Node(child) for child in self.element if local_name(child) in names]

    def optional_child(self, *names: str) -> "Node | None":
        found = self.children(*names)
        if len(found) > 1:
            raise found[1].rejection(_("It is given twice."))
        return found[0] if found else None

    def child(self, *names: str) -> "Node":
        if (found := self.optional_child(*names)) is None:
            raise self._lacks(names)
        return found

    def _lacks(self, names: tuple[str, ...]) -> Rejection:
        return self.rejection(_("It lacks %(name)s.", name=" / ".join(names)), ReasonCode.MISSING)

    def optional(
        self, parse: Callable[[str], T], *names: str, code: ReasonCode = ReasonCode.UNREADABLE
    ) -> T | None:
        found = self.optional_child(*names)
        if found is None or not (text := found.text):
            return None
        try:
            return parse(text)
        except ValueError as error:
            raise found.rejection(str(error), code) from None

    def value(
        self, parse: Callable[[str], T], *names: str, code: ReasonCode = ReasonCode.UNREADABLE
    ) -> T:
        if (value := self.optional(parse, *names, code=code)) is None:
            raise self._lacks(names)
        return value

    def holds_only(self, names: Collection[str]) -> None:
        """A misspelt series, period or point would otherwise be left out in silence."""
        for child in self.element:
            if local_name(child) not in names:
                raise Node(child).rejection(_("There is no such element in %(it)s.", it=self.name))


@per_reader
def _not_well_formed(cause: str, line: int, column: int) -> str:
    """The parser words its cause in English only."""
    if current_language() != ENGLISH:
        cause = _("see line %(line)s, character %(column)s", line=line, column=column)
    return _("This is not well-formed XML: %(cause)s.", cause=cause)


def _parsed(data: bytes) -> etree._Element:
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        cause = " ".join(str(error.msg).split())[:200]
        raise Rejection(_not_well_formed(cause, *error.position)) from None
    # ESS messages name a DTD. Beside one, the parser only warns of an unknown entity, and drops it.
    facts: Any = root.getroottree().docinfo
    log: Any = parser.error_log
    declared = facts.internalDTD is not None and facts.internalDTD.entities()
    if declared or any(entry.type_name == "WAR_UNDECLARED_ENTITY" for entry in log):
        raise Rejection(_("A document cannot declare or use entities of its own."))
    facts.clear()  # or a missing attribute would be read as its default in the DOCTYPE
    return root


def read(data: bytes, *expected: str) -> Node:
    """The root, which must have one of the expected names."""
    if len(data) > MAX_BYTES:
        raise Rejection(_("A document has at most %(limit)s MB.", limit=MAX_BYTES // 1024**2))
    root = Node(_parsed(data))
    if root.element.xpath(f"count(//*) > {MAX_ELEMENTS}"):
        raise Rejection(_("A document has at most %(limit)s elements.", limit=MAX_ELEMENTS))
    if root.element.xpath("boolean(" + "/*" * (MAX_DEPTH + 1) + ")"):
        raise Rejection(_("Elements are nested more than %(limit)s deep.", limit=MAX_DEPTH))
    if root.name not in expected:
        names = {"found": quoted(root.name, 60), "expected": ", ".join(expected)}
        raise Rejection(_("%(found)s is not read here. Send one of: %(expected)s.", **names))
    return root
