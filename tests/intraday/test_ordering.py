from decimal import Decimal

import pytest

from tests.exchange import exchange
from tests.intraday.market import OF_DAY, body, book, buy, events, free, order, rule, sell, trades
from tests.support.databases import on_sqlite


@pytest.mark.rule("OPS 15/confirmation")
@pytest.mark.rule("OPS 15/priority")
def test_a_partly_filled_order_keeps_its_place_and_exposure_changes_at_once(members):
    a, b, c = members
    first, second = sell(a, 5, 80), sell(b, 5, 80)
    assert buy(c, 2, 90)["status"] == "filled"
    buy(c, 4, 80)

    assert [order(a, first)["quantity"], order(b, second)["quantity"]] == ["0.0", "4.0"]
    assert trades(c) == [(2, 80), (3, 80), (1, 80)]
    assert free(c) == 10_000 - 6 * 80
    (confirmed,) = b.api.get("/intraday/trades")["items"]
    assert (confirmed["side"], confirmed["price"], confirmed["quantity"]) == (
        "sell",
        "80.00",
        "1.0",
    )
    assert confirmed["starts_at"] == "2027-01-11T14:00:00+01:00"
    assert confirmed["counterparty"] == f"{confirmed['id']}-B"


@on_sqlite
@pytest.mark.rule("OPS 11/limit-order")
def test_a_wrong_order_is_refused_with_its_rule_and_changes_nothing(members):
    a, b, _c = members
    sell(b, 5, 80)
    before = events(a)
    iceberg = {"type": "iceberg", "peak": "1"}
    for change, status, expected in [
        ({"price": "80.001"}, 422, "OPS 11/limit-order"),
        ({"price": "0.09"}, 422, "OPS 11/limit-order"),
        ({"price": "10000"}, 422, "OPS 11/limit-order"),
        ({"quantity": "0.15"}, 422, "OPS 11/limit-order"),
        ({"quantity": "999.1"}, 422, "OPS 11/limit-order"),
        ({"quantity": "-5"}, 422, "OPS 11/limit-order"),
        ({"quantity": "125.1"}, 422, "CLR 10/limit"),
        ({"interval": 11}, 409, "OPS 10/session"),
        ({"interval": 25}, 422, "MKT 5/interval"),
        ({"interval": 24, "length": 2}, 422, "MKT 5/interval"),
        ({"day": "2027-01-12"}, 409, "OPS 10/session"),
        ({"length": 2, "type": "fok"}, 422, "OPS 11/block"),
        ({"valid_until": "2027-01-11T10:00:00+01:00"}, 422, "OPS 13/validity"),
        ({"peak": "1"}, 422, "OPS 14/iceberg"),
        ({"type": "iceberg"}, 422, "OPS 14/iceberg"),
        (iceberg | {"peak": "0.9"}, 422, "OPS 14/iceberg"),
        (iceberg | {"peak": "6"}, 422, "OPS 14/iceberg"),
        (iceberg | {"step": "1.01"}, 422, "OPS 14/iceberg"),
        (iceberg | {"length": 2}, 422, "OPS 14/iceberg"),
        ({"balancing": True}, 403, "OPS 10/balancing-phase"),
        ({"portfolio_id": str(b.portfolio_id)}, 422, "MKT 29/order"),
    ]:
        problem = a.api.post("/intraday/orders", body("buy", 5, 80) | change, expect=status)
        assert rule(problem) == expected, change
    assert (events(a), free(a)) == (before, 10_000)


@on_sqlite
@pytest.mark.rule("CLR 10/limit")
def test_orders_and_trades_share_one_limit(members):
    a, b, _c = members
    resting = buy(a, 50, 100)
    block = buy(a, 10, 100, interval=17, length=5)
    assert (block["type"], free(a)) == ("aon", 0)
    sell(b, 20, 100)
    assert rule(buy(a, "0.1", "0.1", expect=422, type="ioc")) == "CLR 10/limit"
    a.api.patch(f"/intraday/orders/{resting['id']}", {"price": "100.01"}, expect=422)
    a.api.patch(f"/intraday/orders/{resting['id']}", {"quantity": "10"})
    assert free(a) == 2000
    assert a.api.delete("/intraday/orders?interval=18") == {"orders": 1}
    assert free(a) == 7000


