from decimal import Decimal

import pytest

from app.core.refusal import Refusal
from app.demo import invented_grid
from app.grid.method import capacity
from app.grid.method.capacity import Exchange
from app.grid.method.choices import (
    Choices,
    LoadFlow,
    Remedy,
    SetAside,
    ShiftKey,
    Switching,
    VoltageBand,
)
from app.grid.method.inventory import ElementKind, Generator
from app.grid.method.keys import Side
from app.grid.method.readings import Limit
from tests.grid.grids import (
    FIRST,
    MK,
    RS,
    SECOND,
    SPARE,
    SPUR,
    line,
    loaded,
    node,
    study,
    two_countries,
)

GRID = two_countries()


@pytest.mark.rule("XB A1/shift")
@pytest.mark.parametrize("step_mw", [None, 50])
def test_the_shift_ends_where_the_weaker_line_is_full_after_the_others_outage(step_mw):
    result = study(GRID, step_mw=step_mw)

    # It carries 658.2 MW, of which the base case uses 100.
    assert result.capacity.max_shift_mw == 558
    assert (result.limiting.element, result.limiting.outage) == (FIRST, SECOND)
    assert result.limiting.value > 1000 >= result.readings[0].value
    assert result.cautions == []


@pytest.mark.rule("XB A1/ttc")
def test_the_base_exchange_adds_to_one_direction_and_is_taken_from_the_other():
    there, back = study(GRID).capacity, study(GRID, "MK", "RS").capacity

    assert (there.max_shift_mw, there.base_exchange_mw, there.ttc_mw) == (558, 100, 658)
    assert (back.max_shift_mw, back.base_exchange_mw, back.ttc_mw) == (758, -100, 658)
    assert (there.trm_mw, there.ntc_mw) == (142, 516)  # 658 - 141.4, rounded down
    assert study(two_countries(amperes=(200, 200))).capacity.ntc_mw == 0  # 131 - 142


@pytest.mark.rule("XB A1/trm")
def test_the_proposed_margin_is_a_hundred_times_the_root_of_the_tie_lines():
    assert [capacity.proposed_trm_mw(n) for n in range(5)] == [0, 100, 142, 174, 200]


@pytest.mark.rule("XB A1/subsystems")
def test_the_result_is_split_by_each_borders_part_of_the_added_flow():
    def flows(*mw):
        borders = ("BG", "GR", 1), ("BG", "MK", 1), ("MK", "GR", 2), ("RS", "MK", 2)
        return [Exchange(*border, flow) for border, flow in zip(borders, mw, strict=True)]

    choices = Choices(("RS", "BG"), ("MK", "GR"), (), ())
    found = capacity.capacity(choices, 900, flows(50, 70, 5, -20.5), flows(350, 370, 99, 279.5))

    assert (found.base_exchange_mw, found.ttc_mw, found.trm_mw) == (99, 999, 200)
    assert [(b.direction, b.share_percent, b.ttc_mw, b.ntc_mw) for b in found.borders] == [
        ("BG-GR", Decimal("33.4"), 333, 233),
        ("BG-MK", Decimal("33.3"), 332, 232),
        ("RS-MK", Decimal("33.3"), 332, 190),
    ]


PLANTS = [
    Generator("full", "MK", 300, 100, 300),
    Generator("half", "MK", 100, 0, 200),
    Generator("low", "MK", 100, 100, 400),
    Generator("abroad", "RS", 100, 0, 900),
]


@pytest.mark.rule("XB A1/key-reserve")
def test_generators_move_in_proportion_to_their_reserve():
    rising, falling = (Side(PLANTS, ["MK"], sign, ShiftKey.RESERVE) for sign in (1, -1))

    assert rising.targets(200) == {"full": 300, "half": 150, "low": 250}
    assert falling.targets(150) == {"full": 200, "half": 50, "low": 100}


@pytest.mark.rule("XB A1/key-output")
def test_generators_move_by_output_if_chosen_or_once_the_reserve_is_used_up():
    by_output, by_reserve = (Side(PLANTS, ["MK"], 1, key) for key in reversed(ShiftKey))

    assert by_output.targets(100) == {"full": 360, "half": 120, "low": 120}
    assert by_reserve.targets(490) == {"full": 330, "half": 220, "low": 440}
    assert study(GRID, shift_key=ShiftKey.OUTPUT).theoretical
    assert not study(two_countries(most=1558)).theoretical
    beyond = study(two_countries(most=1557))
    assert (beyond.theoretical, beyond.capacity.max_shift_mw) == (True, 558)


@pytest.mark.rule("XB A1/lists")
def test_an_outage_that_splits_the_grid_is_skipped_and_the_lists_decide_what_counts():
    assert study(GRID).skipped_outages == (SPUR,)
    assert study(GRID, outages=(FIRST,)).capacity.max_shift_mw == 689
    assert study(GRID, monitored=(SECOND,)).capacity.max_shift_mw == 689


