"""The fast search against the plain one, and both against the solver's own verdict."""

import json

import pytest

from app.demo import invented_grid
from app.grid.method import search
from app.grid.method.choices import Choices, LoadFlow, SetAside, ShiftKey, VoltageBand
from app.grid.method.keys import Shift
from app.grid.method.readings import Analysis, Limit, Reading, worst_first
from tests.grid.grids import loaded, study, varied
from tests.support.needs import conformance_data


def grid(name):
    return conformance_data(f"grids/{name}").read_bytes()


@pytest.mark.rule("XB A1/shift")
@pytest.mark.thorough
def test_the_conformance_cases_are_met():
    cases = json.loads(grid("expected.json"))
    assert len(cases) == 12
    for case in cases:
        chosen = {
            "shift_key": ShiftKey(case["shift_key"]),
            "load_flow": LoadFlow(case["load_flow"]),
        }
        found = study(grid(case["grid"]), case["from"], case["to"], **chosen).capacity
        assert found.max_shift_mw == pytest.approx(case["max_shift_mw"], abs=2), case


@pytest.mark.parametrize(
    ("name", "sides", "load_flow", "seed"),
    [
        *(("simple-eu.uct", ("FR", "DE"), LoadFlow.AC, seed) for seed in range(2)),
        *(("invented-24-nodes.uct", ("RS,BG", "MK,GR"), LoadFlow.AC, seed) for seed in range(3)),
        *(("invented-24-nodes.uct", ("MK", "RS"), LoadFlow.DC, seed) for seed in range(3, 6)),
        ("invented-120-nodes.uct", ("RS,BG", "MK,GR"), LoadFlow.DC, 1),
    ],
)
@pytest.mark.thorough
def test_both_searches_agree_on_varied_grids(name, sides, load_flow, seed):
    content = varied(grid(name), seed)

    fast, plain = (study(content, *sides, load_flow=load_flow, step_mw=mw) for mw in (None, 35))

    assert fast.capacity.max_shift_mw > 0
    assert fast.capacity == plain.capacity


def solver_finds_low_voltage(content, sides, shift_mw, low_kv):
    """With the true limits in the network, and the solver's default parameters."""
    import pypowsybl

    inventory, network = (
        loaded(content).inventory,
        pypowsybl.network.load_from_string("g.uct", content.decode()),
    )
    targets = Shift(inventory, Choices(*(side.split(",") for side in sides), (), ())).targets(
        shift_mw
    )
    network.update_generators(id=list(targets), target_p=list(targets.values()))
    nodes = [node.id for node in inventory.nodes]
    network.update_voltage_levels(id=nodes, low_voltage_limit=[low_kv] * len(nodes))
    analysis = pypowsybl.security.create_analysis()
    analysis.add_single_element_contingencies([element.id for element in inventory.branches])
    return "LOW_VOLTAGE" in set(analysis.run_ac(network).limit_violations.limit_type)


@pytest.mark.rule("XB A1/shift")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.thorough
def test_both_searches_agree_where_a_voltage_limit_binds(seed):
    content, sides = varied(grid("invented-24-nodes.uct"), seed), ("RS,BG", "MK,GR")

    thermal = tuple(SetAside(e.id, None, "Test") for e in loaded(content).inventory.branches)

    def within(low_kv, step_mw=None):
        chosen = {"voltage_bands": (VoltageBand(380, low_kv, 440),), "set_aside": thermal}
        return study(content, *sides, load_flow=LoadFlow.AC, step_mw=step_mw, **chosen)

    low_kv = within(400).readings[0].value - 2  # below the lowest voltage of the base case
    fast, plain = within(low_kv), within(low_kv, 40)

    assert fast.limiting.kind is Limit.LOW_VOLTAGE
    assert fast.capacity == plain.capacity
    edge = fast.capacity.max_shift_mw
    assert not solver_finds_low_voltage(content, sides, edge, low_kv)
    assert solver_finds_low_voltage(content, sides, edge + 1, low_kv)


def test_both_searches_agree_on_the_invented_regional_grid_with_its_x_nodes():
    content = invented_grid.ucte()
    chosen = {"outages": tuple(tie.id for tie in loaded(content).inventory.ties)}

    fast, plain = (
        study(content, "RO,RS,BG", "MK,AL,GR", step_mw=mw, **chosen) for mw in (None, 40)
    )

    assert fast.capacity == plain.capacity
    assert fast.without_limit == ()
    assert sum(b.added_mw for b in fast.capacity.borders) == pytest.approx(
        fast.capacity.max_shift_mw, abs=0.1
    )


class Formulas:
    """A grid whose outages each have one reading, given as a function of the shift."""

    def __init__(self, kind=Limit.CURRENT, **values):
        self.kind, self.values, self.probes = kind, values, 0

    def analyse(self, shift_mw, outages=None):
        self.probes += 1
        names = self.values if outages is None else outages
        readings = (Reading(self.kind, "it", n, self.values[n](shift_mw), 1000) for n in names)
        return Analysis(shift_mw, worst_first(readings))

    def edges(self, forecast, turns=()):
        base = self.analyse(0)
        fast = search.fast(self, base, 5000, forecast, turns)
        assert self.probes < 60
        return fast.secure.shift_mw, search.stepwise(self, base, 5000, 1).secure.shift_mw


@pytest.mark.parametrize("slope", [0, 1e-9, 1e-3, 50])
@pytest.mark.parametrize("guess", [-40, 3, 700, 1e9])
def test_a_wrong_forecast_changes_no_result(guess, slope):
    formulas = Formulas(named=lambda mw: 200 + mw, missed=lambda mw: 300 + (mw / 90) ** 4)

    assert formulas.edges(search.Forecast(["named"], guess, slope)) == (462, 462)


def test_a_limit_broken_between_two_secure_shifts_is_found():
    forecast = search.Forecast(["far"], 900, 1e-3)
    turning = Formulas(far=lambda mw: 100 + mw, turns=lambda mw: 1050 - abs(mw - 400))
    peaking = Formulas(
        Limit.HIGH_VOLTAGE, far=lambda mw: 100 + mw, peaks=lambda mw: 1004 - (mw / 100 - 4) ** 2
    )

    assert turning.edges(forecast, turns=[400]) == (350, 350)
    assert peaking.edges(forecast) == (200, 200)


@pytest.mark.rule("XB A1/shift")
def test_confirming_finds_a_breach_that_heals_at_a_greater_shift():
    grid = Formulas(far=lambda mw: 100 + mw, heals=lambda mw: 1020 - abs(mw - 444))
    base, passed = grid.analyse(0), []
    fast = search.fast(grid, base, 5000, search.Forecast(["far"], 900, 1e-3))

    edge = search.confirmed(grid, fast, base, passed.append)

    assert fast.secure.shift_mw == 900
    assert (edge.secure.shift_mw, edge.breach.outage) == (424, "heals")
    assert passed == [*range(10, 421, 10), 421, 422, 423, 424]
