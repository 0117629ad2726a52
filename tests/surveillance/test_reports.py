import csv
import io
from zipfile import ZipFile

import pytest

from app.surveillance.reporting import exports
from tests.dayahead.market import buy, sell, send
from tests.exchange.exchange import member, operator, trade
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text
from tests.surveillance.staff import alerts, bid_alike, decide, open_case, refer

JANUARY = "/surveillance/monthly-reports/2027-01-01"


def downloaded(user, first="2027-01-12", last="2027-01-13"):
    file = ZipFile(
        io.BytesIO(
            user.api.get(f"/surveillance/orders-and-trades.zip?first_day={first}&last_day={last}")
        )
    )
    texts = {name: file.read(name).decode("utf-8-sig") for name in file.namelist()}
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}


@pytest.mark.rule("MKT 10/report")
def test_the_monthly_report(portal, alpha, beta, analyst, judge, regulator):
    gamma, delta, buyer = (member(portal, name) for name in ("Gamma", "Delta", "Buyer"))
    bid_alike(alpha, beta)
    portal.move_to("2027-01-12 01:00")
    portal.skip_to("2027-01-29 12:00")
    sales = [(alpha, -40), (beta, -30), (gamma, -10)]
    trade(portal, [*sales, (buyer, 80)], price=100, start="2027-01-30 08:00")
    quarter = [(gamma, -40), (delta, -40), (buyer, 80)]
    trade(portal, quarter, price=150, start="2027-01-31 23:45", minutes=15, source="A-2")
    trade(portal, [(delta, -5), (alpha, 5)], price=999, start="2027-01-31 10:00", source="Void")
    trade(portal, [(delta, -5), (alpha, 5)], price=1, start="2027-02-01 00:00", source="Later")
    void = alpha.api.get("/exchange/trades?day=2027-01-31")["items"][0]["id"]
    mistake = {"cause": "error", "reason": "Typed wrongly"}
    operator(portal).api.post(f"/exchange/trades/{void}/cancel", mistake)
    analyst.api.post(f"/surveillance/alerts/{alerts(analyst)[0]['id']}/dismiss", {"reason": "No"})
    case = open_case(analyst, alpha, market="day-ahead")
    decide(judge, refer(analyst, case, alpha), alpha, "warning")
    judge.api.get(JANUARY, expect=404)

    portal.move_to("2027-02-01 01:00")

    day_ahead, intraday = regulator.api.get(JANUARY)["segments"]
    # 80 MWh at 100 and 20 MWh at 150. Sold: 40, 30, 10 + 10 and 10 MWh.
    assert list(day_ahead["total"].values()) == [None, "100.000", "110.00", "100.00", "150.00"]
    sellers = day_ahead["sellers"]
    assert (sellers["hhi"], sellers["largest_percent"]) == (1600 + 900 + 400 + 100, "90.0")
    shares = [(each["member"], each["percent"]) for each in sellers["largest"]]
    assert shares == [("Alpha", "40.0"), ("Beta", "30.0"), ("Gamma", "20.0")]
    assert (day_ahead["buyers"]["hhi"], intraday["buyers"]["hhi"]) == (10_000, None)
    assert list(day_ahead["alerts"][1].values()) == ["alike-bids", 1, 1, 0, 0]
    counted = {"opened": 1, "referrals": 1, "open_at_end": 1, "sanctions": 1}
    assert day_ahead["cases"] == {"reports": 0, "closed": 0} | counted
    assert not any(intraday["cases"].values())
    assert judge.mail()[-1].link == JANUARY
    text = pdf_text(judge.api.get(f"{JANUARY}/report.pdf"))
    for part in ("110.00", "Alpha: 40.0%", "Near-identical bids 1 1 0 0", "Cases opened 1"):
        assert part in " ".join(text.split())


def test_the_regulator_downloads_orders_and_trades_but_no_open_book(portal, beta, judge, regulator):
    alpha = member(portal, "=Alpha")
    send(alpha, {1: buy(5, 90)})
    send(alpha, {1: buy(10, 100)})
    send(beta, {1: sell(10, 100)})
    send(beta, {1: sell(7, 77)}, day="2027-01-13")
    assert downloaded(regulator)["day-ahead-orders.csv"] == []

    portal.move_to("2027-01-11 10:45")

    files = downloaded(regulator)
    orders = [
        (r["member"], r["version"], r["price"], r["mw"]) for r in files["day-ahead-orders.csv"]
    ]
    assert orders[::2] == [
        ("'=Alpha", "1", "90.00", "5.0"),
        ("'=Alpha", "2", "100.00", "10.0"),
        ("Beta", "1", "100.00", "0.0"),
    ]
    trades = {(r["eic"], r["mw"], r["price"], r["delivery_start"]) for r in files["trades.csv"]}
    start = "2027-01-12 00:00:00+01:00"
    assert trades == {(alpha.eic, "10.0", "100.00", start), (beta.eic, "-10.0", "100.00", start)}
    told = judge.api.get("/surveillance/disclosures")["items"][0]["what"]
    assert told == "Orders and trades for delivery from 2027-01-12 to 2027-01-13"


@on_sqlite
def test_a_download_is_limited(portal, alpha, beta, regulator, monkeypatch):
    page = "/surveillance/orders-and-trades?first_day=12.1.2027&last_day="
    assert "1 to 366 days" in regulator.pages.get(page + "2027-01-11", expect=422)
    assert "1 to 366 days" in regulator.pages.get(page + "2028-01-13", expect=422)
    monkeypatch.setattr(exports, "MAX_ROWS", 1)
    send(alpha, {1: buy(5, 90)})
    portal.set_time("2027-01-11 10:35")
    assert "Narrow it" in regulator.pages.get(page + "2027-01-12", expect=413)
