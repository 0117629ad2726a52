from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.core.eic import parse_eic
from app.core.exact import decimals_of, from_cents, round_half_up, to_cents
from app.core.market_time import DAY, at, from_wall_clock, hours_between, month_end, show_time
from app.core.shares import largest_remainder
from app.core.working_days import WorkingDays


@pytest.mark.parametrize(
    ("first", "last", "hours"),
    [
        (date(2026, 10, 25), date(2026, 10, 25), 25),
        (date(2026, 3, 29), date(2026, 3, 29), 23),
        (date(2024, 3, 1), date(2024, 3, 31), 743),
        (date(2024, 10, 1), date(2024, 10, 31), 745),
        (date(2024, 1, 1), date(2024, 12, 31), 8784),
    ],
)
def test_days_have_their_real_hours(first, last, hours):
    assert hours_between(at(first), at(last + DAY)) == hours


@pytest.mark.parametrize(
    ("reading", "cause"), [("2026-10-25 02:30", "twice"), ("2026-03-29 02:30", "does not exist")]
)
def test_a_time_in_the_clock_change_is_not_guessed(reading, cause):
    with pytest.raises(ValueError, match=cause):
        from_wall_clock(datetime.fromisoformat(reading))


def test_the_repeated_hour_is_shown_with_its_offset():
    shown = [show_time(datetime.fromisoformat(f"2026-10-25 0{h}:30Z")) for h in range(3)]
    assert shown == ["2026-10-25 02:30+02:00", "2026-10-25 02:30+01:00", "2026-10-25 03:30"]


def test_february_ends_on_its_last_day():
    assert month_end(date(2024, 2, 10)) == date(2024, 2, 29)


def test_working_days_skip_weekends_and_holidays_in_both_directions():
    days = WorkingDays(frozenset({date(2024, 5, 3), date(2024, 5, 6)}))
    assert days.add(date(2024, 5, 2), 1) == date(2024, 5, 7)
    assert days.add(date(2024, 5, 7), -1) == date(2024, 5, 2)
    assert days.on_or_after(date(2024, 5, 2)) == date(2024, 5, 2)
    assert days.on_or_after(date(2024, 5, 3)) == date(2024, 5, 7)


def test_cents_are_exact_and_never_rounded():
    assert to_cents(Decimal("92233720368547758.07")) == 2**63 - 1
    assert str(from_cents(0)) == "0.00"
    assert [decimals_of(Decimal(text)) for text in ("2.50", "100", "1E+2", "0.05")] == [1, 0, 0, 2]
    with pytest.raises(ValueError, match="decimals"):
        to_cents(Decimal("0.005"))


@pytest.mark.rule("RS 3.1/eic")
def test_an_eic_is_checked_for_form_and_check_character():
    assert parse_eic(" 10xmk-mepso----m ") == "10XMK-MEPSO----M"
    with pytest.raises(ValueError, match="last character"):
        parse_eic("10XMK-MEPSO----N")
    with pytest.raises(ValueError, match="16 letters"):
        parse_eic("10XMK-MEPSO")


def test_no_cent_is_lost_in_sharing():
    assert largest_remainder(100_000, [1, 1, 1]) == [33_334, 33_333, 33_333]
    assert largest_remainder(10, [10, 20]) == [3, 7]


@given(st.integers(0, 10**12), st.lists(st.integers(0, 10**9), min_size=1).filter(any))
def test_shares_add_up_and_each_is_within_a_unit_of_its_due(total, weights):
    shares = largest_remainder(total, weights)
    assert sum(shares) == total
    for share, weight in zip(shares, weights, strict=True):
        assert abs(share - Fraction(total * weight, sum(weights))) < 1


def test_a_half_is_rounded_away_from_zero():
    assert [round_half_up(Fraction(n, 4)) for n in (9, 10, -10, -9)] == [2, 3, -3, -2]
