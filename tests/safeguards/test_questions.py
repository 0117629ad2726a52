"""Every page that binds asks first, and the API warns."""

import re
from datetime import date

from app.dayahead.auctions import finding
from app.dayahead.models import IntervalResult, Phase
from app.dayahead.results import publishing
from tests.balancing.market import CAPACITY, ENERGY, row
from tests.balancing.market import bid as bid_reserve
from tests.capacity.auctions.test_bid_page import grid
from tests.capacity.market import CLOSES, bid, bid_by_period, daily, standing
from tests.capacity.reports.documents.messages import bid_document, bid_series, send
from tests.dayahead import market as day_ahead
from tests.exchange import exchange
from tests.intraday.market import DAY, body, book, buy, order, sell, trades
from tests.support.clients import attached
from tests.support.databases import on_sqlite

HELD = "NOT submitted"


def ticket(user, path="/intraday", **values):
    data = values | {"csrf_token": user.pages.csrf_token()}
    return user.pages.http.post(path, data=data, headers={"HX-Request": "true"}).json


def answered(page):
    return {"meant": page.value("meant")}


def test_a_sale_at_a_tenth_of_the_market_waits_for_its_answer(members):
    a, b, c = members
    buy(b, 30, "77.9"), sell(c, 5, "77.9")
    slip = body("sell", 500, "7.79", reference="t")

    asked = ticket(a, **slip)

    assert asked["message"].splitlines() == [
        "NOT submitted. Is this what you mean?",
        "14:00–15:00: Selling 500 MW is far more than is usual. The largest recent trade was 5 MW.",
        "14:00–15:00: The price of 7.79 EUR is far below what is usual. "
        "The last trade for this delivery was at 77.90 EUR.",
    ]
    assert trades(a) == [(5, 77.9)] and book(a) == [("buy", 25, 77.9)]
    for other in ({"quantity": "600"}, {"interval": 16}, {"type": "ioc"}):
        assert HELD in ticket(a, **slip | other, meant=asked["meant"])["message"]
    assert ticket(a, **slip, meant=asked["meant"])["message"].startswith("Sold 25.0 MWh")


def test_the_api_accepts_a_slip_and_warns_and_an_ordinary_order_has_no_warning(members):
    a, b, _c = members
    assert buy(b, 30, "77.9")["warnings"] == sell(a, 40, 85)["warnings"] == []
    sold = sell(a, 5, "7.79")
    assert sold["status"] == "filled" and "best bid in the book is 77.90" in sold["warnings"][0]
    commands = [{"enter": body("sell", 1, price)} for price in (80, 8)]
    orders = a.api.post("/intraday/batches", {"commands": commands})["orders"]
    assert [len(each["warnings"]) for each in orders] == [0, 1]


def test_an_interval_without_trades_is_compared_with_its_day_ahead_price(portal, members):
    a, b, c = members
    exchange.trade(portal, [(b, 1), (c, -1)], price=78, start=f"{DAY} 14:00")
    assert "day-ahead price for this delivery is 78.00" in buy(a, 1, 780)["warnings"][0]


@on_sqlite
def test_a_change_is_asked_about_and_a_reduction_is_not(members):
    a, b, _c = members
    buy(b, 5, 78)
    entered = sell(a, 400, 80)
    path = f"/intraday/orders/{entered['id']}/change"
    assert ticket(a, path, quantity="300", price="900")["tone"] == "good"
    page = a.pages.post(path, {"price": "8"}, expect=422)
    assert HELD in page and page.value("price") == "8" and "Selling" not in page
    assert order(a, entered)["price"] == "900.00"
    a.pages.post(path, {"price": "8"} | answered(page))
    assert trades(a) == [(5, 78)]


