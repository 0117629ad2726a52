"""A grid model loaded into pypowsybl, with its inventory, limits and topology."""

import io
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import networkx
import pypowsybl

from app.core.i18n import _
from app.core.refusal import quoted
from app.grid.method.choices import Remedy, Switching
from app.grid.method.inventory import Element, ElementKind, Generator, Inventory, Node
from app.grid.method.model_files import Format, ModelFile, broken

SOLVER = f"pypowsybl {pypowsybl.__version__}"

_NO_LIMIT_MW = 9999  # what the reader of UCTE-DEF puts for a generator's missing limit
_HALVES = ["boundary_line1_id", "boundary_line2_id"]
_SIDES = ("ONE", "TWO", "THREE")


def rows(frame: Any) -> Iterator[Any]:
    """A data frame's rows, with its index as ordinary fields."""
    yield from frame.reset_index().itertuples(index=False)


def _known(value: float, below: float = math.inf) -> float | None:
    return value if abs(value) < below else None  # NaN is not below anything


def _load(file: ModelFile) -> pypowsybl.network.Network:
    if file.format is Format.CGMES:
        return pypowsybl.network.load_from_binary_buffer(io.BytesIO(file.content))
    return pypowsybl.network.load_from_string("model.uct", file.content.decode())


class Model:
    def __init__(self, file: ModelFile) -> None:
        try:
            self.network = _load(file)
        except pypowsybl.PyPowsyblError as error:
            message = _("The model cannot be read: %(cause)s", cause=quoted(str(error), 300))
            raise broken(file.name, message) from None
        self._buses: dict[str, tuple[str, ...]] = {}  # at each element's ends
        self._tie_limits: list[Any] = []  # the current limits of tie lines' halves
        self.limits = self._read_limits()
        self.nodes = {node.id: node for node in self._read_nodes()}
        self._elements = tuple(self._read_elements())
        if not any(element.closed for element in self._elements):
            raise broken(file.name, _("The model has no lines. Is the file complete?"))
        self.inventory = Inventory(
            tuple(self.nodes.values()),
            self._elements,
            tuple(self._read_generators()),
            self._read_loads(),
        )

    def _read_limits(self) -> dict[str, dict[tuple[str, str], float]]:
        """Each element's permanent limits, by side and kind."""
        halves = {
            half: (tie.id, side)
            for tie in rows(self.network.get_tie_lines(attributes=_HALVES))
            for half, side in ((tie.boundary_line1_id, "ONE"), (tie.boundary_line2_id, "TWO"))
        }
        limits: dict[str, dict[tuple[str, str], float]] = defaultdict(dict)
        for limit in rows(self.network.get_loading_limits()):
            if limit.acceptable_duration == -1 and 0 < limit.value < 1e100:
                element, side = halves.get(limit.element_id, (limit.element_id, limit.side))
                limits[element][side, limit.type] = limit.value
                if limit.element_id in halves and limit.type == "CURRENT":
                    self._tie_limits.append(limit)
        return dict(limits)

    def _read_nodes(self) -> Iterator[Node]:
        countries = {s.id: s.country for s in rows(self.network.get_substations())}
        for level in rows(self.network.get_voltage_levels()):
            low, high = _known(level.low_voltage_limit), _known(level.high_voltage_limit)
            country = countries.get(level.substation_id, "")
            yield Node(level.id, level.name, country, level.nominal_v, low or None, high or None)

    def _element(self, row: Any, kind: ElementKind, ends: Sequence[str], name: str) -> Element:
        if kind is ElementKind.SWITCH:
            nodes, closed = [self.nodes[row.voltage_level_id]] * 2, not row.open
        else:
            nodes = [self.nodes[getattr(row, f"voltage_level{end}_id")] for end in ends]
            closed = sum(getattr(row, f"connected{end}") for end in ends) >= 2
        self._buses[row.id] = tuple(
            getattr(row, f"bus_breaker_bus{end}_id")
            for end in ends
            if not closed or getattr(row, f"connected{end}", True)
        )
        return Element(
            row.id,
            name,
            kind,
            tuple(node.id for node in nodes),
            tuple(node.country for node in nodes),
            max(node.kv for node in nodes),
            bool(closed),
            row.id in self.limits,
        )

    def _read_places(self) -> dict[str, str]:
        """The geographical names that UCTE-DEF gives its nodes."""
        buses = rows(self.network.get_bus_breaker_view_buses(all_attributes=True))
        return {bus.id: getattr(bus, "geographicalName", "").strip() for bus in buses}

    def _name_by_ends(self, row: Any, places: dict[str, str]) -> str:
        """Name a branch by its ends, voltage and order code, as UCTE-DEF seldom gives a name."""
        ends = places.get(row.bus_breaker_bus1_id, ""), places.get(row.bus_breaker_bus2_id, "")
        if not all(ends):
            return ""
        levels = {self.nodes[row.voltage_level1_id].kv, self.nodes[row.voltage_level2_id].kv}
        kv = "/".join(f"{level:g}" for level in sorted(levels, reverse=True))
        return f"{' – '.join(dict.fromkeys(ends))}, {kv} kV, {row.id[-1]}"

    def _read_elements(self) -> Iterator[Element]:
        network = self.network
        named = network.get_lines, network.get_2_windings_transformers, network.get_tie_lines
        names = {row.id: row.name for read in named for row in rows(read(attributes=["name"]))}
        places = self._read_places()
        for row in rows(network.get_branches(all_attributes=True)):
            kind = ElementKind.LINE if row.type.endswith("LINE") else ElementKind.TRANSFORMER
            yield self._element(row, kind, "12", names[row.id] or self._name_by_ends(row, places))
        for row in rows(network.get_3_windings_transformers(all_attributes=True)):
            yield self._element(row, ElementKind.TRANSFORMER, "123", row.name)
        for row in rows(network.get_switches(all_attributes=True)):
            if row.retained:
                yield self._element(row, ElementKind.SWITCH, "12", row.name)

    def _read_generators(self) -> Iterator[Generator]:
        wanted = [
            "voltage_level_id",
            "bus_breaker_bus_id",
            "connected",
            "target_p",
            "min_p",
            "max_p",
        ]
        for row in rows(self.network.get_generators(attributes=wanted)):
            stopped = row.target_p == 0 and row.min_p > 0
            if row.connected and not stopped and row.bus_breaker_bus_id in self._main:
                yield Generator(
                    row.id,
                    self.nodes[row.voltage_level_id].country,
                    row.target_p,
                    _known(row.min_p, _NO_LIMIT_MW),
                    _known(row.max_p, _NO_LIMIT_MW),
                )

    def _read_loads(self) -> dict[str, float]:
        loads: dict[str, float] = defaultdict(float)
        for row in rows(self.network.get_loads(attributes=["voltage_level_id", "connected", "p0"])):
            loads[self.nodes[row.voltage_level_id].country] += row.p0 if row.connected else 0
        return dict(loads)

    def _graph(self, closed: Sequence[str]) -> Any:
        """A graph whose vertices are buses and elements, which suits parallel lines too."""
        return networkx.Graph(((name,), bus) for name in closed for bus in self._buses[name])

    @cached_property
    def _main(self) -> Any:
        graph = self._graph([element.id for element in self._elements if element.closed])
        return graph.subgraph(max(networkx.connected_components(graph), key=len)).copy()

    @cached_property
    def splitting(self) -> set[str]:
        """The elements whose outage would cut a part of the grid off."""
        cuts = networkx.articulation_points(self._main)
        return {element_id for element_id, *_rest in (v for v in cuts if isinstance(v, tuple))}

    def reduce_tie_limits(self, factor: float) -> None:
        """Scale the limits of lines through an X-node, which an analysis's reductions skip."""
        if self._tie_limits:
            keys = "element_id", "side", "type", "acceptable_duration", "group_name"
            named = {key: [getattr(limit, key) for limit in self._tie_limits] for key in keys}
            values = [limit.value * factor for limit in self._tie_limits]
            self.network.update_loading_limits(None, value=values, **named)

    def meets_at_x_node(self, element: str) -> bool:
        return element in self.network.get_tie_lines(attributes=_HALVES).index

    def is_energised(self, element: str) -> bool:
        return (element,) in self._main

    def is_split_by(self, outage: str, remedies: Sequence[Remedy]) -> bool:
        graph = self._main.copy()
        graph.update(self._graph([r.element for r in remedies if r.action is Switching.CLOSE]))
        opened = [r.element for r in remedies if r.action is Switching.OPEN]
        graph.remove_nodes_from((name,) for name in (outage, *opened))
        return not networkx.is_connected(graph)

    def limit_mw(self, element: Element) -> float:
        """The element's tightest limit, with a current taken at nominal voltage."""
        kv = {side: self.nodes[n].kv for side, n in zip(_SIDES, element.nodes, strict=False)}
        return min(
            value * math.sqrt(3) * kv[side] / 1000 if kind == "CURRENT" else value
            for (side, kind), value in self.limits[element.id].items()
        )
