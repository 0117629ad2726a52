from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.capacity.rights import deadlines, profiles
from app.capacity.rights.dependence import Step, dependants
from app.capacity.rights.rules import BulgarianRules
from app.capacity.rights.sharing import Claim, cuts
from app.core.market_time import show_time
from app.core.working_days import WorkingDays

NO_HOLIDAYS = WorkingDays(frozenset())


@pytest.mark.rule("RS 11.1/order")
@pytest.mark.parametrize(
    ("held", "remaining", "lost"),
    [
        ([5, 5, 5], 10, [1, 2, 2]),  # 3.33 each are left; the odd MW stays with the earliest
        ([5, 5, 5], 14, [0, 0, 1]),
        ([10, 20], 10, [7, 13]),  # 3.33 and 6.67 are left: the larger remainder beats the earlier
        ([10, 20], 30, [0, 0]),
        ([10, 20], 0, [10, 20]),
    ],
)
def test_one_group_is_cut_in_proportion(held, remaining, lost):
    assert cuts([Claim(0, mw) for mw in held], remaining) == lost


@given(st.lists(st.builds(Claim, st.integers(0, 3), st.integers(0, 50))), st.integers(0, 300))
def test_cuts_add_up_keep_the_order_and_are_fair_within_a_megawatt(claims, remaining):
    lost = dict(enumerate(cuts(claims, remaining)))
    assert sum(lost.values()) == max(sum(claim.mw for claim in claims) - remaining, 0)
    for place, claim in enumerate(claims):
        peers = [n for n, other in enumerate(claims) if other.rank == claim.rank]
        held, cut = sum(claims[n].mw for n in peers), sum(lost[n] for n in peers)
        assert 0 <= lost[place] <= claim.mw
        assert abs(lost[place] * held - claim.mw * cut) < max(held, 1)
        if lost[place]:
            assert all(lost[n] == c.mw for n, c in enumerate(claims) if c.rank < claim.rank)


def test_the_hours_of_the_days_on_which_the_clocks_change():
    assert profiles.hour_labels(date(2026, 10, 25))[1:5] == ["01–02", "02–03 A", "02–03 B", "03–04"]
    assert profiles.hour_labels(date(2026, 3, 29))[1:3] == ["01–02", "03–04"]
    assert [sum(profiles.band(day, 10)) for day in (date(2026, 10, 25), date(2026, 3, 29))] == [
        250,
        230,
    ]


def test_nobody_can_take_more_than_is_held():
    assert profiles.cheapest_first({500: (10,), 200: (4,)}, (6,)) == {200: (4,), 500: (2,)}
    with pytest.raises(ValueError, match="More is taken"):
        profiles.cheapest_first({500: (10,)}, (11,))


def test_a_transfer_that_leaned_on_the_rejected_one_after_a_curtailment_falls():
    day = date(2027, 3, 15)
    history = [
        Step(day, None, "A", (10,)),
        Step(day, None, "B", (10,)),
        Step(day, "B", None, (10,)),  # curtailed, so B has only what A gives it
        Step(day, "A", "B", (10,), "first"),
        Step(day, "B", "C", (10,), "second"),
    ]
    assert dependants(history, "first") == ["second"]
    assert dependants([*history[:2], *history[3:]], "first") == []


@pytest.mark.rule("BG 15/deadline")
@pytest.mark.parametrize(
    ("day", "closes"), [(13, 10), (14, 10), (15, 10), (16, 11), (17, 12), (18, 15), (19, 16)]
)
def test_bulgarian_requests_close_by_the_weekday_of_use(day, closes):
    """13 March 2027 is a Saturday."""
    rules, use = BulgarianRules(), date(2027, 3, day)
    assert (
        show_time(deadlines.bg_transfers_close(rules, NO_HOLIDAYS, use))
        == f"2027-03-{closes} 12:00"
    )


@pytest.mark.rule("BG 15/deadline")
def test_a_holiday_moves_the_deadline_to_the_working_day_before():
    monday_off = WorkingDays(frozenset([date(2027, 3, 15)]))
    closes = deadlines.bg_transfers_close(BulgarianRules(), monday_off, date(2027, 3, 18))
    assert show_time(closes) == "2027-03-12 12:00"


@pytest.mark.rule("BG 4/first-come")
@pytest.mark.parametrize(
    ("day", "closes"), [(12, 11), (13, 12), (14, 12), (15, 12), (16, 15), (17, 16), (18, 17)]
)
def test_first_come_requests_close_the_day_before_except_for_days_off_and_monday(day, closes):
    wednesday_off = WorkingDays(frozenset([date(2027, 3, 17)]))
    found = deadlines.first_come_closes(BulgarianRules(), wednesday_off, date(2027, 3, day))
    assert show_time(found) == f"2027-03-{closes} 09:00"