@on_sqlite
def test_a_ticket_without_script_and_a_basket_ask_too(members):
    a, b, _c = members
    buy(b, 5, 78)
    page = a.pages.post("/intraday", body("sell", 1, "7.8"), expect=422)
    assert "best bid" in page and page.value("price") == "7.8" and page.value("meant")
    basket = {"day": DAY, "portfolio_id": a.portfolio_id, "reference": "b"}
    basket["rows"] = "16;sell;1;80\n15;sell;2;7.8"
    page = a.pages.post("/intraday/basket", basket | {"step": "send"}, expect=422)
    assert HELD in page and page.value("rows") == basket["rows"] and len(book(a)) == 1
    assert "Orders entered: 2" in a.pages.post("/intraday/basket", basket | answered(page))


def test_a_size_sent_on_two_earlier_days_is_a_habit_of_that_portfolio(portal, members):
    a = members[0]
    solar, counts = str(exchange.add_portfolio(a, "Solar")), []
    for day in ("2027-01-11", "2027-01-12", "2027-01-13"):
        portal.set_time(f"{day} 10:00")
        counts += [len(sell(a, 400, 80, day=day)["warnings"]) for _twice in range(2)]
    assert counts == [1, 1, 1, 1, 0, 0]
    assert sell(a, 400, 80, day=day, portfolio_id=solar)["warnings"]


def any_price(mw):
    return [("0.10", mw), (1000, mw)]


def clear_200_mw_at_80(portal):
    buyer, seller = exchange.member(portal, "Buyer"), exchange.member(portal, "Seller")
    day_ahead.send(buyer, {1: any_price(200)})
    day_ahead.send(seller, {1: day_ahead.sell(300, 80)})
    portal.move_to(day_ahead.RESULTS)
    return exchange.member(portal, "Solar")


def test_5000_mw_into_a_market_of_200_is_asked_about_until_the_gate(portal):
    solar, day = clear_200_mw_at_80(portal), "2027-01-13"
    path = day_ahead.grid_path(solar, day)
    typed = {"price": ["0.10", "1000"], "q12": ["-5000", "-5000"], "based_on": 0}
    page = solar.pages.post(path, typed | {"do": "submit"}, expect=422)
    assert HELD in page and "traded at most 200 MW" in page and "The price of" not in page
    assert "only if you submit it before 2027-01-12 10:35:00" in page and "-5000" in page.html
    assert day_ahead.standing(solar, day) == {}
    solar.pages.post(path, typed | {"q13": ["-1", "-1"]} | answered(page), expect=422)
    assert "Orders accepted" in solar.pages.post(path, typed | answered(page))

    again = typed | {"q12": ["-6000", "-6000"], "based_on": 1}
    page = solar.pages.post(path, again | {"do": "submit"}, expect=422)
    portal.set_time("2027-01-12 10:35")
    late = solar.pages.post(path, again | answered(page), expect=409)
    assert "The gate closed" in late and HELD not in late
    assert day_ahead.standing(solar, day)[12][0][1] == -5000


def test_ordinary_curves_do_not_nag_and_far_curves_and_blocks_do(portal):
    day_ahead.set_terms(portal, max_blocks=5)
    solar = clear_200_mw_at_80(portal)

    def warnings(*curves, **more):
        return day_ahead.send(solar, dict(enumerate(curves, 1)), "2027-01-13", **more)["warnings"]

    steps = [(5, 0), (5, -10), (70, -10), (70, -50), (900, -50), (900, -60)]
    sloping = [("0.10", 100), (1000, -100)]
    assert warnings(any_price(150), any_price(-400), steps, sloping, day_ahead.sell(9, 1)) == []
    assert len(warnings(day_ahead.sell(9, 8), day_ahead.buy(9, 800), day_ahead.sell(9, 800))) == 3
    block = {"name": "Gas", "price": "7.79", "periods": [{"period": 1, "quantity": "-20"}]}
    (warning,) = warnings(blocks=[block])
    assert warning.startswith("Block “Gas”") and "base price is 80.00" in warning


