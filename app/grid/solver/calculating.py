"""Inspect a model, or study one direction of it. Only the model and the choices decide."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from app.core.i18n import _
from app.core.refusal import Refusal
from app.grid.method import capacity, search
from app.grid.method.choices import Choices, check
from app.grid.method.keys import Shift
from app.grid.method.readings import Analysis, Reading, worst_of_each
from app.grid.method.results import MAX_READINGS, Curve, Inspection, Result
from app.grid.method.search import Confirmation, Edge
from app.grid.solver import sensitivities
from app.grid.solver.model import SOLVER, Model
from app.grid.solver.security import Security

CURVES = 5

# Gets an estimate in percent, and the shift being tried. It may raise, to stop the calculation.
Progress = Callable[[int, int], None]


def _unheeded(_percent: int, _shift_mw: int) -> None:
    pass


class _Estimate:
    """Turns the solver's pulses into reports of progress."""

    def __init__(self, progress: Progress, full_analyses: float, search_percent: int = 100) -> None:
        self._progress, self._full_analyses = progress, full_analyses
        self._search_percent, self._done = search_percent, 0.0
        self._confirmed_percent = 0

    def pulse(self, shift_mw: int, part: float) -> None:
        """The number of analyses is not known beforehand, so the estimate slows near its end."""
        done = self._done = self._done + max(part, 0.05) / self._full_analyses
        searched = int(self._search_percent * (done if done < 0.8 else 1 - 0.16 / done))
        self._progress(searched + self._confirmed_percent, shift_mw)

    def confirmed(self, part: float) -> None:
        self._confirmed_percent = int((100 - self._search_percent) * part)


def inspect(model: Model, progress: Progress = _unheeded) -> Inspection:
    listed = tuple(model.inventory.default_list())
    pulse = _Estimate(progress, 1).pulse
    base = Security(model, Choices((), (), listed, listed), None, pulse).analyse(0)
    if not base.converges:
        return Inspection(model.inventory, False, (), ())
    exchanges = capacity.exchanges(model.inventory.ties, base.tie_flows_mw)
    violations = worst_of_each(base.violations)[:MAX_READINGS]
    return Inspection(model.inventory, True, tuple(exchanges), tuple(violations))


def _curves(
    security: Security, edge_mw: int, loaded: Sequence[Reading], most_mw: int
) -> list[Curve]:
    """The most loaded elements' loadings, from no shift to a little beyond the edge."""
    outages = list(dict.fromkeys(reading.outage for reading in loaded if reading.outage))
    points: dict[str, list[tuple[int, float]]] = {r.element: [] for r in loaded if r.element}
    states = {(r.element, outage) for r in loaded for outage in (r.outage, None)}
    steps = {min(max(edge_mw, 4) * quarter // 4, most_mw) for quarter in range(6)}
    for shift_mw in sorted(steps | {edge_mw}):
        readings = security.analyse(shift_mw, outages, near=0.001).readings
        for reading in worst_of_each(r for r in readings if (r.element, r.outage) in states):
            if reading.element and reading.is_thermal:
                points[reading.element].append((shift_mw, 100 * reading.value / reading.limit))
    return [Curve(element, tuple(found)) for element, found in points.items() if found]


def _most_loaded(security: Security, edge: Analysis) -> list[Reading]:
    readings = edge.readings
    if len({r.element for r in readings if r.is_thermal}) < CURVES:  # few are near their limits
        outages = list(dict.fromkeys(r.outage for r in readings if r.outage))
        readings = security.analyse(edge.shift_mw, outages, near=0.001).readings
    return [reading for reading in worst_of_each(readings) if reading.is_thermal][:CURVES]


def _names(model: Model, readings: Sequence[Reading], others: Sequence[str]) -> dict[str, str]:
    mentioned = {*others, *(name for each in readings for name in (each.element, each.outage))}
    return {key: name for key, name in model.inventory.names.items() if key in mentioned}


def _confirm(
    security: Security, base: Analysis, edge: Edge, confirmation: Confirmation, estimate: _Estimate
) -> Edge:
    def passed(shift_mw: int) -> None:
        confirmation.secure_mw = shift_mw
        estimate.confirmed(shift_mw / edge.secure.shift_mw)

    since = security.analyse(confirmation.secure_mw) if confirmation.secure_mw else base
    return search.confirmed(security, edge, since if since.is_secure else base, passed)


def _without_value(
    model: Model, choices: Choices, security: Security, readings: Sequence[Reading]
) -> Result:
    """The part of a result that an insecure base case has too."""
    shown = tuple(worst_of_each(readings)[:MAX_READINGS])
    return Result(
        capacity=None,
        limiting=None,
        theoretical=False,
        readings=shown,
        curves=(),
        skipped_outages=tuple(security.skipped),
        without_limit=tuple(name for name in choices.monitored if name not in model.limits),
        solver=SOLVER,
        names=_names(model, shown, security.skipped),
        default_bands=tuple(sorted(security.default_bands, key=lambda band: -band.nominal_kv)),
        without_voltage_limit=tuple(security.without_voltage_limit),
    )


def study(
    model: Model,
    choices: Choices,
    progress: Progress = _unheeded,
    *,
    step_mw: int | None = None,
    confirmation: Confirmation | None = None,
    with_curves: bool = False,
) -> Result:
    """Find one direction's capacity by the fast search or, with `step_mw`, the stepwise one.

    With a `confirmation`, the fast search's value is then confirmed step by step.
    """
    inventory = model.inventory
    check(inventory, choices)
    shift = Shift(inventory, choices)
    estimate = _Estimate(progress, 100 if step_mw else 3, 10 if confirmation else 100)
    security = Security(model, choices, shift, estimate.pulse)
    try:
        base = security.analyse(0)
        if not base.converges:
            message = _("The load flow of the base case does not converge, so there is no value.")
            raise Refusal(message, rule="XB A1/shift")
        if not base.is_secure:
            return _without_value(model, choices, security, base.violations)
        if step_mw:
            edge = search.stepwise(security, base, shift.ceiling_mw, step_mw)
        else:
            forecast = sensitivities.forecast(model, choices, security, shift)
            edge = search.fast(security, base, shift.ceiling_mw, forecast, shift.turns_mw)
            if confirmation:
                edge = _confirm(security, base, edge, confirmation, estimate)
        edge_mw, curves = edge.secure.shift_mw, []
        if with_curves:
            loaded = _most_loaded(security, edge.secure)
            curves = _curves(security, edge_mw, loaded, shift.ceiling_mw)
    finally:
        security.move_to(0)  # the model can serve another study
    before, after = (
        capacity.exchanges(inventory.ties, a.tie_flows_mw) for a in (base, edge.secure)
    )
    result = _without_value(model, choices, security, edge.secure.readings)
    remedies = security.remedies_needed(edge_mw)
    switched = [name for remedy in remedies for name in (remedy.outage, remedy.element)]
    return replace(
        result,
        capacity=capacity.capacity(choices, edge_mw, before, after),
        limiting=edge.breach,
        theoretical=shift.is_theoretical(edge_mw),
        curves=tuple(curves),
        names=result.names | _names(model, [edge.breach] if edge.breach else [], switched),
        without_outage=not security.outages,
        remedies_used=remedies,
        confirmed_step_mw=step_mw or (search.STEP_MW if confirmation else None),
    )
