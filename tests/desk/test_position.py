import html
import re
from datetime import date

import pytest

from app.core.refusal import Refusal
from app.desk.position import forecasts
from app.exchange.market.models import Product
from app.exchange.membership.models import Member, Seat, SeatStatus
from app.exchange.trades import recording
from app.exchange.trades.recording import Fill
from app.formats.dates import parse_instant
from app.runtime.access import Role
from tests.balancing import market as balancing
from tests.capacity.rights.market import curtail, eic_of, nominate, win
from tests.exchange import exchange

DAY = "2027-01-11"


@pytest.fixture
def own(portal):
    user = exchange.member(portal, "Own")
    user.solar, user.rival = exchange.add_portfolio(user, "Solar"), exchange.member(portal, "Rival")
    return user


def buy(user, tenths, start, minutes=60, product=Product.DAY_AHEAD, portfolio=None):
    starts_at, rival = parse_instant(start), user.rival
    fills = [
        Fill(user.company_id, portfolio or user.portfolio_id, starts_at, minutes, tenths, 5000),
        Fill(rival.company_id, rival.portfolio_id, starts_at, minutes, -tenths, 5000),
    ]
    with user._portal.tx() as tx:
        recording.record(tx, product, f"{product}/{start}/{tenths}", fills)


def column(user, name, day=DAY, portfolio=None):
    """The values that are not zero, by period."""
    query = f"?portfolio_id={portfolio}" if portfolio else ""
    periods = user.api.get(f"/position/{day}{query}")["periods"]
    return {each["period"]: each[name] for each in periods if float(each[name] or 0)}


def tickets(page):
    return [html.unescape(url) for url in re.findall(r'href="(/intraday\?[^"]*)"', page.html)]


def test_hours_and_quarter_hours_add_up_by_portfolio_and_for_the_company(own):
    buy(own, 400, f"{DAY} 14:00")
    buy(own, -125, f"{DAY} 14:15", 15, Product.INTRADAY, own.solar)

    assert column(own, "net") == {57: "40.0", 58: "27.5", 59: "40.0", 60: "40.0"}
    assert column(own, "intraday") == column(own, "net", portfolio=own.solar) == {58: "-12.5"}
    assert set(column(own, "net", portfolio=own.portfolio_id).values()) == {"40.0"}
    assert "Solar 0.000 -3.125 -3.125" in own.pages.get(f"/position?day={DAY}")
    own.rival.api.get(f"/position/{DAY}?portfolio_id={own.solar}", expect=404)


@pytest.mark.parametrize(
    ("start", "periods", "number"),
    [("2027-03-28T03:00+02:00", 23, 3), ("2027-10-31T02:00+01:00", 25, 4)],
)
def test_a_day_on_which_the_clocks_change(own, start, periods, number):
    day = start[:10]
    buy(own, 70, start)
    own.api.put(f"/position/{day}/forecast", {"mw": ["1"] * 24}, expect=422)
    found = own.api.put(f"/position/{day}/forecast", {"mw": [*map(str, range(periods))]})["periods"]

    assert (len(found), column(own, "net", day)) == (periods, {number: "7.0"})
    assert parse_instant(found[number - 1]["starts_at"]) == parse_instant(start)
    assert found[number - 1]["open"] == f"{7 + number - 1}.0"


def test_a_cancelled_trade_leaves_the_position(portal, own):
    buy(own, 50, f"{DAY} 14:00")
    buy(own, 20, f"{DAY} 14:00")
    ruling = {"cause": "error", "reason": "A slip"}
    exchange.operator(portal).api.post("/exchange/trades/1/cancel", ruling)
    assert column(own, "net") == {15: "2.0"}


