"""What a member can check of its result while the others' orders are sealed."""

import random

import pytest

from app.dayahead.engine.replay import REPLAY
from app.dayahead.orders import order_texts
from tests.dayahead.test_engine import random_curve

TERMS = {"intervals": 20, "min_price": "-100", "max_price": "100", "max_points": 256}


@pytest.mark.parametrize(
    ("points", "price", "fitting", "unfitting"),
    [
        ("60.00:10.0 60.00:0.0", "59.99", ["10.0"], ["9.9", "10.1"]),
        ("60.00:10.0 60.00:0.0", "60.00", ["0.0", "4.2", "10.0"], ["-0.1", "10.1"]),
        ("60.00:10.0 60.00:0.0", "60.01", ["0.0"], ["0.1"]),
        ("60.00:10.0 60.00:0.0", None, ["0.0"], ["10.0"]),
        # From 50.325 to 50.335 it sells 6.5 to 6.7 MW.
        ("50.00:0.0 51.00:-20.0", "50.33", ["-6.5", "-6.7"], ["-6.4", "-6.8"]),
        ("60.00:90.0 60.00:0.0", "60.00", ["30.0"], ["30.1"]),  # more than the whole volume
    ],
)
def test_an_order_trades_what_its_curve_gives_at_the_price(points, price, fitting, unfitting):
    result = {"periods": [{"period": 1, "price": price, "volume": "30.0"}]}

    def fits(mw):
        return REPLAY.fit.holds(TERMS, result, {"1": points}, {"1": mw})

    assert list(filter(fits, fitting + unfitting)) == fitting
    assert not REPLAY.fit.holds(TERMS, result, {"1": points}, {"1": fitting[0], "2": "1.0"})


@pytest.mark.parametrize(("prices", "quantities"), [(3, 5), (12, 40), (3000, 9000)])
def test_no_honest_result_is_called_false(prices, quantities):
    dice = random.Random(prices)
    days = [{n: random_curve(dice, prices, quantities) for n in range(1, 21)} for _ in range(5)]
    sets = [order_texts.written({n: [c[0], *c] for n, c in day.items()}) for day in days]
    cleared = REPLAY.clear(TERMS, sets)
    assert any(period["price"] for period in cleared.result["periods"])
    for texts, outcome in zip(sets, cleared.outcomes, strict=True):
        assert REPLAY.fit.holds(TERMS, cleared.result, texts, outcome)