@on_sqlite
@pytest.mark.rule("MKT 20/traders")
@pytest.mark.rule("OPS 15/market-data")
def test_only_certified_traders_trade_and_only_members_see_the_book(portal, members):
    a = members[0]
    resting, colleague = buy(a, 1, 50), a.colleague(*a.actor.roles)
    assert rule(buy(colleague, 1, 50, expect=403)) == "MKT 20/traders"
    colleague.api.delete(f"/intraday/orders/{resting['id']}", expect=403)
    outsider = exchange.member(portal, "Outsider", segments=["day-ahead"])
    assert rule(buy(outsider, 1, 50, expect=403)) == "MKT 14/segments"
    for path in (f"{OF_DAY}/book", f"{OF_DAY}/events", f"{OF_DAY}/trades", "/intraday/intervals"):
        outsider.api.get(path, expect=403)
    outsider.api.get(f"/intraday/orders/{resting['id']}", expect=404)
    assert outsider.pages.http.get("/intraday/panels").status_code == 403
    assert book(colleague) == [("buy", 1, 50)]


@pytest.mark.rule("OPS 16/api")
def test_a_reference_and_a_version_keep_a_repeat_from_acting_twice(members):
    a, b, _c = members
    first = buy(a, 5, 80, reference="r-1")
    sell(b, 2, 80)
    again = buy(a, 5, "80.0", reference="r-1")
    assert (again["id"], again["quantity"]) == (first["id"], "3.0")
    assert rule(buy(a, 6, 80, reference="r-1", expect=409)) == "MKT 29/order"
    assert buy(b, 1, 10, reference="r-1")["id"] != first["id"]
    path = f"/intraday/orders/{first['id']}"
    a.api.patch(path, {"quantity": "5", "version": first["version"]}, expect=409)
    assert a.api.patch(path, {"quantity": "5", "version": again["version"]})["quantity"] == "5.0"
    assert a.api.delete(path) == a.api.delete(path)
    assert [o["id"] for o in a.api.get("/intraday/orders?reference=r-1")["items"]] == [first["id"]]


def test_a_batch_counts_whole_or_not_at_all(portal, members):
    portal.set_time("2027-01-11 18:00")
    a, b, _c = members
    sell(b, 1, 80, interval=24)
    old = buy(a, 90, 100, day="2027-01-12")
    take = {"enter": body("buy", 1, 80, interval=24)}
    large = {"enter": body("buy", 90, 100, day="2027-01-12", reference="r")}
    problem = a.api.post("/intraday/batches", {"commands": [take, large]}, expect=422)
    assert (problem["errors"][0]["row"], rule(problem), trades(a)) == (2, "CLR 10/limit", [])

    commands = [{"cancel": {"order_id": old["id"]}}, take, large, large]
    done = a.api.post("/intraday/batches", {"commands": commands})["orders"]
    assert [each["status"] for each in done] == ["cancelled", "filled", "open", "open"]
    assert (done[2]["id"], free(a)) == (done[3]["id"], 920)


