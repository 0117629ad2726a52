"""Inspect a model, or study one direction of it. Only the model and the choices decide."""

from collections.abc import Callable, Sequence

from app.core.i18n import _
from app.core.refusal import Refusal
from app.grid.method import capacity, search
from app.grid.method.choices import Choices, check
from app.grid.method.keys import Shift
from app.grid.method.readings import Analysis, Reading, worst_of_each
from app.grid.method.results import MAX_READINGS, Curve, Inspection, Result
from app.grid.solver import sensitivities
from app.grid.solver.model import SOLVER, Model
from app.grid.solver.security import Pulse, Security

CURVES = 5

# Gets an estimate in percent, and the shift being tried. It may raise, to stop the calculation.
Progress = Callable[[int, int], None]


def _unheeded(_percent: int, _shift_mw: int) -> None:
    pass


def _pulse(progress: Progress, full_analyses: float) -> Pulse:
    """How many analyses it takes is not known beforehand, so the estimate slows near its end."""
    done = 0.0

    def pulse(shift_mw: int, part: float) -> None:
        nonlocal done
        done += max(part, 0.05) / full_analyses
        progress(int(100 * (done if done < 0.8 else 1 - 0.16 / done)), shift_mw)

    return pulse


def inspect(model: Model, progress: Progress = _unheeded) -> Inspection:
    listed = tuple(model.inventory.default_list())
    base = Security(model, Choices((), (), listed, listed), None, _pulse(progress, 1)).analyse(0)
    if not base.converges:
        return Inspection(model.inventory, False, (), ())
    exchanges = capacity.exchanges(model.inventory.ties, base.tie_flows_mw)
    violations = worst_of_each(base.violations)[:MAX_READINGS]
    return Inspection(model.inventory, True, tuple(exchanges), tuple(violations))


def _curves(
    security: Security, edge_mw: int, loaded: Sequence[Reading], most_mw: int
) -> list[Curve]:
    """From no shift to a little beyond the edge."""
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


def _names(model: Model, readings: Sequence[Reading], skipped: Sequence[str]) -> dict[str, str]:
    mentioned = {*skipped, *(name for each in readings for name in (each.element, each.outage))}
    return {key: name for key, name in model.inventory.names.items() if key in mentioned}


def study(
    model: Model,
    choices: Choices,
    progress: Progress = _unheeded,
    *,
    step_mw: int | None = None,
    with_curves: bool = False,
) -> Result:
    """With `step_mw`, by the plain stepwise search."""
    inventory = model.inventory
    check(inventory, choices)
    shift = Shift(inventory, choices)
    security = Security(model, choices, shift, _pulse(progress, 100 if step_mw else 3))
    skipped = tuple(security.skipped)
    unchecked = tuple(name for name in choices.monitored if name not in model.limits)
    try:
        base = security.analyse(0)
        if not base.converges:
            message = _("The load flow of the base case does not converge, so there is no value.")
            raise Refusal(message, rule="XB A1/shift")
        if not base.is_secure:
            violations = tuple(worst_of_each(base.violations)[:MAX_READINGS])
            names = _names(model, violations, skipped)
            return Result(None, None, False, violations, (), skipped, unchecked, SOLVER, names)
        if step_mw:
            edge = search.stepwise(security, base, shift.ceiling_mw, step_mw)
        else:
            forecast = sensitivities.forecast(model, choices, security, shift)
            edge = search.fast(security, base, shift.ceiling_mw, forecast, shift.turns_mw)
        edge_mw, curves = edge.secure.shift_mw, []
        if with_curves:
            loaded = _most_loaded(security, edge.secure)
            curves = _curves(security, edge_mw, loaded, shift.ceiling_mw)
    finally:
        security.move_to(0)  # the model can serve another study
    before, after = (
        capacity.exchanges(inventory.ties, a.tie_flows_mw) for a in (base, edge.secure)
    )
    readings = tuple(worst_of_each(edge.secure.readings)[:MAX_READINGS])
    return Result(
        capacity.capacity(choices, edge_mw, before, after),
        edge.breach,
        shift.is_theoretical(edge_mw),
        readings,
        tuple(curves),
        skipped,
        unchecked,
        SOLVER,
        _names(model, [*readings, *filter(None, [edge.breach])], skipped),
        without_outage=not security.outages,
    )
