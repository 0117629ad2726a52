"""Each pattern, beside the honest conduct that is nearest to it."""

import random
from datetime import UTC, datetime
from uuid import UUID

import pytest

from app.surveillance.detection.thresholds import ExchangeThresholds, Likeness
from app.surveillance.patterns import auctions, intraday
from tests.surveillance.invented import scoring
from tests.surveillance.invented.floor import IOC, Floor
from tests.surveillance.invented.month import Month

pytestmark = pytest.mark.rule("COC 4/abuse")

A, B, C, D = (UUID(int=n) for n in range(4))
BUY, SELL = True, False


@pytest.fixture
def floor():
    return Floor(random.Random(0), datetime(2027, 3, 1, tzinfo=UTC), 86_400, 100)


def found(floor, day_ahead=10_000):
    findings = intraday.examine(floor.events, day_ahead, ExchangeThresholds().intraday)
    return [(each.pattern, each.members, each.figures) for each in findings]


def deal(floor, seller, buyer, price=100, mw=10, after=60, taken_in=10):
    floor.now += after
    floor.enter(seller, SELL, price, mw)
    floor.now += taken_in
    floor.enter(buyer, BUY, price, mw, IOC)


def test_an_order_aimed_at_ones_own_is_one_attempt(floor):
    deal(floor, A, A)
    assert found(floor) == [("self-trade", {A}, {"attempts": 1, "aimed": 1, "tenths": 100})]


@pytest.mark.parametrize(("times", "mw", "alerts"), [(2, 5, 0), (3, 5, 1), (1, 30, 1)])
def test_running_into_a_stale_quote_counts_only_if_repeated_or_large(floor, times, mw, alerts):
    floor.enter(A, SELL, 100, mw)
    for _n in range(times):
        floor.now += 300
        floor.enter(A, BUY, 101, mw)
    assert len(found(floor)) == alerts


def test_power_that_goes_there_and_back(floor):
    deal(floor, A, B, mw=10)
    deal(floor, B, A, mw=9, after=1800)
    assert found(floor) == [("back-and-forth", {A, B}, {"trades": 2, "tenths": 90, "net": 10})]


@pytest.mark.parametrize("back", [{"after": 3700}, {"taken_in": 200}, {"buyer": C}])
def test_a_late_or_unarranged_return_is_no_round_trip(floor, back):
    deal(floor, A, B)
    deal(floor, **{"seller": B, "buyer": A} | back)
    assert found(floor) == []


@pytest.mark.parametrize(("trips", "alerts"), [(1, 0), (3, 1)])
def test_trips_with_a_market_maker_count_only_if_they_go_on(floor, trips, alerts):
    for buys in (BUY, SELL) * trips:
        floor.now += 60
        quotes = floor.enter(A, BUY, 99, 10), floor.enter(A, SELL, 101, 10)
        floor.enter(B, buys, 101 if buys else 99, 10, IOC)
        for quote in quotes:
            floor.cancel(quote)
    assert len(found(floor)) == alerts


def lure(floor, price=102, stood=20, cancelled_in=30, bought=4):
    layers = [floor.enter(A, SELL, price + n, 15) for n in range(3)]
    floor.now += stood
    floor.enter(A, BUY, 100, bought)
    floor.enter(B, SELL, 100, bought, IOC)
    floor.now += cancelled_in
    for layer in layers:
        floor.cancel(layer)


def test_layers_that_go_once_the_other_side_has_traded(floor):
    lure(floor)
    assert found(floor) == [("spoofing", {A}, {"tenths": 450, "traded": 40})]


@pytest.mark.parametrize(
    "how", [{"price": 111}, {"stood": 601}, {"cancelled_in": 301}, {"bought": 23}]
)
def test_offers_that_could_lure_nobody(floor, how):
    lure(floor, **how)
    assert found(floor) == []


def test_an_offer_that_is_put_back_was_meant(floor):
    lure(floor)
    floor.enter(A, SELL, 103, 40)
    assert found(floor) == []


@pytest.mark.parametrize(
    ("prices", "far"),
    [
        ([100, 101, 130, 102, 100], (13_000, 10_000)),
        ([100, 101, 70], (7_000, 10_000)),  # the last trade before the gate
        ([100, 101, 130, 131, 129, 133], None),  # news
        ([100, 111, 100], None),
    ],
)
def test_a_far_price_is_one_that_does_not_stay(floor, prices, far):
    for price in prices:
        deal(floor, A, B, price)
    assert [(f["price"], f["reference"]) for _p, _m, f in found(floor)] == ([far] if far else [])


def test_near_zero_a_percentage_is_not_far_and_without_a_reference_nothing_is(floor):
    deal(floor, A, B, price=4)
    assert found(floor, day_ahead=100) == found(floor, day_ahead=None) == []


def alike(**sheets):
    by_member = {globals()[name]: {"1": bids, "2": bids} for name, bids in sheets.items()}
    return [each.members for each in auctions.alike_bids(by_member, Likeness().limits)]


def test_one_sheet_scaled_and_blurred_makes_one_finding_for_all():
    sheet = [(6137, 100), (6812, 200), (7493, 100)]
    blurred, own = [(p + 3, q * 2) for p, q in sheet], [(6137, 100), (7000, 200), (7700, 100)]
    assert alike(A=sheet, B=blurred, C=sheet, D=own) == [{A, B, C}]


def test_round_prices_single_bids_and_dense_curves_agree_by_chance():
    rounded, dice = [(6000, 100), (7000, 100), (8000, 100)], random.Random(1)
    assert alike(A=rounded, B=rounded, C=[(6137, 100)], D=[(6137, 100)]) == []
    dense = {name: [(p, 10) for p in dice.sample(range(9000, 12_000), 256)] for name in "AB"}
    assert alike(**dense) == []


def test_a_dear_hour_names_who_held_back_but_a_dear_day_is_weather():
    hours, far = list("abcde"), ExchangeThresholds().day_ahead_price.limits
    earlier = {hour: [9000, 10_000, 11_000] for hour in hours}
    positions = {hour: {A: -500, B: -900} for hour in hours} | {"c": {A: -100, B: -1300}}
    cold = dict.fromkeys(hours, 15_000)
    assert list(auctions.far_auction_prices(cold, earlier, positions, far)) == []
    (spike,) = auctions.far_auction_prices(cold | {"c": 20_000}, earlier, positions, far)
    assert (spike.members, spike.periods, spike.figures["reference"]) == ({A}, ["c"], 15_000)


@pytest.mark.thorough
def test_an_invented_month_on_a_seed_that_set_no_threshold():
    """The benchmark `surveillance_month` runs all such seeds."""
    score = scoring.score(Month(scoring.HELD_OUT_SEEDS[0]).days())
    assert len(score.planted) == 8 and score.planted.total() > 100
    assert score.recall >= 0.95
    assert score.false_a_day < 1