@pytest.mark.rule("XB A1/lists")
def test_the_default_list_is_macedonian_lines_and_the_neighbours_interconnections():
    inventory = loaded(invented_grid.ucte()).inventory
    listed = [inventory.by_id[name] for name in inventory.default_list()]

    assert {element.kind for element in listed} == {ElementKind.LINE}
    assert sum(set(element.countries) == {"MK"} for element in listed) == 6 + 30
    assert sum(element.is_tie for element in listed) == 13
    assert len(listed) == 49


@pytest.mark.rule("XB A1/remedial")
@pytest.mark.parametrize("step_mw", [None, 100])
@pytest.mark.thorough
def test_a_remedial_action_or_a_limit_set_aside_lets_the_next_limit_bind(step_mw):
    def edge(**chosen):
        result = study(GRID, step_mw=step_mw, **chosen)
        return result.capacity.max_shift_mw, result.limiting and result.limiting.element

    assert edge(remedies=(Remedy(SECOND, Switching.CLOSE, SPARE),)) == (689, SECOND)
    assert edge(set_aside=(SetAside(FIRST, SECOND, "Agreed"),)) == (689, SECOND)
    assert edge(set_aside=(SetAside(FIRST, SPUR, "Another outage"),)) == (558, FIRST)
    assert edge(set_aside=tuple(SetAside(n, None, "Both") for n in (FIRST, SECOND))) == (1000, None)


@pytest.mark.rule("XB A1/remedial")
def test_a_line_that_a_remedial_action_closes_is_monitored():
    remedies = tuple(Remedy(outage, Switching.CLOSE, SPARE) for outage in (FIRST, SECOND))
    content = two_countries(amperes=(500, 500)).replace(b"  1000\n", b"   400\n")

    result = study(content, remedies=remedies)

    # Half of the flow goes over the spare line, which takes 263.3 MW.
    assert (result.capacity.max_shift_mw, result.limiting.element) == (426, SPARE)


@pytest.mark.rule("XB A1/shift")
def test_an_insecure_base_case_gives_its_violations_and_no_value():
    assert study(two_countries(load=1658)).capacity.max_shift_mw == 0
    result = study(two_countries(load=1659))

    assert result.capacity is None
    assert [(r.element, r.outage) for r in result.readings] == [(FIRST, SECOND)]


@pytest.mark.rule("XB A1/shift")
def test_a_load_flow_that_does_not_converge_is_insecure():
    # Over 250 Ω, 380 kV carry at most 577.6 MW.
    weak = two_countries(amperes=(9000, 9000)).replace(b" 10.00 ", b"250.00 ")

    result = study(weak, load_flow=LoadFlow.AC)

    assert result.limiting.kind is Limit.CONVERGENCE
    assert 460 <= result.capacity.max_shift_mw <= 477
    hopeless = two_countries(load=2500).replace(b" 10.00 ", b"250.00 ")
    with pytest.raises(Refusal, match="base case does not converge"):
        study(hopeless, load_flow=LoadFlow.AC)


@pytest.mark.rule("XB A1/report")
def test_the_curves_run_from_no_shift_to_beyond_the_edge():
    curve = study(GRID, with_curves=True).curves[0]

    assert curve.element == FIRST
    assert [shift for shift, _percent in curve.points] == [0, 139, 279, 418, 558, 697]
    assert [percent for _shift, percent in curve.points] == pytest.approx(
        [(100 + shift) / 6.582 for shift, _percent in curve.points], abs=0.1
    )


