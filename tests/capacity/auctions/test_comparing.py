"""A bidder's result in one table, and the last price beside a bid."""

import re

from tests.capacity.market import announce, bid, bid_by_period, daily
from tests.support.databases import on_sqlite


def congested(portal, alpha, beta, eve, day):
    """Periods 3, 4 and 5 clear at 3, 4 and 5 EUR/MWh, and Alpha wins 15 MW in each."""
    portal.set_time(f"{eve} 09:00")
    auction = daily(portal, day, 20)
    bid_by_period(alpha, auction, *((period, 15, "9.0") for period in (3, 4, 5)), (6, 2, "1.0"))
    bid_by_period(beta, auction, *((period, 10, f"{period}.0") for period in (3, 4, 5)))
    portal.skip_to(f"{eve} 10:00")
    return auction


def last_prices(user, auction):
    prices = user.api.get(f"{auction}/last-result")["prices"]
    shown = re.findall(r'last-price">([^<]*)<', user.pages.get(f"{auction}/bids").html)
    assert [float(text) for text in shown if text != "–"] == list(map(float, prices.values()))
    return [prices.get(str(period)) and float(prices[str(period)]) for period in range(2, 7)]


@on_sqlite
def test_the_result_has_a_row_an_hour_with_its_reasons(portal, alpha, beta):
    auction = congested(portal, alpha, beta, "2027-03-09", "2027-03-10")

    rows = beta.api.get(f"{auction}/own-result")["items"]
    assert [(row["own_mw"], row["own_cost"]) for row in rows[1:4]] == [
        (0, "0.00"),
        (5, "15.00"),
        (5, "20.00"),
    ]
    assert [len(row["own_bids"]) for row in rows[:7]] == [0, 0, 1, 1, 1, 0, 0]
    page = alpha.pages.get(auction)
    assert "Won, MWh 47 Cost without VAT, EUR 180.00" in page
    assert "02:00–03:00 3.00 15 15 45.00 20 25 Show At 9.0" in page
    assert "own-result" not in portal.pages.get(auction).html


@on_sqlite
def test_the_last_prices_follow_the_clock_across_its_changes(portal, alpha, beta):
    congested(portal, alpha, beta, "2027-03-26", "2027-03-27")
    portal.set_time("2027-03-27 09:00")
    assert last_prices(alpha, daily(portal, "2027-03-28", 20)) == [0, 4, 5, 0, 0]

    congested(portal, alpha, beta, "2027-10-29", "2027-10-30")
    long_day = congested(portal, alpha, beta, "2027-10-30", "2027-10-31")
    prices = alpha.api.get(f"{long_day}/last-result")["prices"]
    assert [prices[str(period)] for period in (3, 4, 5, 6)] == ["3.0", "3.0", "4.0", "5.0"]
    portal.set_time("2027-10-31 09:00")
    assert last_prices(alpha, daily(portal, "2027-11-01", 20)) == [0, 3, 5, 0, 0]


@on_sqlite
def test_a_month_is_compared_with_the_last_month_of_its_direction(portal, alpha, beta):
    march, other_way = announce(portal), announce(portal, direction="RS-MK")
    times = {"opens": "2027-03-09 09:00", "closes": "2027-03-09 13:00"}
    april = announce(portal, start="2027-04-01", end="2027-04-30", **times)
    portal.set_time("2027-02-09 10:00")
    for auction, price in ((march, "2.5"), (other_way, "7.0")):
        bid(alpha, auction, (20, "8.0"))
        bid(beta, auction, (10, price))
    assert portal.api.get(f"{april}/last-result")["auction_id"] is None
    alpha.api.get(f"{march}/own-result", expect=404)

    portal.skip_to("2027-03-09 10:00")

    (period,) = portal.api.get(f"{april}/last-result")["periods"]
    assert (period["start"], period["price"]) == ("2027-03-01", "2.5")
    assert "2.50 EUR/MWh (30 MW requested of 25)" in alpha.pages.get(f"{april}/bids")
