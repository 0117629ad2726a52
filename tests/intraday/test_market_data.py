import json

import pytest

from app.intraday.book.stored_book import StoredBook
from tests.exchange import exchange
from tests.intraday.market import OF_DAY, body, book, buy, events, order, sell, trades
from tests.support.databases import on_sqlite


@on_sqlite
@pytest.mark.rule("OPS 14/iceberg")
def test_an_icebergs_next_peak_comes_as_a_new_order(members):
    a, b, c = members
    iceberg = sell(a, 10, 80, type="iceberg", peak="2")
    sell(b, 3, 80)
    buy(c, 8, 80)
    assert [mw for mw, _price in trades(c)] == [2, 3, 2, 1]
    assert (order(a, iceberg)["quantity"], book(c)) == ("5.0", [("sell", 1, 80)])
    assert [(e["sequence"], e["kind"], e["entry"]) for e in events(b, 6)] == [
        (7, "removed", 1),
        (8, "removed", 2),
        (9, "placed", 9),
    ]


@on_sqlite
@pytest.mark.rule("OPS 15/market-data")
@pytest.mark.rule("MKT 29/order")
def test_others_see_the_same_whoever_sells_and_whatever_is_hidden(portal, members):
    """One story on two days, with another seller and another hidden part."""
    a, b, watcher = members
    seen = []
    for eve, day, seller, mw in (("11", "12", a, 7), ("12", "13", b, 900)):
        portal.set_time(f"2027-01-{eve} 18:00")
        day = f"2027-01-{day}"
        hidden = sell(seller, mw, 80, day=day, type="iceberg", peak="2", reference="secret")
        buy(watcher, 3, 80, day=day)
        seller.api.patch(f"/intraday/orders/{hidden['id']}", {"quantity": str(mw - 4)})
        own = ("own_orders", "own_trade")
        listed = watcher.api.get(f"/intraday/days/{day}/events")["events"]
        answers = [{name: value for name, value in e.items() if name not in own} for e in listed]
        answers += [watcher.api.get(f"/intraday/days/{day}/{it}") for it in ("book", "trades")]
        screen = watcher.pages.http.get(f"/intraday/panels?day={day}&interval=15").text
        everything = json.dumps([listed, answers]) + screen
        for secret in (hidden["id"], seller.company_id, seller.portfolio_id, "secret", "iceberg"):
            assert str(secret) not in everything
        text = json.dumps(answers).replace(day, "DAY").replace(day.replace("-", ""), "DAY")
        seen.append(text.replace(f"2027-01-{eve}", "EVE"))
    assert seen[0] == seen[1]


@pytest.mark.rule("OPS 16/api")
def test_a_snapshot_and_the_events_since_give_the_book_and_all_own_news(members):
    a, b, c = members
    sell(a, 5, 80), sell(a, 5, 81)
    snapshot = b.api.get(f"{OF_DAY}/book")
    killed, taken = buy(b, 99, 90, type="fok"), buy(b, 6, 81, reference="mine")
    buy(c, 1, 70, length=2)

    entries, since, more, own = {e["entry"]: e for e in snapshot["entries"]}, 2, True, []
    assert snapshot["sequence"] == since
    while more:
        page = b.api.get(f"{OF_DAY}/events?since={since}&limit=1")
        (event,), since, more = page["events"], page["sequence"], page["more"]
        own += [(step["order_id"], step["kind"]) for step in event["own_orders"]]
        own += [event["own_trade"]["quantity"]] if event["own_trade"] else []
        if event["kind"] == "removed":
            del entries[event["entry"]]
        elif event["kind"] in ("placed", "reduced"):
            entries[event["entry"]] = {name: event[name] for name in snapshot["entries"][0]}
    assert list(entries.values()) == b.api.get(f"{OF_DAY}/book")["entries"]
    assert own == [
        (killed["id"], "entered"),
        (killed["id"], "not-immediate"),
        "5.0",
        "1.0",
        (taken["id"], "entered"),
        (taken["id"], "traded"),
    ]
    b.api.get(f"{OF_DAY}/events?since={since + 1}", expect=422)


@on_sqlite
def test_an_order_reads_only_the_orders_that_it_can_reach(members, monkeypatch):
    a, b, _c = members
    a.api.post("/intraday/batches", {"commands": [{"enter": body("sell", 1, 80)}] * 200})
    adopted, adopt = [], StoredBook._adopt
    monkeypatch.setattr(
        StoredBook, "_adopt", lambda book, row: adopted.append(row) or adopt(book, row)
    )
    assert buy(b, 2, 80)["status"] == "filled"
    assert len(adopted) == 4


@pytest.mark.rule("MKT 31/statistics")
@pytest.mark.rule("MKT 33/cancel-trade")
def test_statistics_weigh_by_volume_and_leave_out_a_cancelled_trade(portal, members):
    a, b, _c = members
    exchange.desk(portal)
    for mw, price in ((1, 80), (2, 90), ("0.5", "9999.99")):
        sell(a, mw, price), buy(b, mw, price)
    wrong = max(each["id"] for each in a.api.get("/exchange/trades?day=2027-01-11")["items"])
    ruling = {"cause": "error", "reason": "Typed wrongly."}
    exchange.operator(portal).api.post(f"/exchange/trades/{wrong}/cancel", ruling)
    portal.move_to("2027-01-11 10:01")

    figures = portal.api.get(f"{OF_DAY}/statistics")
    traded, untraded = figures["intervals"][14:16]
    assert (traded["volume_mwh"], traded["weighted_price"], traded["last"]) == (
        "3.000",
        "86.67",
        "90.00",
    )
    assert (untraded["weighted_price"], figures["weighted_price"]) == (None, "86.67")
    assert "86.67" in portal.pages.get("/intraday/statistics")
    last = events(b)[-1]
    assert (last["kind"], last["trade_id"]) == ("trade-cancelled", "ID-20270111-8")
    buy(b, 2, 70), buy(a, 1, 70), buy(a, 4, 69)
    quote = a.api.get("/intraday/intervals")["items"][14]
    assert (quote["position"], quote["bid"]) == ("-3.0", {"price": "70.00", "quantity": "3.0"})
    assert "-3.0" in a.pages.get("/intraday?day=2027-01-11&interval=15")


@on_sqlite
def test_the_screen_learns_of_limit_and_standing_while_the_book_is_still(portal, members):
    a = members[0]

    def news_after(act):
        version = a.pages.get("/intraday").html.split('data-version="')[1].split('"')[0]
        act()
        return a.pages.http.get(f"/intraday/panels?version={version}").text

    assert "876.00" in news_after(lambda: exchange.reserve(a, 876))
    sanction = {"segments": ["intraday"], "ground": "other", "reason": "A test."}
    operator = exchange.operator(portal)
    assert "suspended" in news_after(lambda: operator.api.post(f"{a.path}/suspensions", sanction))
