"""What a grid model holds, as far as a study's choices refer to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from app.core.countries import NORTH_MACEDONIA
from app.core.i18n import N_, Labelled

MAX_NAMED_LINES = 1000


def named(element: str | None, names: Mapping[str, str]) -> str | None:
    return f"{names[element]} ({element})" if element and element in names else element


def named_lines(elements: Sequence[str], names: Mapping[str, str]) -> str:
    """List elements one a line. A long list has no names, so that a form can still send it back."""
    known = names if len(elements) <= MAX_NAMED_LINES else {}
    return "\n".join((named(each, known) or each).replace("\n", " ") for each in elements)


class ElementKind(Labelled):
    LINE = "line", N_("Line")
    TRANSFORMER = "transformer", N_("Transformer")
    SWITCH = "switch", N_("Switch")


@dataclass(frozen=True, slots=True)
class Node:
    """One voltage level of a substation. Voltage limits belong to it."""

    id: str
    name: str
    country: str
    kv: float  # nominal: UCTE-DEF calls the 400 kV grid 380
    low_kv: float | None
    high_kv: float | None


@dataclass(frozen=True, slots=True)
class Element:
    id: str
    name: str
    kind: ElementKind
    nodes: tuple[str, ...]
    countries: tuple[str, ...]  # of each end
    kv: float  # of the highest end
    closed: bool
    has_limit: bool

    @property
    def is_tie(self) -> bool:
        return self.closed and len(self.countries) == 2 and len(set(self.countries) - {""}) == 2


@dataclass(frozen=True, slots=True)
class Generator:
    id: str
    country: str
    mw: float
    min_mw: float | None
    max_mw: float | None


@dataclass(frozen=True)
class Inventory:
    nodes: tuple[Node, ...]
    elements: tuple[Element, ...]
    generators: tuple[Generator, ...]  # those that run, in the main part of the grid
    load_mw: dict[str, float]  # by country

    @cached_property
    def countries(self) -> list[str]:
        return sorted({node.country for node in self.nodes} - {""})

    @cached_property
    def by_id(self) -> dict[str, Element]:
        return {element.id: element for element in self.elements}

    @cached_property
    def branches(self) -> list[Element]:
        """The lines and transformers in service: all that can fail or be overloaded."""
        return [e for e in self.elements if e.closed and e.kind is not ElementKind.SWITCH]

    @cached_property
    def ties(self) -> list[Element]:
        return [element for element in self.branches if element.is_tie]

    @cached_property
    def names(self) -> dict[str, str]:
        """What the model calls its elements and nodes, where that says more than the identifier."""
        every: list[Element | Node] = [*self.elements, *self.nodes]
        return {each.id: each.name for each in every if each.name not in ("", each.id)}

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], str]:
        ids = [*self.by_id, *(node.id for node in self.nodes)]
        with_names = {named(each, self.names) or each: each for each in ids}
        spellings = with_names | {each: each for each in ids}
        return {tuple(text.split()): each for text, each in spellings.items()}

    def spelled(self, name: str) -> str:
        """Find the identifier that a person means, given alone or as `named` writes it.

        UCTE-DEF pads its codes with spaces, which do not survive copying and typing.
        """
        return name if name in self.by_id else self._by_words.get(tuple(name.split()), name)

    def default_list(self) -> list[str]:
        """The outages, and the monitored elements, that the rules name (XB A1/lists).

        They say nothing of a model without North Macedonia, so there every branch is taken.
        """
        if NORTH_MACEDONIA not in self.countries:
            return [element.id for element in self.branches]
        near = {c for tie in self.ties if NORTH_MACEDONIA in tie.countries for c in tie.countries}

        def is_listed(line: Element) -> bool:
            if NORTH_MACEDONIA in line.countries and (line.kv >= 380 or 100 <= line.kv <= 123):
                return True
            return line.is_tie and line.kv >= 220 and not near.isdisjoint(line.countries)

        return [e.id for e in self.branches if e.kind is ElementKind.LINE and is_listed(e)]