@pytest.mark.parametrize(
    ("content", "chosen", "message"),
    [
        (GRID, {"importing": "GR"}, "“GR” is not in the model, which has MK, RS"),
        (GRID, {"importing": "MK,RS"}, "RS is in both subsystems"),
        (GRID, {"outages": (SPARE,)}, "not a line or transformer in service"),
        (GRID, {"monitored": ()}, "The list is empty"),
        (GRID, {"remedies": (Remedy(FIRST, Switching.OPEN, SECOND),)}, "would split the grid"),
        (GRID, {"remedies": (Remedy(FIRST, Switching.CLOSE, SECOND),)}, "closed already"),
        (GRID, {"set_aside": (SetAside("nothing", None, "Why"),)}, "no “nothing”"),
        (two_countries(amperes=(None, None)), {}, "No monitored element has a thermal limit"),
        (two_countries(most=0), {}, "generators of RS have no reserve"),
        (two_countries(most=9999), {}, "generators of RS have no reserve"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_obstacle_has_its_own_message(content, chosen, message):
    with pytest.raises(Refusal, match=message):
        study(content, **chosen)


def test_an_element_without_a_limit_is_named_beside_the_result():
    result = study(two_countries(amperes=(1000, None)))

    assert result.without_limit == (SECOND,)
    assert SECOND in result.cautions[0]


@pytest.mark.rule("XB A1/remedial")
@pytest.mark.parametrize("load_flow", LoadFlow)
def test_a_remedial_action_can_close_a_busbar_coupler(load_flow):
    busbar, coupler, third = "YSKOPJ12", f"{MK} YSKOPJ12 1", f"{RS} YSKOPJ12 1"
    content = GRID.replace(b"##ZRS", f"{node(busbar)}\n##ZRS".encode())
    content += f"{line(coupler, None, status=7, ohms=0)}\n{line(third, 1000)}\n".encode()

    result = study(
        content, load_flow=load_flow, remedies=(Remedy(SECOND, Switching.CLOSE, coupler),)
    )

    assert (result.capacity.max_shift_mw, result.limiting.element) == (689, SECOND)


@pytest.mark.rule("XB A1/report")
def test_a_tie_line_through_an_x_node_is_charted_and_limits_like_any_other():
    halves = line(f"XBORDR11 {RS} 1", 1000, ohms=5), line(f"XBORDR11 {MK} 1", 1100, ohms=5)
    content = GRID.replace(b"##L", f"##ZXX\n{node('XBORDR11')}\n##L".encode())
    content = content.replace(line(FIRST, 1000).encode(), "\n".join(halves).encode())

    result = study(content, with_curves=True)

    tie = f"XBORDR11 {RS} 1 + XBORDR11 {MK} 1"
    assert (result.capacity.max_shift_mw, result.limiting.element) == (558, tie)
    assert (result.readings[0].element, result.readings[0].limit) == (tie, 1000)
    assert (result.curves[0].element, len(result.curves[0].points)) == (tie, 6)


@pytest.mark.rule("XB A1/remedial")
def test_a_tie_line_through_an_x_node_can_be_opened_and_its_closing_is_refused():
    halves = f"XBORDR11 {RS} 1", f"XBORDR11 {MK} 1"

    def edge(status, *actions):
        lines = "".join(f"{line(half, 300, status)}\n" for half in halves)
        content = GRID.replace(b"##L\n", f"##ZXX\n{node('XBORDR11')}\n##L\n{lines}".encode())
        remedies = tuple(Remedy(SECOND, action, " + ".join(halves)) for action in actions)
        return study(content, outages=(SECOND,), remedies=remedies).capacity.max_shift_mw

    assert edge(0) == 492  # it takes a third of the flow, and 197.5 MW at most
    assert edge(0, Switching.OPEN) == 558
    with pytest.raises(Refusal, match="a tie line through an X-node"):
        edge(8, Switching.CLOSE)


@pytest.mark.rule("XB A1/lists")
def test_a_value_found_under_no_outage_at_all_carries_a_caution():
    content = two_countries(amperes=(500, 500))

    assert study(content, outages=(SPUR, FIRST)).cautions == []
    assert study(content, outages=(SPUR,)).cautions == [
        "Every outage is skipped, so the value is not N-1 secure."
    ]


def test_a_branch_without_a_name_is_called_after_the_places_at_its_ends():
    names = loaded(invented_grid.ucte()).inventory.names

    assert names["Y0000011 Y0100011 1"] == "MK HUB 1 – MK HUB 2, 380 kV, 1"
    assert names["Y0000011 Y0000051 2"] == "MK HUB 1, 380/110 kV, 2"
    assert "RS HUB 5 – MK HUB 1, 380 kV, 1" in names.values()
    assert loaded(GRID).inventory.names == {}


@pytest.mark.rule("XB A1/shift")
def test_a_model_without_voltage_limits_is_held_to_the_default_bands():
    high = GRID.replace(b"380.00", b"425.00")

    result = study(high, load_flow=LoadFlow.AC)
    allowed = study(high, load_flow=LoadFlow.AC, voltage_bands=(VoltageBand(380, 360, 440),))

    assert (result.capacity, result.obstacle.kind) == (None, Limit.HIGH_VOLTAGE)
    assert (result.obstacle.limit, result.default_bands) == (420, (VoltageBand(380, 360, 420),))
    assert allowed.capacity and allowed.default_bands == ()


def test_nodes_that_have_no_default_band_are_named_as_unchecked():
    result = study(
        GRID.replace(b"11 ", b"91 ").replace(b"380.00", b"500.00"), load_flow=LoadFlow.AC
    )

    assert "without a limit or a default: 3" in result.not_checked(LoadFlow.AC)[0]


@pytest.mark.rule("XB A1/remedial")
def test_only_the_remedial_actions_that_the_value_rests_on_count_as_used():
    # With the spare line, two lines share the flow whichever fails. Only the weak one needs that.
    remedies = Remedy(SECOND, Switching.CLOSE, SPARE), Remedy(FIRST, Switching.CLOSE, SPARE)

    result = study(two_countries(amperes=(600, 5000)), remedies=remedies)

    assert result.capacity.max_shift_mw == 689  # twice 394.9 MW, less the base case's 100
    assert result.remedies_used == remedies[:1]
