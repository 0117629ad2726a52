"""The shared judgement, and curves as it sees them."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.dayahead.engine.curves import quantities_at
from app.dayahead.orders import order_offers
from app.safeguards import slips
from app.safeguards.offers import Offer, beyond
from app.safeguards.slips import Comparison, Figure, References, Scale

MARKET = References([Figure(7790, "Last: %(figure)s.")], Figure(400, "Largest: %(figure)s."))


def warned(*offers, habit=(), market=MARKET):
    scale = Scale(2, 2000, idle_factor=5)
    return slips.warnings(offers, Comparison(scale, lambda _: market, lambda: habit, lambda _: "H"))


@pytest.mark.parametrize(
    ("buys", "cents", "asked"),
    [
        *[(False, 3895, False), (False, 3894, True), (False, -500, True)],
        *[(True, 15580, False), (True, 15581, True)],
        *[(True, 1558, False), (True, 1557, True), (False, 38950, False), (False, 38951, True)],
    ],
)
def test_a_costly_price_is_far_sooner_than_a_shy_one(buys, cents, asked):
    assert bool(warned(Offer(buys, 10, cents))) is asked


def test_near_zero_a_small_gap_is_never_far():
    market = References([Figure(100, "%(figure)s")])
    assert not warned(Offer(True, 10, 2100), market=market)
    assert warned(Offer(True, 10, 2101), market=market)


def test_one_slip_makes_no_habit_and_neither_does_the_other_side():
    slip, like, bought = Offer(False, 5000, 779), Offer(False, 2500, 800), Offer(True, 5000, 779)
    assert len(warned(slip, habit=[[like, like], [bought]])) == 2
    assert warned(slip, habit=[[like], [like]]) == []
    assert len(warned(slip._replace(tenths=5001), habit=[[like], [like]])) == 1


def test_one_number_in_many_hours_is_one_warning_and_the_list_is_bounded():
    assert warned(*[Offer(False, 10, 779)] * 24) == [
        "H and 23 more: The price of 7.79 EUR is far below what is usual. Last: 77.90."
    ]
    assert len(warned(*(Offer(False, 10, cents) for cents in range(100)))) == 6


def test_each_earlier_bid_excuses_only_one():
    earlier = [Offer(True, 100, 900), Offer(True, 200, 500)]
    assert beyond(earlier, [Offer(True, 100, 500), Offer(True, 100, 900)]) == []
    assert len(beyond(earlier, [Offer(True, 100, 900)] * 2)) == 1
    assert beyond(earlier, [Offer(True, 100, 900, slot=2)])


def test_a_curve_buys_and_sells_up_to_where_it_crosses_zero():
    bought, sold = order_offers.sides({1: [(10, 30), (20, 30), (30, -10), (50, -40)]}, ())
    assert bought == (Offer(True, 30, 28, 1), 20)  # 27.5, rounded to the worse
    assert sold == (Offer(False, 40, 27, 1), 50)


curves = st.integers(2, 4).flatmap(
    lambda n: st.builds(
        lambda prices, quantities: list(zip(sorted(prices), sorted(quantities)[::-1], strict=True)),
        st.lists(st.integers(0, 6), min_size=n, max_size=n),
        st.lists(st.integers(-4, 4), min_size=n, max_size=n),
    )
)


@given(curves, curves)
def test_a_curve_counts_as_reduced_only_if_it_trades_no_more_at_any_price(curve, earlier):
    def most(points, price, sign):
        return max(0, *(sign * each for each in quantities_at(points, Fraction(price))))

    for offer, _whole in order_offers.sides({1: curve}, ()):
        sign = 1 if offer.buys else -1
        no_more = all(most(curve, p, sign) <= most(earlier, p, sign) for p in range(-1, 8))
        assert no_more or not order_offers.curve_is_within(curve, earlier, offer.buys)
        doubled = [(price, 2 * quantity) for price, quantity in curve]
        assert order_offers.curve_is_within(curve, doubled, offer.buys)
