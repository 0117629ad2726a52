"""Prices are in cents and quantities in tenths of a MW."""

import random
from fractions import Fraction
from math import ceil, floor

import numpy as np
import pytest

from app.dayahead.engine.aggregation import aggregate
from app.dayahead.engine.book import Book
from app.dayahead.engine.clearing import clear
from app.dayahead.engine.curves import Limits, breaches, largest_payment, quantities_at
from tests.dayahead import reference

MIN, MAX = 10, 100_000


def buy(tenths, cents):
    return [(cents, tenths), (cents, 0)]


def sell(tenths, cents):
    return [(cents, 0), (cents, -tenths)]


def any_price(tenths):
    return [(MIN, tenths), (MAX, tenths)]


def cleared(*curves):
    return clear(Book.of((1, curve) for curve in curves), MIN, MAX)[1]


def outcome(*curves):
    result = cleared(*curves)
    return result.price, result.volume, list(result.positions.values())


@pytest.mark.rule("OPS 3/shape")
def test_between_points_the_quantity_is_interpolated():
    # 100 - p/100 = p/25 at p = 2000.
    assert outcome([(0, 100), (10_000, 0)], [(0, 0), (5000, -200)]) == (2000, 80, [80, -80])


@pytest.mark.rule("OPS 3/shape")
def test_beyond_its_points_a_curve_keeps_only_what_is_on_the_right_side_of_its_price():
    bid, offer = [(5000, 100), (6000, 100)], [(5000, -100), (6000, -100)]
    assert outcome(bid, sell(500, 2000)) == (2000, 100, [100, -100])
    assert outcome(bid, sell(500, 6001)) == (None, 0, [0, 0])
    assert outcome(offer, buy(500, 9000)) == (9000, 100, [-100, 100])
    assert outcome(offer, buy(500, 4999)) == (None, 0, [0, 0])


@pytest.mark.rule("OPS 3/shape")
def test_one_curve_buys_at_low_prices_and_sells_at_high_ones():
    storage = [(4000, 50), (6000, -50)]
    assert outcome(storage, sell(500, 3000)) == (3000, 50, [50, -50])
    assert outcome(storage, buy(500, 7000)) == (7000, 50, [-50, 50])


@pytest.mark.rule("OPS 5/price")
def test_curves_that_meet_over_a_range_give_its_middle_rounded_half_up():
    assert outcome(buy(100, 6000), sell(100, 4000))[0] == 5000
    assert outcome(buy(100, 6001), sell(100, 4000))[0] == 5001
    assert outcome(buy(100, -4000), sell(100, -6001))[0] == -5001
    assert outcome(buy(100, 0), sell(100, 0))[:2] == (0, 100)


@pytest.mark.rule("OPS 5/price")
def test_without_a_trade_there_is_no_price():
    assert outcome(buy(100, 4000), sell(100, 4001)) == (None, 0, [0, 0])
    assert outcome(buy(100, 4000), sell(100, 4000)) == (4000, 100, [100, -100])
    assert outcome(any_price(100)) == (None, 0, [0])
    assert clear(Book.of([]), MIN, MAX) == {}


@pytest.mark.rule("OPS 6/execution")
def test_steps_at_the_price_trade_as_much_as_possible_and_share_it_in_proportion():
    orders = buy(90, 7000), buy(30, 5000), sell(60, 4000), sell(100, 5000), sell(200, 5000)
    assert outcome(*orders, sell(70, 5001)) == (5000, 120, [90, 30, -60, -20, -40, 0])


@pytest.mark.rule("OPS 6/execution")
def test_quantities_are_read_at_the_unrounded_price():
    result = cleared(any_price(250), [(5000, 0), (5001, -1000)])
    assert (result.exact_price, result.price) == (Fraction(20_001, 4), 5000)
    assert result.positions == {0: 250, 1: -250}


def test_a_step_through_zero_does_not_trade_with_itself():
    both = [(5000, 100), (5000, -100)]
    assert outcome(both) == (None, 0, [0])
    assert outcome(both, buy(50, 5000)) == (5000, 50, [-50, 50])
    assert outcome(both, sell(50, 5000)) == (5000, 50, [50, -50])


def test_tenths_leave_no_residue_for_a_dear_sale():
    orders = sell(7, 5000), sell(1, 5000), sell(50, 90_000), any_price(8)
    assert outcome(*orders) == (47_500, 8, [-7, -1, 0, 8])


@pytest.mark.rule("OPS 6/rounding")
def test_the_last_tenth_goes_to_the_largest_remainder_and_then_to_the_earlier_order():
    assert outcome(any_price(10), sell(10, 500), sell(20, 500))[2] == [10, -3, -7]
    assert outcome(any_price(10), *[sell(10, 500)] * 3)[2] == [10, -4, -3, -3]


@pytest.mark.rule("OPS 6/rounding")
def test_the_volume_is_rounded_half_up():
    assert outcome([(100, 5), (200, 0)], [(100, 0), (200, -5)])[1] == 3  # 2.5
    assert outcome([(100, 5), (200, 0)], [(101, 0), (200, -5)])[1] == 2  # 2.487


