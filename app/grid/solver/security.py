"""pypowsybl's security analysis of one model, at any shift.

The solver reports only violations. So it is given tighter limits than the true ones, and what it
reports is then held against the true ones here. That shows what is near its limit, at little cost.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from pypowsybl import loadflow, security

from app.core.i18n import _
from app.core.refusal import Refusal, quoted
from app.grid.method.choices import DEFAULT_BANDS, Choices, LoadFlow, Remedy, Switching, VoltageBand
from app.grid.method.inventory import ElementKind, Node
from app.grid.method.keys import Shift
from app.grid.method.readings import Analysis, Limit, Reading, worst_first
from app.grid.solver.model import Model, rows

BATCH = 400  # outages between two reports of progress

_SOLVED = ("CONVERGED", "NO_IMPACT")
_NEAR_LOADING = 0.7
_NEAR_VOLTAGE = 0.015

Pulse = Callable[[int, float], None]  # gets the shift, and which part of a full analysis is done


def _excess(readings: Iterable[Reading]) -> float:
    return max((reading.excess for reading in readings), default=-math.inf)


class Security:
    def __init__(self, model: Model, choices: Choices, shift: Shift | None, pulse: Pulse) -> None:
        self._model, self._choices, self._shift, self._pulse = model, choices, shift, pulse
        self.skipped = [name for name in choices.outages if name in model.splitting]
        self.outages = [
            name
            for name in choices.outages
            if name not in model.splitting and model.is_energised(name)
        ]
        closed = (remedy.element for remedy in choices.remedies if remedy.action is Switching.CLOSE)
        self._monitored = {*choices.monitored, *closed}
        self._aside = {(aside.element, aside.outage) for aside in choices.set_aside}
        self.default_bands: list[VoltageBand] = []
        self.without_voltage_limit: list[str] = []
        self._voltages = self._watch_voltages() if choices.load_flow is LoadFlow.AC else {}
        self._rescued_from: dict[
            str, int
        ] = {}  # by outage, the least shift that needs its remedies
        self._remedies: dict[str, list[Remedy]] = defaultdict(list)
        for remedy in choices.remedies:
            self._remedies[remedy.outage].append(remedy)
            if remedy.action is Switching.CLOSE and model.meets_at_x_node(remedy.element):
                message = _(  # the solver would take the action, and leave the line open
                    "A remedial action cannot close %(line)s, a tie line through an X-node. "
                    "Upload a model in which it is in service.",
                    line=quoted(remedy.element, 80),
                )
                raise Refusal(message, rule="XB A1/remedial", field="remedies")
        for outage, remedies in self._remedies.items():
            if model.is_split_by(outage, remedies):
                message = _(
                    "The outage of %(outage)s with its remedial actions would split the grid.",
                    outage=quoted(outage, 80),
                )
                raise Refusal(message, rule="XB A1/remedial", field="remedies")

    def _band_at(self, node: Node) -> tuple[float | None, float | None]:
        """The node's lowest and highest voltage: the study's, the model's, or else the default."""
        for band in self._choices.voltage_bands:
            if band.nominal_kv == node.kv:
                return band.low_kv, band.high_kv
        if node.low_kv or node.high_kv:
            return node.low_kv, node.high_kv
        for band in DEFAULT_BANDS:
            if band.nominal_kv == node.kv:
                if band not in self.default_bands:
                    self.default_bands.append(band)
                return band.low_kv, band.high_kv
        self.without_voltage_limit.append(node.id)
        return None, None

    def _watch_voltages(self) -> dict[tuple[str, Limit], float]:
        """Have the solver report voltages at the monitored elements' ends. Returns their limits."""
        ends = {n for name in self._monitored for n in self._model.inventory.by_id[name].nodes}
        limits, tighter = {}, {}
        for node in (self._model.nodes[name] for name in sorted(ends)):
            low, high = self._band_at(node)
            if low or high:
                low, high = low or node.kv / 100, high or node.kv * 100
                limits[node.id, Limit.LOW_VOLTAGE], limits[node.id, Limit.HIGH_VOLTAGE] = low, high
                near = min(_NEAR_VOLTAGE * node.kv, (high - low) / 3)
                tighter[node.id] = low + near, high - near
        if tighter:
            update, names = self._model.network.update_voltage_levels, list(tighter)
            update(id=names, low_voltage_limit=[0.0] * len(names))  # never above the high one
            update(id=names, high_voltage_limit=[high for _low, high in tighter.values()])
            update(id=names, low_voltage_limit=[low for low, _high in tighter.values()])
        return limits

    def counts(self, element: str, outage: str | None) -> bool:
        """Whether the element's limits hold under this outage, not being set aside."""
        return (element, None) not in self._aside and (element, outage) not in self._aside

    def _true_limit(self, violation: Any, kind: Limit) -> float | None:
        name = violation.subject_id
        if name not in self._monitored or kind in (Limit.LOW_VOLTAGE, Limit.HIGH_VOLTAGE):
            return self._voltages.get((name, kind))
        return self._model.limits.get(name, {}).get((violation.side.name, kind.name))

    def _readings(self, state: Any, outage: str | None) -> list[Reading]:
        if state.status.name not in _SOLVED:
            return [Reading(Limit.CONVERGENCE, None, outage)]
        found = []
        for violation in state.limit_violations:
            kind, name = Limit.__members__.get(violation.limit_type.name), violation.subject_id
            if kind and self.counts(name, outage) and (limit := self._true_limit(violation, kind)):
                found.append(Reading(kind, name, outage, violation.value, limit))
        return found

    def _add_remedies(self, analysis: Any, outage: str) -> None:
        actions = {f"{outage}/{n}": remedy for n, remedy in enumerate(self._remedies[outage])}
        for name, remedy in actions.items():
            opening = remedy.action is Switching.OPEN
            if self._model.inventory.by_id[remedy.element].kind is ElementKind.SWITCH:
                analysis.add_switch_action(name, remedy.element, opening)
            else:
                analysis.add_terminals_connection_action(name, remedy.element, opening=opening)
        analysis.add_operator_strategy(outage, outage, list(actions))

    def _parameters(self, shift_mw: int) -> security.Parameters:
        beyond_limits = self._shift and self._shift.is_theoretical(shift_mw)
        return security.Parameters(
            # Generators beyond their limits must still share the change in losses.
            loadflow.Parameters(
                provider_parameters={"useActiveLimits": "false"} if beyond_limits else {}
            ),
            # By default, an outage that adds under 10% to a reported flow goes unreported.
            security.IncreasedViolationsParameters(0, 0, 0, 0, 0),
            provider_parameters={"contingencyPropagation": "false"},
        )

    def _run(self, shift_mw: int, outages: Sequence[str], near: float, ties: list[str]) -> Any:
        analysis = security.create_analysis()
        analysis.add_single_element_contingencies(list(outages))
        analysis.add_limit_reductions(
            limit_type="CURRENT", permanent=True, temporary=True, value=near
        )
        if ties:
            analysis.add_precontingency_monitored_elements(branch_ids=ties)
        for outage in outages:
            if outage in self._remedies:
                self._add_remedies(analysis, outage)
        run = analysis.run_dc if self._choices.load_flow is LoadFlow.DC else analysis.run_ac
        return run(self._model.network, self._parameters(shift_mw))

    def _after_outages(
        self, result: Any, outages: Sequence[str], shift_mw: int
    ) -> Iterator[Reading]:
        """The readings under each outage. Its remedial actions are taken only where they help."""
        states, remedied = result.post_contingency_results, result.operator_strategy_results
        for outage in outages:
            readings = [Reading(Limit.CONVERGENCE, None, outage)]
            if outage in states:
                readings = self._readings(states[outage], outage)
            if outage in remedied:
                helped = self._readings(remedied[outage], outage)
                if _excess(helped) <= 0 < _excess(readings):
                    least = self._rescued_from.get(outage, shift_mw)
                    self._rescued_from[outage] = min(least, shift_mw)
                readings = min(readings, helped, key=_excess)
            yield from readings

    def remedies_needed(self, shift_mw: int) -> tuple[Remedy, ...]:
        """The remedial actions without which this shift, or a smaller one analysed, is insecure."""
        needed = {outage for outage, least in self._rescued_from.items() if least <= shift_mw}
        return tuple(remedy for remedy in self._choices.remedies if remedy.outage in needed)

    def move_to(self, shift_mw: int) -> None:
        if self._shift:
            targets = self._shift.targets(shift_mw)
            self._model.network.update_generators(id=list(targets), target_p=list(targets.values()))

    def analyse(
        self, shift_mw: int, outages: Sequence[str] | None = None, near: float = _NEAR_LOADING
    ) -> Analysis:
        """Analyse one shift under these outages, by default all.

        Loadings below `near` are left out, and so is what an outage makes no worse.
        """
        self.move_to(shift_mw)
        self._model.reduce_tie_limits(near)
        ties = [tie.id for tie in self._model.inventory.ties] if outages is None else []
        outages = self.outages if outages is None else outages
        readings: list[Reading] = []
        flows: dict[str, float] = {}
        for start in range(0, len(outages) or 1, BATCH):
            batch = outages[start : start + BATCH]
            result = self._run(shift_mw, batch, near, [] if start else ties)
            self._pulse(shift_mw, len(batch) / max(len(self.outages), 1))
            if result.pre_contingency_result.status.name != "CONVERGED":
                return Analysis(shift_mw, [Reading(Limit.CONVERGENCE, None, None)])
            if not start:
                readings += self._readings(result.pre_contingency_result, None)
            if ties and not start:
                # At the middle of the line, so that each side bears half the loss.
                middles = (
                    (row.branch_id, (row.p1 - row.p2) / 2) for row in rows(result.branch_results)
                )
                flows = {name: mw for name, mw in middles if math.isfinite(mw)}
            readings += self._after_outages(result, batch, shift_mw)
        return Analysis(shift_mw, worst_first(readings), flows)
