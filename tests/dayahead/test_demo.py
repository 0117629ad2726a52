import pytest

from app.demo import cast
from tests.dayahead.market import prices
from tests.support.databases import on_sqlite


@on_sqlite
@pytest.mark.rule("OPS 16/simulation")
def test_the_demo_has_history_and_a_visitor_trades_against_invented_members(demo):
    days = demo.api.get("/day-ahead/indices")["items"]
    assert len(days) >= 7 and len({day["base"] for day in days}) == len(days)
    own = demo.user(cast.OWN.email)
    grid = own.pages.get("/day-ahead/orders")
    assert "No orders stand" in grid
    own.pages.post(grid.path, {"price": ["0.1", "1000"], "q9": ["5", "5"], "do": "submit"})
    demo.move_to("2027-02-19 11:00")
    (outcome,) = own.api.get("/day-ahead/auctions/2027-02-18/own-result")["items"]
    assert (outcome["period"], outcome["quantity"]) == (9, "5.0")
    assert len(prices(demo, "2027-02-20")) == 24
    assert own.api.get("/day-ahead/auctions/2027-02-20/own-result")["items"] == []


@on_sqlite
def test_the_demos_own_company_has_accepted_and_rejected_blocks(demo):
    own = demo.user(cast.OWN.email).api.get("/day-ahead/auctions/2027-02-17/own-blocks")["items"]
    assert {each["accepted"] for each in own} == {True, False}