@pytest.mark.rule("MKT 5/curtailment")
def test_at_a_price_limit_the_longer_side_is_cut_in_proportion():
    short = cleared(any_price(300), any_price(100), sell(200, 5000))
    assert (short.price, short.curtailed, short.positions) == (MAX, True, {0: 150, 1: 50, 2: -200})
    glut = cleared(any_price(-300), any_price(-100), buy(200, 5000))
    assert (glut.price, glut.curtailed, glut.positions) == (MIN, True, {0: -150, 1: -50, 2: 200})
    enough = cleared(any_price(200), sell(200, MAX))
    assert (enough.price, enough.curtailed) == (MAX, False)


def test_thirds_that_add_up_exactly_are_not_taken_for_a_shortfall():
    sellers = [[(100, 0), (103, -1)]] * 3
    assert cleared(any_price(1), *sellers).meeting == (101, 101)


def random_curve(dice, prices, quantities):
    count, offset = dice.randint(1, 6), dice.choice([-quantities, -quantities // 2, 0])
    at = sorted(dice.randint(-prices // 4, prices) for _ in range(count))
    sizes = sorted((offset + dice.randint(0, quantities) for _ in range(count)), reverse=True)
    if dice.random() < 0.5:
        return list(zip(at, sizes, strict=True))
    return [(price, size) for n, price in enumerate(at) for size in sizes[n : n + 2]]


@pytest.mark.parametrize(
    ("prices", "quantities"),
    [(4, 3), (12, 40), (100_000, 4), (100_000, 1_000_000), (10**9, 10**8), (10**25, 10**25)],
)
def test_the_engine_agrees_with_a_plain_reference_in_fractions(prices, quantities):
    dice, traded = random.Random(prices + quantities), 0
    for _day in range(12):
        orders = [(dice.randint(1, 20), random_curve(dice, prices, quantities)) for _ in range(80)]
        results = clear(Book.of(orders), None, None)
        assert list(results) == sorted({interval for interval, _curve in orders})
        for interval, result in results.items():
            curves = [curve for number, curve in orders if number == interval]
            positions = list(result.positions.values())
            assert (result.price, result.volume, positions) == reference.clear_interval(curves)
            assert sum(positions) == 0
            assert sum(each for each in positions if each > 0) == result.volume
            traded += bool(result.volume)
            for curve, position in zip(curves, positions, strict=True) if result.volume else ():
                least, most = reference.span(curve, result.exact_price)
                assert floor(least) <= position <= ceil(most)
                assert quantities_at(curve, result.exact_price) == (least, most)
    assert traded > 80


@pytest.mark.parametrize("curve", [[], [(60, 5), (40, 0)], [(40, 0), (60, 5)]])
def test_a_book_takes_no_curve_that_is_out_of_order(curve):
    with pytest.raises(ValueError, match="Order 1 needs"):
        Book.of([(1, buy(5, 40)), (1, curve)])


def test_a_book_cuts_off_no_decimals():
    with pytest.raises(TypeError):
        Book.of([(1, [(40.5, 5), (60, 0)])])


def test_the_search_for_invalid_orders_finds_those_with_a_breach():
    dice = random.Random(1)
    curves = [
        [
            (dice.randint(0, 9), dice.choice([-1_000_001, 0, 1, 5]))
            for _ in range(dice.randint(1, 4))
        ]
        for _ in range(2000)
    ]
    points = np.array([point for curve in curves for point in curve])
    book = Book(np.ones(len(curves)), np.cumsum([0, *map(len, curves)]), *points.T)
    for limits in (None, Limits(1, 8, 3)):
        invalid = [n for n, curve in enumerate(curves) if any(breaches(curve, limits))]
        assert book.invalid_orders(limits) == invalid
        assert 0 < len(invalid) < len(curves)


@pytest.mark.rule("OPS 4/limit")
def test_the_largest_payment_may_lie_inside_a_segment():
    assert largest_payment([(0, 100), (10_000, 0)]) == 5000 * 50
    assert largest_payment([(0, 100), (4000, 60)]) == 4000 * 60
    assert largest_payment(any_price(-100)) == 0
    assert largest_payment([(-2000, 0), (0, -100)]) == 1000 * 50
    dice = random.Random(2)
    for curve in (random_curve(dice, 12, 40) for _ in range(60)):
        grid = (Fraction(n, 4) for n in range(-20, 56))
        sampled = max(0, *(price * q for price in grid for q in reference.span(curve, price)))
        assert sampled <= largest_payment(curve) <= sampled + 1


def test_aggregated_curves_show_steps_slopes_and_the_price():
    book = Book.of((1, c) for c in [buy(100, 6000), [(2000, 0), (8000, -300)]])
    assert aggregate(book, {1: 4000})[1] == [
        (2000, 100, 0),
        (4000, 100, 100),
        (6000, 100, 200),
        (6000, 0, 200),
        (8000, 0, 300),
    ]


def test_long_aggregated_curves_keep_their_ends_and_all_prices_near_the_result():
    book = Book.of((1, sell(1, cents)) for cents in range(100, 1100))
    prices = {price for price, _demand, _supply in aggregate(book, {1: 500})[1]}
    assert len(prices) <= 140
    assert {100, 1099, *range(460, 540)} <= prices