def test_borders_count_as_nominated_matched_and_curtailed(portal, books, alpha):
    day = "2027-03-15"
    out = win(portal, {alpha: [(20, "3.0")]}, 20)[alpha]
    back = win(portal, {alpha: [(8, "3.0")]}, 8, direction="RS-MK")[alpha]
    portal.set_time("2027-03-01 09:00")
    assert column(alpha, "net", day) == {}  # a right is no flow

    nominate(alpha, day, {out: [18, 18, 18] + [0] * 21})
    nominate(alpha, day, {back: [5, 5] + [0] * 22}, "RS-MK")
    theirs = [{"eic": eic_of(portal, alpha), "cai": back, "mw": [5, 3] + [0] * 22}]
    portal.office.api.put(f"/capacity/schedules/RS-MK/{day}", {"lines": theirs})
    curtail(portal, f"{day} 00:00", f"{day} 01:00", 12)
    portal.set_time("2027-03-14 22:00")  # after the cut-off
    curtail(portal, f"{day} 02:00", f"{day} 03:00", 4, no_other_remedy=True)

    assert column(alpha, "exports", day) == {1: "-12.0", 2: "-18.0", 3: "-4.0"}
    assert column(alpha, "imports", day) == {1: "5.0", 2: "3.0"}
    assert column(alpha, "borders", day) == {1: "-7.0", 2: "-15.0", 3: "-4.0"}
    assert column(alpha, "net", day) == column(alpha, "borders", day)


def test_an_activation_counts_from_its_minute_until_its_unit_trips(market):
    market.list_day()
    market.call(45)  # from 09:10: Alpha's 30 MW and 15 of Beta's
    market.call(23, "down", hour="11:00", until_minute=30)  # Beta's 20 MW and 3 of Alpha's
    alpha, day = market.alpha, balancing.DAY
    assert column(alpha, "balancing", day) == {10: "-25.0", 12: "1.5"}
    assert column(market.beta, "net", day) == {10: "-12.5", 12: "10.0"}

    market.portal.set_time(f"{day} 09:50")
    market.absent(alpha, "Dam", f"{day} 09:50", f"{day} 10:00")
    alpha.api.put(f"/position/{day}/forecast", {"mw": ["0"] * 96})
    quarters = {37: "-10.0", 38: "-30.0", 39: "-30.0", 40: "-10.0", 45: "3.0", 46: "3.0"}
    assert column(alpha, "balancing", day) == quarters


def test_the_intraday_screen_has_the_same_net(market):
    market.list_day()
    market.call(23, "down", hour="11:00", until_minute=30)
    user, day = market.alpha, balancing.DAY
    user.rival = exchange.member(market.portal, "Rival")
    with market.portal.tx() as tx:
        key, now = user.company_id, tx.now
        tx.add(Member(company_id=key, number=9, admitted_at=now, balance_party="X"))
        tx.add(exchange.ClearingAccount(company_id=key))
        tx.add(Seat(company_id=key, segment="intraday", status=SeatStatus.ACTIVE, since=now))
    user.portfolio_id = exchange.add_portfolio(user, "Main")
    buy(user, 120, f"{day} 11:00")

    def shown(name):
        return re.search(rf'id="{name}-{day}-12"[^>]*>([^<]*)', user.pages.get("/intraday").html)[1]

    assert (shown("net"), column(user, "net", day)) == ("+13.5", {12: "13.5"})
    exchange.add_portfolio(user, "Solar")
    assert (shown("net"), shown("company")) == ("+12.0", "+13.5")


def test_a_pasted_forecast_shows_what_is_open_and_fills_in_the_ticket(own):
    buy(own, -100, f"{DAY} 14:00", portfolio=own.solar)
    buy(own, -100, f"{DAY} 15:00", portfolio=own.solar)
    values = ["0"] * 24
    values[7], values[14], values[15] = "3", "12,5", "6,125"  # 07:00 is past
    form = f"/position/{DAY}/forecast?portfolio_id={own.solar}"
    page = own.pages.post(form, {"mw": "\r\n".join(values)})

    expected = {8: "3.000", 15: "2.500", 16: "-3.875"}
    assert column(own, "open", portfolio=own.solar) == column(own, "open") == expected
    assert tickets(page) == [
        f"/intraday?day={DAY}&interval=15&side=sell&quantity=2.5&portfolio_id={own.solar}",
        f"/intraday?day={DAY}&interval=16&side=buy&quantity=3.9&portfolio_id={own.solar}",
    ]
    assert own.pages.get(tickets(page)[1]).value("quantity") == "3.9"
    file = own.pages.http.get(f"/position?portfolio_id={own.solar}&position-{DAY}-download=csv")
    assert "15:00–16:00,-10.0,0.0,-10.0,6.125,-3.875" in file.text
    assert tickets(own.colleague(Role.READ_ONLY).pages.get("/position")) == []
    assert column(own.rival, "forecast") == {}

    again = re.search(r"<textarea[^>]*>(.*?)</textarea>", own.pages.get(form).html, re.S)[1]
    own.pages.post(form, {"mw": html.unescape(again)})
    assert column(own, "open") == expected
    own.pages.post(form, {"mw": ""})
    assert column(own, "forecast") == {}


