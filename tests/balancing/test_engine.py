from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.balancing.engine import amounts, calls, explaining, replay
from app.balancing.engine.bids import Bid, Direction, written
from app.balancing.engine.calls import Run
from app.balancing.engine.hours import Hours
from app.balancing.engine.patterns import Calendar
from app.balancing.engine.selection import clear_month, rank_day, select
from app.balancing.terms import LimitTerms
from app.core.working_days import WorkingDays

UP, DOWN = Direction


@pytest.mark.rule("FRR 14/selection")
def test_at_equal_prices_the_earlier_bid_goes_first_and_the_last_is_cut():
    result = select([5, 5, 5, 9, 2], [300, 300, 300, 400, 100], need=10)
    assert result.awards == [5, 3, 0, 0, 2]  # pro rata would give 3, 3, 2
    assert (result.price, result.cost, result.offered) == (300, 2 * 100 + 8 * 300, 26)


@pytest.mark.rule("FRR 14/selection")
def test_a_shortfall_takes_everything_and_no_need_has_no_price():
    assert select([4, 3], [0, 0], 10).allocated == 7
    assert select([4, 3], [0, 0], 10).price == 0
    assert select([4, 3], [5, 6], 0).price is None


_BID = st.builds(
    Bid, st.integers(1, 2), st.sampled_from(Direction), st.integers(1, 5), st.integers(0, 3)
)
_SETS = st.lists(st.lists(_BID, max_size=5), max_size=4)


@given(_SETS, st.lists(st.integers(0, 12), min_size=4, max_size=4))
def test_a_month_is_cleared_as_if_each_megawatt_were_bought_alone(sets, mw):
    needs = {UP: mw[:2], DOWN: mw[2:]}
    expected = [[0] * len(bids) for bids in sets]
    for direction, by_period in needs.items():
        for period, need in enumerate(by_period, 1):
            megawatts = sorted(
                (bid.cents, s, b)
                for s, bids in enumerate(sets)
                for b, bid in enumerate(bids)
                if (bid.period, bid.direction) == (period, direction)
                for _mw in range(bid.mw)
            )
            for _cents, s, b in megawatts[:need]:
                expected[s][b] += 1

    clearing = clear_month(sets, needs)

    assert clearing.awards == expected
    terms, result = {"need_mw": needs}, replay.capacity_result(clearing)
    assert all(
        replay.CAPACITY.fit.holds(terms, result, written(b), a)
        for b, a in zip(sets, expected, strict=True)
    )


def test_a_verifier_sees_that_a_cheap_bid_was_passed_over():
    cheap, dear = Bid(1, UP, 5, 100), Bid(1, UP, 5, 200)
    needs = {UP: [7], DOWN: [0]}
    result = replay.capacity_result(clear_month([[cheap], [dear]], needs))
    assert not replay.CAPACITY.fit.holds({"need_mw": needs}, result, written([cheap]), [4])


@pytest.mark.rule("FRR 15/merit-order")
def test_up_ranks_from_the_lowest_price_and_down_from_the_highest():
    early = [Bid(1, UP, 1, 90), Bid(1, DOWN, 1, 30), Bid(2, UP, 1, 999)]
    late = [Bid(1, UP, 1, 90), Bid(1, UP, 1, -5), Bid(1, DOWN, 1, 30), Bid(1, DOWN, 1, 40)]
    assert rank_day([early, late]) == [[2, 2, 1], [3, 1, 3, 1]]


@pytest.mark.rule("FRR 13/cap-up")
@pytest.mark.rule("FRR 13/floor-down")
@pytest.mark.rule("FRR 13/floor")
@pytest.mark.parametrize(
    ("hupx", "cap", "floor"),
    [
        (10001, 13001, 3001),  # 130.013 and 30.003, rounded inward
        (4000, 7800, 1200),  # the supplier's 60.00 is higher
        (3999, 7800, -1),  # the jump at 40
        (0, 7800, -4000),
        (-2500, 7800, -5000),  # not -65
        (None, None, None),
    ],
)
def test_price_limits(hupx, cap, floor):
    limits = LimitTerms().formula.limits(hupx, 6000)
    assert (limits.cap_up, limits.floor_down) == (cap, floor)


