"""What the screen and the basket show, and that it is what was sent."""

import re
import runpy
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from sqlalchemy import text, update

from app import migrations
from app.core.intervals import intervals_of
from app.exchange.market.reference_prices import DayAheadPrices
from app.intraday.models import Order
from app.intraday.screen.panels import Screen
from app.intraday.sessions import timetable
from app.intraday.terms import Terms
from app.runtime import scheduler
from tests.exchange import exchange
from tests.intraday.market import DAY, body, book, buy, order, sell


def answer(user, path, **values):
    data = values | {"csrf_token": user.pages.csrf_token()}
    return user.pages.http.post(path, data=data, headers={"HX-Request": "true"}).json["message"]


def panels(user, version="", **choice):
    query = {"day": DAY, "interval": 15, "version": version} | choice
    html = user.pages.http.get("/intraday/panels", query_string=query).text
    return html, next(iter(re.findall('data-version="([^"]+)', html)), version)


def test_an_old_fill_is_not_announced_as_new(members):
    a, b, _c = members
    path = f"/intraday/orders/{buy(a, 5, 80)['id']}"
    sell(b, 2, 80), sell(b, 1, 82)
    assert answer(a, f"{path}/change", price="81") == "In the book: 3.0 MW at 81.00 EUR/MWh."
    told = answer(a, f"{path}/change", price="82")
    assert told.startswith("Bought 1.0 MWh at an average of 82.00 EUR/MWh.")
    assert answer(a, f"{path}/cancel") == "Cancelled: 2.0 MW at 82.00 EUR/MWh."
    assert answer(a, f"{path}/cancel") == "The order is no longer open: Cancelled."


def test_a_ticket_sent_again_says_that_it_had_arrived(members):
    a, b, _c = members
    sell(b, 2, 80)
    ticket = body("buy", 2, 80, reference="t")
    assert answer(a, "/intraday", **ticket).startswith("Bought 2.0 MWh")
    told = answer(a, "/intraday", **ticket)
    assert told == "This ticket had arrived already: Filled, with 2.0 MWh traded."


@pytest.mark.rule("OPS 13/validity")
@pytest.mark.parametrize(("typed", "until"), [("06:00", "12 06:00"), ("21:30", "11 21:30")])
def test_a_time_of_day_is_todays_or_else_the_delivery_days(portal, members, typed, until):
    portal.set_time("2027-01-11 20:00")
    ticket = body("buy", 1, 80, day="2027-01-12", valid_until=typed)
    assert f"until 2027-01-{until}" in answer(members[0], "/intraday", **ticket)


@pytest.mark.rule("MKT 33/cancel-trade")
def test_traded_leaves_out_a_cancelled_trade(portal, members):
    a, b, _c = members
    exchange.desk(portal)
    resting = buy(a, 9, 80)
    sell(b, 2, 80), sell(b, 3, 80)
    wrong = max(each["id"] for each in a.api.get(f"/exchange/trades?day={DAY}")["items"])
    ruling = {"cause": "error", "reason": "Typed wrongly."}
    exchange.operator(portal).api.post(f"/exchange/trades/{wrong}/cancel", ruling)
    sell(b, 1, 80)
    assert order(a, resting)["traded_mwh"] == "3.000"

    (migration,) = Path(migrations.__file__).parent.glob("versions/*_note_intraday_backlogs*.py")
    with portal.tx() as tx:  # as an earlier release stored it
        tx.run(update(Order).values(reversed_tenths=0))
        tx.run(text(runpy.run_path(migration)["COUNT_CANCELLED_FILLS"]))
    assert order(a, resting)["traded_mwh"] == "3.000"


@pytest.mark.rule("MKT 33/cancel-trade")
def test_cancelling_one_hour_of_a_block_cancels_the_block(portal, members):
    a, b, c = members
    exchange.desk(portal)
    hours = sell(b, 9, 80), sell(c, 9, 80, interval=16)
    block, single = buy(a, 2, 80, length=2), buy(a, 1, 80)
    (second_hour,) = c.api.get(f"/exchange/trades?day={DAY}")["items"]
    ruling = {"cause": "error", "reason": "Typed wrongly."}
    exchange.operator(portal).api.post(f"/exchange/trades/{second_hour['id']}/cancel", ruling)
    traded = [
        order(*each)["traded_mwh"]
        for each in zip((b, c, a, a), (*hours, block, single), strict=True)
    ]
    assert traded == ["1.000", "0.000", "0.000", "1.000"]