@on_sqlite
def test_nothing_stays_of_an_order_whose_trade_cannot_be_booked(members, monkeypatch):
    a, b, _c = members
    sell(b, 5, 80)
    before = events(a)
    monkeypatch.setattr("app.exchange.trades.recording.record_all", lambda *_any: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        buy(a, 9, 80)
    assert (events(a), book(a), free(a)) == (before, [("sell", 5, 80)], 10_000)


@on_sqlite
@pytest.mark.rule("OPS 16/api")
def test_past_fair_use_only_cancellations_are_taken(portal, members):
    a, b, _c = members
    change = {"valid_from": "2027-01-11", "values": {"daily_events": 2}}
    exchange.operator(portal).api.post("/settings/intraday-access", change)
    first, _second = buy(a, 1, 50), buy(a, 1, 51)
    assert rule(buy(a, 1, 52, expect=429)) == "OPS 16/api"
    a.api.patch(f"/intraday/orders/{first['id']}", {"price": "49"}, expect=429)
    assert a.api.delete(f"/intraday/orders/{first['id']}")["status"] == "cancelled"
    assert a.api.get("/intraday/fair-use") == {"used": 3, "limit": 2}
    buy(b, 1, 50)
    assert "In the book" in a.pages.post("/intraday", body("buy", 1, 52))


@pytest.mark.rule("OPS 13/validity")
@pytest.mark.rule("OPS 10/session")
def test_orders_expire_on_time_whether_or_not_the_scheduler_runs(portal, members):
    a, b, _c = members
    gone = buy(a, 1, 70, valid_until="2027-01-11T10:10:00+01:00")
    a.api.delete(f"/intraday/orders/{gone['id']}")
    timed = buy(a, 1, 90, valid_until="2027-01-11T10:30:00+01:00")
    lasting, later = buy(a, 1, 80), buy(a, 1, 80, interval=16)
    portal.move_to("2027-01-11 10:30")
    assert [order(a, each)["status"] for each in (timed, lasting)] == ["expired", "open"]
    portal.set_time("2027-01-11 13:00")
    assert sell(b, 1, 80)["status"] == "open"
    assert [order(a, each)["status"] for each in (lasting, later)] == ["expired", "open"]
    portal.move_to("2027-01-11 14:00")
    assert (book(a), free(a)) == ([], 10_000)


@on_sqlite
@pytest.mark.rule("OPS 10/balancing-phase")
@pytest.mark.rule("MKT 23/nomination")
def test_the_tso_trades_in_the_balancing_phase_and_all_is_nominated(portal, members):
    a, b, tso = members
    operator = exchange.operator(portal)
    change = {"valid_from": "2027-01-11", "values": {"tso_eic": tso.eic}}
    operator.api.post("/settings/intraday-access", change)
    sell(a, 1, 80), buy(b, 1, 80)
    portal.move_to("2027-01-11 13:00")
    assert len(operator.api.get("/exchange/nominations")["items"]) == 1
    offer = sell(a, 5, 80)
    assert buy(b, 5, 90)["status"] == buy(tso, 1, 90)["status"] == "open"
    tso.api.delete("/intraday/orders")
    assert buy(tso, 2, 90, balancing=True)["status"] == "filled"
    portal.move_to("2027-01-11 13:30")
    assert order(a, offer)["status"] == "expired"
    assert len(operator.api.get("/exchange/nominations")["items"]) == 2
    assert rule(buy(tso, 2, 90, balancing=True, expect=409)) == "OPS 10/session"


@on_sqlite
@pytest.mark.rule("OPS 10/self-trade")
def test_a_self_trade_cancels_both_orders_in_any_portfolio(members):
    a = members[0]
    resting = buy(a, 5, 80)
    incoming = sell(a, 5, 80, portfolio_id=str(exchange.add_portfolio(a, "Solar")))
    assert incoming["status"] == order(a, resting)["status"] == "self-trade"
    assert (book(a), trades(a), free(a)) == ([], [], 10_000)


@on_sqlite
@pytest.mark.rule("MKT 5/interval")
def test_the_two_night_hours_of_autumn_are_traded_apart(portal, members):
    a, b, _c = members
    portal.set_time("2027-10-30 18:00")
    early, late = (sell(a, 1, 80, day="2027-10-31", interval=n) for n in (3, 4))
    assert (early["starts_at"][11:], late["starts_at"][11:]) == ("02:00:00+02:00", "02:00:00+01:00")
    buy(b, 2, 80, day="2027-10-31", interval=4, type="ioc")
    assert [order(a, each)["status"] for each in (early, late)] == ["open", "filled"]
    assert buy(b, 1, 80, day="2027-10-31", interval=25)["status"] == "open"


@on_sqlite
def test_a_quarter_hour_costs_a_quarter_and_a_negative_sale_uses_the_limit(portal, members):
    a, b, _c = members
    change = {"valid_from": "2027-01-11", "values": {"minutes": 15, "min_price": "-500"}}
    operator = exchange.operator(portal)
    operator.api.post("/settings/intraday", change)
    sell(a, 8, -100, interval=60)
    assert free(a) == Decimal(9800)
    assert buy(b, 8, 0, interval=60)["traded_mwh"] == "2.000"
    assert (free(a), free(b)) == (9800, 10_000)
    operator.api.post("/settings/intraday", change, expect=409)


@on_sqlite
@pytest.mark.rule("CLR 10/limit")
def test_fills_that_are_each_rounded_up_stay_within_the_limit(portal, members):
    """0.3 MW at 80.05 are worth 24.015 EUR, but three fills of 8.005 cost 24.03."""
    seller = members[0]
    short, enough = (exchange.member(portal, *it) for it in (("Short", "24.02"), ("Just", "24.03")))
    assert rule(buy(short, "0.3", "80.05", expect=422)) == "CLR 10/limit"
    buy(enough, "0.3", "80.05")
    for _fill in range(3):
        assert free(enough) == 0
        assert sell(seller, "0.1", "80.05")["status"] == "filled"
    assert free(enough) == 0


@on_sqlite
def test_the_change_page_never_buys_again_what_has_traded_meanwhile(members):
    a, b, _c = members
    resting = buy(a, 5, 80)
    path = f"/intraday/orders/{resting['id']}/change"
    typed = {"quantity": "5", "version": a.pages.get(path).value("version")}
    sell(b, 2, 80)
    page = a.pages.post(path, typed | {"price": "8l"}, expect=422)
    page = a.pages.post(path, typed | {"price": "81", "version": page.value("version")}, expect=409)
    assert page.value("quantity") == "3.0"
    a.pages.post(path, {name: page.value(name) for name in typed} | {"price": "81"})
    assert book(a) == [("buy", 3, 81)]


@on_sqlite
def test_the_screen_tells_what_traded_and_at_what_average_price(members):
    a, b, _c = members
    sell(a, 1, 80), sell(a, 2, 81)
    page = b.pages.post("/intraday", body("buy", 5, 90))
    assert "Bought 3.0 MWh at an average of 80.67 EUR/MWh. In the book: 2.0 MW at 90.00" in page