def test_quarter_hours_within_a_traded_hour_share_one_ticket(own):
    mw = ["0"] * 96
    mw[56:60] = "-1", "-2", "-3", "-10"
    own.api.put(f"/position/{DAY}/forecast", {"mw": mw})
    url = f"/intraday?day={DAY}&interval=15&side=buy&quantity=4.0&portfolio_id={own.portfolio_id}"
    assert tickets(own.pages.get("/position")) == [url] * 4


def test_a_program_sends_a_forecast_as_it_gets_one(own):
    found = own.api.put(f"/position/{DAY}/forecast", {"mw": ["6.125"] * 24})
    assert found["periods"][0]["forecast"] == "6.125"


def test_a_plant_without_a_forecast_is_not_bought_back(own):
    path, whole = f"/position/{DAY}/forecast", f"/position?day={DAY}"
    buy(own, -400, f"{DAY} 14:00")
    solar, gas = ["0"] * 24, ["0"] * 24
    solar[14], gas[14] = "2.5", "40"
    own.api.put(path, {"mw": solar, "portfolio_id": str(own.solar)})

    assert (column(own, "open"), tickets(own.pages.get(whole))) == ({}, [])
    assert "Traded, but without a forecast Main" in own.pages.get(whole)

    own.api.put(path, {"mw": gas, "portfolio_id": str(own.portfolio_id)})
    assert tickets(own.pages.get(whole)) == [
        f"/intraday?day={DAY}&interval=15&side=sell&quantity=2.5&portfolio_id={own.solar}"
    ]


def test_the_companys_own_forecast_goes_before_the_sum_of_its_portfolios(own):
    path = f"/position/{DAY}/forecast"
    own.api.put(path, {"mw": ["1"] * 24, "portfolio_id": str(own.solar)})
    own.api.put(path, {"mw": ["2"] * 48, "portfolio_id": str(own.portfolio_id)})
    own.api.put(path, {"mw": ["9"] * 24})
    assert set(column(own, "forecast").values()) == {"9.0"}
    own.api.delete(path)
    assert column(own, "forecast") == dict.fromkeys(range(1, 49), "3.0")
    own.rival.api.put(path, {"mw": ["1"] * 24, "portfolio_id": str(own.solar)}, expect=404)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(f"{n},5" for n in range(24)),
        "\t".join(f"{n}.5" for n in range(24)) + "\n",
        "MW\n" + "\n".join(f"{n},5" for n in range(24)),
        "\n".join(f"{n}:00;{n},5" for n in reversed(range(24))),
        "Hour,Forecast (MW)\n" + "\n".join(f"{n + 1},{n}.5" for n in range(24)),
        "\n".join(f"H{n + 1}\t{n}.5" for n in range(24)),
    ],
    ids=["column", "row", "heading", "times", "csv", "numbered"],
)
def test_the_ways_to_paste_a_forecast(text):
    assert [*map(float, forecasts.read(text, date(2027, 1, 11)))] == [n + 0.5 for n in range(24)]


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        ("1\n" * 23, None, "24 / 48 / 96 values, not 23"),
        ("1\n1\nx\n" + "1\n" * 21, 3, "x"),
        ("1\n0.0001\n" + "1\n" * 22, 2, "three decimals"),
        ("".join(f"{n or 5};1\n" for n in range(24)), 6, "earlier row"),
        ("Forecast (kW)\n" + "1\n" * 24, None, "must be in MW"),
        ("\r\n" * 24 + "5\r\n" * 48 + "\r\n" * 24, 1, "Write 0"),  # or daylight is the whole day
        ("MW\n" + "5\n" * 24 + "\n" * 72, 26, "Write 0"),
    ],
    ids=["count", "text", "decimals", "twice", "unit", "empty nights", "empty end"],
)
def test_a_bad_forecast_names_its_row(text, row, words):
    with pytest.raises(Refusal) as refused:
        forecasts.read(text, date(2027, 1, 11))
    (problem,) = refused.value.problems
    assert (problem.row, words in problem.message) == (row, True)


def test_a_refused_forecast_keeps_what_was_pasted(own):
    page = own.pages.post(f"/position/{DAY}/forecast", {"mw": "17\n18"}, expect=422)
    assert "not 2" in page
    assert "17 18" in page
