"""DC sensitivities say which outages will matter, and at about which shift."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy
from pypowsybl import PyPowsyblError, sensitivity

from app.grid.method.choices import Choices
from app.grid.method.keys import Shift, Side
from app.grid.method.search import SUSPECTS_AT_ONCE, Forecast
from app.grid.solver.model import Model
from app.grid.solver.security import BATCH, Security

_UNMOVED = 1e-3  # MW on an element for each MW of shift


def _zone(name: str, side: Side) -> sensitivity.Zone:
    return sensitivity.Zone(name, {name: mw for name, mw in side.moves(1).items() if mw})


class _Suspect(NamedTuple):
    """An outage, and the first element that fills up under it."""

    full_at_mw: float
    slope: float  # of that element's loading, for each MW of shift
    outage: str


def _suspects(
    model: Model, security: Security, shift: Shift, watched: list[str], outages: Sequence[str]
) -> Iterator[_Suspect]:
    analysis = sensitivity.create_dc_analysis()
    analysis.set_zones([_zone("rising", shift.rising), _zone("falling", shift.falling)])
    analysis.add_single_element_contingencies(list(outages))
    analysis.add_branch_flow_factor_matrix(watched, ["rising", "falling"])
    result = analysis.run(model.network)
    limits = numpy.array([model.limit_mw(model.inventory.by_id[name]) for name in watched])
    for outage in outages:
        factors = result.get_sensitivity_matrix(contingency_id=outage)
        flows = result.get_reference_matrix(contingency_id=outage)
        if factors is None or flows is None:
            continue
        rising, falling = factors.to_numpy()
        per_mw = numpy.nan_to_num(rising - falling)
        room = limits - numpy.sign(per_mw) * numpy.nan_to_num(flows.to_numpy()[0])
        full_at = room / numpy.maximum(abs(per_mw), _UNMOVED)
        counted = (n for n in full_at.argsort() if security.counts(watched[n], outage))
        if (first := next(counted, None)) is not None:
            yield _Suspect(float(full_at[first]), float(abs(per_mw[first]) / limits[first]), outage)


def forecast(model: Model, choices: Choices, security: Security, shift: Shift) -> Forecast:
    elements = (model.inventory.by_id[name] for name in choices.monitored)
    watched = [e.id for e in elements if e.has_limit and len(e.nodes) == 2]
    security.move_to(0)
    suspects: list[_Suspect] = []
    try:
        for start in range(0, len(security.outages) if watched else 0, BATCH):
            batch = security.outages[start : start + BATCH]
            suspects += _suspects(model, security, shift, watched, batch)
    except PyPowsyblError:
        suspects = []  # the search finds the same edge unaided
    if not suspects:
        return Forecast([], shift.ceiling_mw / 2, 0)
    first = sorted(suspects)[:SUSPECTS_AT_ONCE]
    return Forecast([each.outage for each in first], first[0].full_at_mw, first[0].slope)