def test_positions_are_the_chosen_portfolios_beside_the_companys(members):
    a, b, _c = members
    solar = a.api.post("/exchange/portfolios", {"name": "Solar"})["id"]
    sell(b, 52, 1), buy(a, 40, 1), buy(a, 12, 1, portfolio_id=solar)
    html, _version = panels(a, portfolio_id=solar)
    assert re.findall(r">\+([\d.]+)<", html) == ["12.0", "12.0", "52.0"]
    quote = a.api.get(f"/intraday/intervals?portfolio_id={solar}")["items"][14]
    assert quote["position"] == "12.0"
    b.api.get(f"/intraday/intervals?portfolio_id={solar}", expect=404)


def test_a_poll_brings_only_the_parts_that_have_changed(portal, members):
    a, b, c = members
    sell(a, 5, 80)
    _html, version = panels(b)
    sell(a, 5, 77, interval=16)
    html, version = panels(b, version)
    assert re.findall(' id="([a-z-]+)', html)[:3] == ["version", "bid-mw-", "bid-"]
    assert ("77.00" in html, "80.00" in html, 'id="depth"' in html) == (True, False, False)
    buy(c, 1, 80)
    html, version = panels(b, version)
    assert all(f'id="{part}"' in html for part in ("depth", "prices", f"last-{DAY}-15"))
    assert panels(b, version)[0] == ""
    buy(b, 1, 80)
    html, version = panels(b, version)
    assert ('id="own-trades"' in html, ">+1.0<" in html, 'id="market"' in html) == (
        True,
        True,
        False,
    )
    portal.set_time("2027-01-11 10:01")
    assert 'id="market"' in panels(b, version)[0]


@pytest.mark.rule("OPS 17/on-behalf")
def test_a_withdrawal_takes_only_the_orders_from_before_its_mail(portal, members):
    a, operator = members[0], exchange.operator(portal)
    early, changed = buy(a, 1, 50), buy(a, 2, 50)
    portal.set_time("2027-01-11 11:12")
    late = buy(a, 3, 50)
    a.api.patch(f"/intraday/orders/{changed['id']}", {"price": "51"})
    mail = {"portfolio_id": str(a.portfolio_id), "requested_at": "2027-01-11T10:30+01:00"}
    operator.api.post("/intraday/on-behalf", mail | {"orders": [body("buy", 4, 50)]})
    withdrawal = mail | {"requested_at": "2027-01-11T10:40+01:00", "withdraw": True}
    assert operator.api.post("/intraday/on-behalf", withdrawal) == {"orders": 2}
    found = [order(a, each)["status"] for each in (early, changed, late)]
    assert found == ["cancelled", "open", "open"]
    assert panels(a)[0].count("Withdrawn by MEMO") == 2


def test_search_narrows_trades_and_orders(members):
    a, b, _c = members
    sell(a, 5, 80, reference="Gas unit"), sell(a, 5, 81), buy(b, 1, 80), buy(b, 1, 80)
    for path in ("/intraday/trades", f"/intraday/days/{DAY}/trades"):
        last, _first = b.api.get(path)["items"]
        assert b.api.get(f"{path}?search={last['id']}")["items"] == [last]
    booked = f"/exchange/trades?day={DAY}&search="
    assert [len(b.api.get(booked + it)["items"]) for it in (last["id"], "main", "x")] == [1, 2, 0]
    assert len(a.api.get("/intraday/orders?search=gas")["items"]) == 1


def test_an_hour_shows_the_mean_day_ahead_price_of_its_quarters(portal, members):
    quarters = intervals_of(date.fromisoformat(DAY), 15)[56:60]
    cents = dict(zip(quarters, (7000, 7100, 7200, 7303), strict=True))
    prices = DayAheadPrices(lambda _tx, _day: cents)
    runtime = portal.app.extensions["vardar"]
    portal.app.extensions["vardar"] = replace(runtime, all_parts=[*runtime.all_parts, prices])
    quotes = members[0].api.get("/intraday/intervals")["items"]
    assert [each["day_ahead_price"] for each in quotes[13:16]] == [None, "71.51", None]
    assert "71.51" in panels(members[0])[0]