OCTOBER = Calendar(
    Hours.of_month(date(2026, 10, 1)),
    WorkingDays(frozenset([date(2026, 10, 12), date(2026, 10, 23)])),
    {"Peak": "08:00-20:00", "off-peak": "20:00-08:00"},
)


@pytest.mark.rule("FRR 9/product")
@pytest.mark.parametrize(
    ("days", "hours", "count"),
    [
        ("all", "all", 745),
        ("All", "1-24", 745),
        ("working", "PEAK", 20 * 12),
        ("неработни", "off – peak", 11 * 12 + 1),
        ("weekend", "08:00-10:00, 9", 9 * 2),
        ("1-3, 31", "h1", 4),
        ("1.0", "9.0", 1),
        ("25", "02:00-03:00", 2),
        ("25.10.2026", "25", 1),
        ("10/03/2026", "3", 1),
        ("2026-10-24 - 2026-10-26", "3", 4),
    ],
)
def test_patterns_name_the_right_number_of_hours(days, hours, count):
    assert len(OCTOBER.periods(OCTOBER.days(days), hours)) == count


def test_the_two_hours_from_two_o_clock_are_told_apart():
    third, fourth = OCTOBER.periods(OCTOBER.days("25"), "3-4")
    assert OCTOBER.hours.show(third) == "2026-10-25 02:00–02:00 (+02:00)"
    assert OCTOBER.hours.show(fourth) == "2026-10-25 02:00–03:00 (+01:00)"


@pytest.mark.parametrize(
    ("days", "hours", "cause"),
    [
        ("32", "all", "2026-11-01 is not a day"),
        ("0", "all", "2026-09-30 is not a day"),
        ("15-1", "all", "names no days"),
        ("someday", "all", "names no days"),
        ("24", "25", "from 1 to 24"),
        ("all", "0-8", "from 1 to 24"),
        ("all", "20-8", "names no hours"),
        ("all", "08:30-10:00", "names no hours"),
        ("all", "1,,2", "names no hours"),
    ],
)
def test_a_wrong_pattern_names_its_cause(days, hours, cause):
    with pytest.raises(ValueError, match=cause):
        OCTOBER.periods(OCTOBER.days(days), hours)


def test_a_later_activation_takes_the_place_of_earlier_ones_in_its_own_minutes():
    minutes = calls.by_minute([Run(10, 60, [30, 5]), Run(25, 40, [20, 0]), Run(50, 60, [0, 0])], 2)
    assert list(calls.deliveries(minutes)) == [
        (0, 10, 25, 30),
        (0, 25, 40, 20),
        (0, 40, 50, 30),
        (1, 10, 25, 5),
        (1, 40, 50, 5),
    ]


@pytest.mark.rule("FRR 20/settlement")
def test_a_negative_price_turns_the_payment_round_and_halves_go_away_from_zero():
    assert amounts.energy_cents(UP, 8, 15, 10000) == 20000
    assert [
        amounts.energy_cents(way, 1, 30, cents) for way in Direction for cents in (101, -101)
    ] == [51, -51, -51, 51]


@pytest.mark.parametrize(
    ("cents", "won", "procured", "words"),
    [
        (100, 5, 10, "below the highest accepted price, 2.00"),
        (200, 5, 10, "in full, at the highest"),
        (200, 2, 10, "left 2 of the 10 MW"),
        (200, 0, 10, "earlier bids at the same price"),
        (300, 0, 10, "at up to 2.00 met the need"),
        (200, 5, 8, "8 of the 10 MW needed"),
    ],
)
def test_each_outcome_has_its_reason(cents, won, procured, words):
    assert words in explaining.of_capacity(Bid(1, UP, 5, cents), won, 10, procured, Decimal("2.00"))