@on_sqlite
def test_prices_that_were_taken_over_guard_the_first_auction(portal):
    solar = exchange.member(portal)
    with portal.tx() as tx:
        past = tx.add(finding.planned(tx, date(2027, 1, 10)))
        figures = {"auction_id": past.id, "price_cents": 7790, "tenths": 2000}
        results = [IntervalResult(number=each.number, **figures) for each in past.intervals]
        publishing.store(tx, past, Phase.TAKEN_OVER, results)
    size, price = day_ahead.send(solar, {1: day_ahead.sell(500, "7.79")})["warnings"]
    assert "traded at most 200 MW" in size and "base price is 77.90" in price


@on_sqlite
def test_a_curve_that_stands_is_not_asked_about_when_another_changes(portal):
    solar = exchange.member(portal)
    day_ahead.send(solar, {12: any_price(-5000)})
    path = day_ahead.grid_path(solar)
    typed = {"price": ["0.10", "1000"], "q12": ["-5000"] * 2, "based_on": 1, "do": "submit"}
    page = solar.pages.post(path, typed | {"q13": ["-5000"] * 2}, expect=422)
    assert "12:00–13:00: Selling 5" in page
    assert "Orders accepted" in solar.pages.post(path, typed | {"q13": ["-5"] * 2})

    path = f"/day-ahead/orders/{day_ahead.DAY}/all"
    table = "portfolio,period,price,quantity\nMain,12,0.10,-5000\nMain,12,1000,-5000"
    draft = solar.pages.post(path, {"text": table}).value("draft")
    assert "Accepted" in solar.pages.post(path, {"draft": draft})


@on_sqlite
def test_a_capacity_bid_that_stands_is_not_asked_about_again(auction, alpha):
    bid(alpha, auction, (5, "990"))
    alpha.pages.post(f"{auction}/bids", grid(("6", "990"), based_on=1), expect=422)
    alpha.pages.post(f"{auction}/bids", grid(("5", "990"), ("5", "2"), based_on=1))
    assert standing(alpha, auction) == [(5, "990.0"), (5, "2.0")]


def test_a_curve_that_stood_at_two_gates_is_a_habit(portal):
    solar, counts = clear_200_mw_at_80(portal), []
    buyer, seller = exchange.member(portal, "Load"), exchange.member(portal, "Gas")
    for day in (13, 14, 15):
        delivery = f"2027-01-{day}"
        day_ahead.send(buyer, {1: any_price(200)}, delivery)
        day_ahead.send(seller, {1: day_ahead.sell(300, 80)}, delivery)
        counts.append(len(day_ahead.send(solar, {1: day_ahead.sell(9, 8)}, delivery)["warnings"]))
        portal.move_to(f"2027-01-{day - 1} 10:45")
    assert counts == [1, 1, 0]


def test_standing_bids_at_990_where_prices_are_1_are_asked_about(portal, alpha, beta):
    portal.set_time("2027-03-09 09:00")
    today = daily(portal, offered_mw=5)
    portal.move_to("2027-03-09 09:01")
    bid_by_period(beta, today, (1, 10, "1"))
    portal.move_to("2027-03-09 12:00")
    path, typed = "/capacity/standing-bids/MK-RS", {"bids.0.mw": "5", "bids.0.price": "990"}

    page = alpha.pages.post(path, typed, expect=422)

    assert HELD in page and "highest recent price is 1.00" in page
    assert page.value("bids.0.price") == "990"
    assert not any(each["bids"] for each in alpha.api.get("/capacity/standing-bids")["items"])
    assert "Saved" in alpha.pages.post(path, typed | answered(page))
    for price, count in (("990", 1), ("3", 0)):
        assert len(alpha.api.put(path, {"bids": [{"mw": 5, "price": price}]})["warnings"]) == count