@pytest.mark.rule("MKT 6/notices")
def test_new_terms_are_announced(portal, members):
    with exchange.operator(portal).tx() as tx:
        timetable.TERMS.change(tx, date(2027, 2, 1), Terms(minutes=15, max_mw=500))
    mail = members[0].mail()[-1]
    assert mail.subject == "New terms of intraday trading from delivery day 2027-02-01"
    assert "last 15 minutes" in mail.body
    assert "at most 500 MW" in mail.body


def basket(user, rows, step=""):
    values = {"day": DAY, "portfolio_id": str(user.portfolio_id), "reference": "b", "rows": rows}
    return values | {"step": step}


@pytest.mark.parametrize(
    "rows",
    [
        "14:00\tsell\t2,5\t80,5\n15\tBuy\t1\t70\n",
        "Price;Side;Interval;Quantity\n80.5;sell;15;2.5\n70;buy;15;1",
    ],
)
def test_a_basket_is_shown_first_and_entered_once(members, rows):
    a = members[0]
    assert "14:00–15:00" in a.pages.post("/intraday/basket", basket(a, rows))
    assert book(a) == []
    assert "In the book: 2." in a.pages.post("/intraday/basket", basket(a, rows, "send"))
    a.pages.post("/intraday/basket", basket(a, rows, "send"), expect=409)
    assert book(a) == [("sell", 2.5, 80.5), ("buy", 1, 70)]


@pytest.mark.parametrize("price", [80, 81])
def test_after_back_a_basket_says_that_it_was_entered_and_can_be_sent_anew(members, price):
    a, rows = members[0], f"15;sell;1;{price}"
    a.pages.post("/intraday/basket", basket(a, "15;sell;1;80", "send"))

    page = a.pages.post("/intraday/basket", basket(a, rows), expect=409)

    assert "has already been entered" in page
    anew = basket(a, rows, "send") | {"reference": page.value("reference")}
    assert "Orders entered: 1" in a.pages.post("/intraday/basket", anew)
    assert book(a) == [("sell", 1, 80), ("sell", 1, price)]


@pytest.mark.parametrize("second", ["15;hold;1;70", "15;buy;1000;70"])
def test_a_basket_with_a_wrong_line_names_it_and_enters_nothing(members, second):
    a = members[0]
    rows = f"15;sell;1;80\n{second}"
    assert "row 2" in a.pages.post("/intraday/basket", basket(a, rows, "send"), expect=422)
    assert book(a) == []


def drawn_rows(html, panel):
    """For each row of one of the member's tables, whether it was drawn or only named."""
    table = html.partition(f'id="{panel}"')[2].partition("</table>")[0]
    return ["data-same" not in row for row in re.findall("<tr id=[^>]+>", table)]


def test_a_poll_draws_only_the_own_orders_and_trades_that_have_changed(members, monkeypatch):
    monkeypatch.setattr(Screen, "most_rows", 4)
    a, b, _c = members
    first, *_others = [sell(a, 5, 80 + n, interval=15 + n) for n in range(5)]
    buy(b, 1, 80)
    _html, version = panels(a)
    buy(b, 1, 81, interval=16)
    html, version = panels(a, version)
    assert drawn_rows(html, "own-orders")[:3] == [False, True, False]
    assert drawn_rows(html, "own-trades") == [True, False]

    a.api.delete(f"/intraday/orders/{first['id']}")
    html, version = panels(a, version)
    assert drawn_rows(html, "own-orders") == [False, False, False, True]  # the last moved up
    assert 'id="own-trades"' not in html


def test_a_new_portfolio_or_a_cancelled_trade_redraws_the_whole_screen(portal, members):
    a, b, _c = members
    exchange.desk(portal)
    sell(a, 5, 80), buy(b, 1, 80)
    _html, version = panels(a)
    a.api.post("/exchange/portfolios", {"name": "Solar"})
    html, version = panels(a, version)
    assert 'id="market"' in html
    (trade,) = a.api.get(f"/exchange/trades?day={DAY}")["items"]
    ruling = {"cause": "error", "reason": "Typed wrongly."}
    exchange.operator(portal).api.post(f"/exchange/trades/{trade['id']}/cancel", ruling)
    scheduler.tick(portal.runtime)
    assert drawn_rows(panels(a, version)[0], "own-trades") == [True]
