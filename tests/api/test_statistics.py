"""Public statistics for a span of days tell what each day's tell, and no more."""

import pytest

from tests.balancing import market as reserve
from tests.exchange import exchange
from tests.intraday.market import OF_DAY, buy, sell


@pytest.mark.rule("MKT 31/statistics")
def test_an_intraday_span_weighs_its_days_by_volume(portal):
    alpha, beta = (exchange.member(portal, name, 10_000) for name in ("Alpha", "Beta"))
    sell(alpha, 1, 80), buy(beta, 1, 80)
    portal.skip_to("2027-01-12 10:00")
    sell(alpha, 3, 100, day="2027-01-12"), buy(beta, 3, 100, day="2027-01-12")

    span = portal.api.get("/intraday/statistics?first=2027-01-10&last=2027-01-12")

    # (1 × 80 + 3 × 100) / 4, where the mean of the days' prices would be 90.
    assert (span["trades"], span["volume_mwh"], span["weighted_price"]) == (2, "4.000", "95.00")
    assert [day["weighted_price"] for day in span["days"]] == [None, "80.00", "100.00"]
    assert span["days"][1] == portal.api.get(f"{OF_DAY}/statistics")
    assert portal.api.get("/intraday/statistics?last=2027-01-11")["weighted_price"] == "80.00"
    assert "95.00" in portal.pages.get("/intraday/history")
    file = portal.pages.http.get("/intraday/history?intervals-download=csv")
    name = "intraday-history-intervals-from-2027-01-06-to-2027-01-12.csv"
    assert name in file.headers["Content-Disposition"]
    assert len(file.text.splitlines()) == 3


def test_a_span_of_mfrr_energy_withholds_what_the_day_withholds(portal):
    market = reserve.Market(portal)
    market.list_day()  # of two providers
    market.call(40)
    portal.set_time(f"{reserve.DAY} 10:00")
    span = "/balancing/statistics?first=2027-01-31&last=2027-02-02"

    whole = market.office.api.get(f"{reserve.ENERGY}/energy")["items"]
    assert len(whole) == 48
    assert market.office.api.get(span)["energy"] == whole
    assert "92.50" in market.office.pages.get(span)
    for reader in (portal, market.alpha):
        assert reader.api.get(span)["energy"] == []
        assert "92.5" not in reader.pages.get(span).html
        assert len(reader.pages.http.get(f"{span}&energy-download=csv").text.splitlines()) == 1


def test_a_span_of_mfrr_capacity_has_prices_only_from_the_award_and_of_three_providers(portal):
    market = reserve.Market(portal)
    providers = market.alpha, market.beta, market.provider("Gamma", Lake=(30, 10))
    market.announce(planned="500000")
    for provider, hours in zip(providers, ("all", "all", "1"), strict=True):
        reserve.bid(provider, reserve.CAPACITY, reserve.row(hours, "up", 20, "5"))

    def upward():
        hours = portal.api.get("/balancing/statistics?first=2027-02-02&last=2027-02-03")["capacity"]
        return [(h["need_mw"], h["price"], h["cost"]) for h in hours if h["direction"] == "up"]

    portal.skip_to(reserve.GATE)
    assert upward() == [(50, None, None)] * 48
    market.award()
    assert upward() == [(50, "5.00", "250.00"), *[(50, None, None)] * 23] * 2


@pytest.mark.parametrize(
    ("query", "told"),
    [
        ("first=2027-01-02&last=2027-01-01", "The last day is before the first."),
        ("first=2027-01-01&last=2028-01-02", "at most 366 days"),
    ],
)
def test_a_wrong_span_is_refused_and_no_other_days_are_shown(portal, query, told):
    for route, page in (
        ("/intraday/statistics", "/intraday/history"),
        ("/balancing/statistics",) * 2,
    ):
        assert told in portal.api.get(f"{route}?{query}", expect=422)["detail"]
        shown = portal.pages.get(f"{page}?{query}", expect=422)
        assert told in shown
        assert "<table" not in shown.html