@on_sqlite
def test_a_rivals_sealed_bid_changes_no_warning(portal, auction, alpha, beta):
    (before,) = bid(alpha, auction, (5, "990"))["warnings"]
    assert "the yardstick is 20.00 EUR" in before
    bid(beta, auction, (20, "950"), (20, "960"))
    assert bid(alpha, auction, (5, "990"))["warnings"] == [before]
    page = alpha.pages.post(f"{auction}/bids", grid(("5", "991"), based_on=2), expect=422)
    assert "version 2 is in force" in page and f"before {CLOSES}:00" in page
    first_button = re.search(r"<button[^>]*>", page.html.partition('name="based_on"')[2])[0]
    assert 'value="check"' in first_button


@on_sqlite
def test_a_document_is_held_on_its_page_and_remarked_on_by_api(auction, alpha):
    document = bid_document(bid_series("a", auction, (10, "990")))
    path = "/entsoe-documents/new"
    page = alpha.pages.post(path, {"file": attached(document, "bids.xml")}, expect=422)
    assert HELD in page and standing(alpha, auction) == []
    held = {name: page.value(name) for name in ("file.name", "file.ticket", "meant")}
    assert "The document is accepted" in alpha.pages.post(path, held)
    assert standing(alpha, auction) == [(10, "990.0")]
    answer = send(alpha, bid_document(bid_series("a", auction, (10, "991")), version=2))
    assert answer.status == 200 and "991.00 EUR is far above" in answer.text


def test_an_mfrr_file_is_asked_about_in_the_grid(market):
    market.open_day(hupx="100")
    path, table = f"{ENERGY}/bids", "hours,unit,direction,mw,price\n9-10,Dam,up,5,9\n"
    source = {"source": "yes", "file": attached(table), "based_on": 0}
    page = market.alpha.pages.post(path, source, expect=422)
    assert "and 1 more: The price of 9.00 EUR" in page and "hour is 100.00" in page
    market.alpha.api.get(path, expect=404)
    names = [f"bids.0.{name}" for name in ("hours", "unit", "direction", "mw", "price")]
    typed = {name: page.value(name) for name in names}
    assert "is accepted" in market.alpha.pages.post(path, typed | answered(page))
    more = {f"bids.1.{name.rpartition('.')[2]}": value for name, value in typed.items()}
    more |= {"bids.1.hours": "12", "bids.1.price": "90"}
    assert "Version 2" in market.alpha.pages.post(path, typed | more)
    usual = row("all", "up", 5, "90", unit="Dam"), row("all", "down", 5, "60", unit="Dam")
    assert bid_reserve(market.alpha, ENERGY, *usual)["warnings"] == []


@on_sqlite
def test_an_mfrr_file_too_long_for_the_grid_is_kept_for_the_answer(market):
    market.announce(row("all", "up", 10))
    huge = market.provider("Huge", Dam=(500, 0))
    table = "period,direction,mw,price\n" + "".join(f"{n},up,500,9\n" for n in range(1, 600))
    source = {"source": "yes", "file": attached(table)}
    page = huge.pages.post(f"{CAPACITY}/bids", source, expect=422)
    assert "needs at most 10 MW" in page
    held = {name: page.value(name) for name in ("source", "file.name", "file.ticket", "meant")}
    assert "is accepted" in huge.pages.post(f"{CAPACITY}/bids", held)


@on_sqlite
def test_a_withheld_mfrr_price_is_no_reference(market):
    market.announce(planned="1000000")
    bid_reserve(market.alpha, CAPACITY, row("all", "up", 20, "10"))
    bid_reserve(market.beta, CAPACITY, row("all", "up", 40, "12.34"))
    market.award()
    market.request(month="2027-03")
    march = "MFRR-C-2027-03"
    market.director.api.post(f"/balancing/procurements/{march}/approve", {})
    gates = {"opens_at": "2027-02-10T10:00+01:00", "closes_at": "2027-02-12T12:00+01:00"}
    market.office.api.post(f"/balancing/procurements/{march}/announce", gates)
    market.portal.set_time("2027-02-10 10:00")
    sent = bid_reserve(market.alpha, f"/balancing/auctions/{march}", row("all", "up", 20, "1"))
    (warning,) = sent["warnings"]
    assert "your last bids in this direction is 10.00" in warning
