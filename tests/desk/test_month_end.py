import csv
import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pytest

from app.desk.month_end import trades
from app.exchange.membership.models import Portfolio
from tests.capacity.rights.market import curtail, wait_until
from tests.dayahead import market as dayahead
from tests.desk.sheets import cells, steps, total, workbook
from tests.exchange import exchange
from tests.exchange.settlement.house import netting
from tests.intraday import market as intraday

time_cell = datetime.fromisoformat

JANUARY = "2027-01-01", "2027-01-31"
REISSUE = "/clearing/runs/2027-01-11/reissue", {"reason": "The rate was mistyped."}


def test_trades_invoices_payments_and_the_statement_agree(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.trade({buyer: -1, seller: 1}, start="2027-01-12 09:00")
    house.at("12 09:00")
    reference = netting(buyer)["reference"]
    house.pay_in(buyer)
    house.at("13 09:00")
    house.approved_file()
    owed = workbook(seller, *JANUARY)["Statement"][-1]["Balance"]
    assert owed == -63720  # until the bank has paid it

    sheets = workbook(buyer, *JANUARY)
    shown = "Trade", "Portfolio", "Delivery from", "Amount (EUR)", "Net (MKD)", "Total (MKD)"
    assert cells(sheets["Trades"], *shown) == [
        (1, "Main", time_cell("2027-01-12 08:00"), 1000, 60000, 70800),
        (3, "Main", time_cell("2027-01-12 09:00"), -100, -6000, -7080),
    ]
    assert cells(sheets["Invoices"], "Net", "VAT", "Total", "Rate", "Net (EUR)", "Paid with") == [
        (60000, 10800, 70800, 60, 1000, reference),
        (-6000, -1080, -7080, 60, -100, reference),
    ]
    assert cells(sheets["Trades"], "Invoice") == cells(sheets["Invoices"], "Invoice")
    assert cells(sheets["Payments"], "Day", "Invoice", "Paid") == [
        (date(2027, 1, 12), reference, 63720)
    ]
    assert [row["Balance"] for row in sheets["Statement"]] == [0, 63720, 0, 0]


def test_the_invoice_lists_download_counts_no_netting(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.at("11 13:00")
    for user, path, expected in (
        (buyer, "/finance?invoices-download=csv", [70800]),
        (buyer, "/finance?nettings-download=csv", [70800]),
        (house.desk, "/books/invoices?all-download=csv", [-70800, 70800]),
    ):
        rows = csv.DictReader(io.StringIO(user.pages.http.get(path).text))
        assert sorted(Decimal(row["Total"]) for row in rows) == expected
    assert [each["kind"] for each in buyer.api.get("/invoices?nettings=false")["items"]] == [
        "invoice"
    ]


def test_a_reissued_settlement_counts_once_in_any_span(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.at("12 09:00")
    house.pay_in(buyer)
    house.rates(d11="59")
    house.desk.api.post(*REISSUE)

    sheets = workbook(buyer, *JANUARY)
    assert cells(sheets["Invoices"], "Total", "Net (EUR)") == [
        (70800, 1000),
        (-70800, -1000),
        (69620, 1000),
    ]
    newest = sheets["Invoices"][-1]["Invoice"]
    assert cells(sheets["Trades"], "Invoice", "Rate", "Total (MKD)") == [(newest, 59, 69620)]
    assert (total(sheets["Payments"], "Paid"), sheets["Statement"][-1]["Balance"]) == (70800, -1180)
    replaced = "Plus replaced invoices, less their reversals"
    for user, sign in ((buyer, 1), (seller, -1)):
        before, after = (workbook(user, day, day) for day in ("2027-01-11", "2027-01-12"))
        assert steps(before, "Trades")[replaced] == sign * 70800
        assert steps(after, "Trades")[replaced] == -sign * 70800
        assert after["Statement"][0]["Balance"] == sign * 70800


def test_a_trade_cancelled_after_its_pay_out_has_a_credit_note(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.at("12 09:00")
    house.pay_in(buyer)
    house.at("13 09:00")
    house.pay_out()
    house.cancel(1)
    assert workbook(buyer, *JANUARY)["Trades"][1]["Invoice"] == ""
    house.at("13 13:00")

    sheets = workbook(buyer, *JANUARY)
    invoice, note = sheets["Invoices"]
    assert (note["Kind"], note["Refers to"]) == ("Credit note", invoice["Invoice"])
    assert cells(sheets["Trades"], "Reverses trade", "Side", "Total (MKD)") == [
        ("", "Purchase", 70800),
        (1, "Purchase", -70800),
    ]
    assert cells(workbook(seller, *JANUARY)["Payments"], "For", "Paid") == [("Pay-out", -70800)]
    edge = steps(workbook(buyer, "2027-01-12", "2027-01-12"), "Trades")
    assert (edge["Sum of the sheet"], edge["On the invoices"]) == (0, 0)
    edge = steps(workbook(buyer, "2027-01-13", "2027-01-31"), "Trades")
    assert edge["Plus what is delivered on other days"] == -70800


def test_each_trade_names_its_trader_and_has_the_apis_identifier(portal):
    own, rival = exchange.member(portal, "Own"), exchange.member(portal, "Rival")
    dayahead.send(own, {1: dayahead.buy(5, 90)})
    dayahead.send(rival, {1: dayahead.sell(5, 70)})
    intraday.sell(rival, 2, 80)
    own.pages.post("/intraday", intraday.body("buy", 2, 80))
    portal.move_to(dayahead.RESULTS)

    listed = own.api.get("/exchange/trades?first=2027-01-11&last=2027-01-12")["items"]
    rows = workbook(own, *JANUARY)["Trades"]
    assert cells(rows, "Trade", "Auction or match") == [(e["id"], e["source"]) for e in listed]
    assert rows[0]["Trader"] == "Own's trader"
    assert "Robot" in rows[1]["Trader"]


def test_trades_are_listed_for_a_span_of_delivery_days(house, buyer, seller):
    for day in (12, 13, 14, 15):
        house.trade({buyer: day, seller: -day}, start=f"2027-01-{day} 00:00")
    span = "/exchange/trades?first=2027-01-13&last=2027-01-14"
    assert [each["mw"] for each in buyer.api.get(span)["items"]] == ["13.0", "14.0"]
    assert "Main 27.000" in buyer.pages.get(f"{span}&day=2027-01-15")
    buyer.api.get("/exchange/trades?first=2027-01-14&last=2027-01-13", expect=422)


def test_capacity_is_shared_by_its_hours_and_a_curtailment_is_credited(portal, rs, alpha):
    curtail(portal, "2027-03-15 00:00", "2027-03-15 01:00", 15)
    wait_until(portal, "2027-04-20 10:00")

    sheets = workbook(alpha, "2027-01-01", "2027-04-30")
    # March has 743 hours. The curtailment takes 10 of Alpha's 20 MW for one of them.
    assert cells(sheets["Capacity"], "Charged (MWh)", "Amount") == [(14860, 37150), ("", -25)]
    assert cells(sheets["Capacity"], "Invoice") == cells(sheets["Invoices"], "Invoice")
    assert total(sheets["Invoices"], "Net (EUR)") == 37125
    assert "Robot" in sheets["Capacity"][0]["Trader"]
    short_day = workbook(alpha, "2027-03-28", "2027-03-28")
    assert cells(short_day["Capacity"], "Charged (MWh)", "Amount") == [(460, 1150)]
    assert workbook(alpha, "2027-01-01", "2027-03-01")["Capacity"][0]["Amount"] == 1200


def test_mfrr_is_listed_before_and_after_its_month_is_settled(market):
    market.list_day()
    market.call(37, until_minute=27)
    market.call(23, "down", hour="11:00")
    market.portal.skip_to("2027-03-02 12:00")
    february, shown = ("2027-02-01", "2027-02-28"), ("Delivery from", "Paid (MW)", "Amount (EUR)")
    lines = [(time_cell("2027-02-01 09:10"), 30, -765), (time_cell("2027-02-01 11:00"), 3, 120)]
    sheets = workbook(market.alpha, *february)
    assert cells(sheets["mFRR"], *shown) == lines
    assert steps(sheets, "mFRR")["Less what is not invoiced"] == 645
    assert all(row["Trader"] for row in sheets["mFRR"])

    market.portal.move_to("2027-03-03 01:00")
    rows = workbook(market.alpha, *february)["mFRR"]
    march = workbook(market.alpha, "2027-03-01", "2027-03-31")
    assert cells(rows, "Invoice", "Amount (EUR)") == cells(march["Invoices"], "Invoice", "Total")
    assert (march["mFRR"], steps(march, "mFRR")["On the invoices"]) == ([], -645)


def test_a_fee_and_its_credit_note(house, buyer):
    charge = {"company_id": str(buyer.company_id), "charged": "fees", "text": "Training"}
    invoice = house.desk.api.post("/invoices", charge | {"amount": "100"})
    house.desk.api.post(
        f"/invoices/{invoice['id']}/credit-notes", {"amount": "30", "reason": "Left"}
    )

    sheets = workbook(buyer, *JANUARY)
    assert cells(sheets["Fees"], "Description", "Amount") == [("Training", 100), ("Left", -30)]
    assert cells(sheets["Invoices"], "Total", "Open") == [(7080, 4956), (-2124, 0)]
    assert sheets["Statement"][-1]["Balance"] == 4956


def test_a_control_total_shows_a_line_that_is_missing(house, buyer, seller, monkeypatch):
    house.trade({buyer: 10, seller: -10})
    house.at("11 13:00")
    monkeypatch.setattr(trades, "_settled", lambda _tx, _span: {})
    control, _account = buyer.api.get("/month-end?first=2027-01-01")["controls"]
    assert (control["total"], control["recorded"], control["agrees"]) == ("0.00", "70800.00", False)


@pytest.mark.parametrize("name", ["=1+1", "<r></r></si><si><t>x</t></si><r></r>"])
def test_a_users_text_stays_text(house, buyer, seller, name):
    with house.portal.tx() as tx:
        tx.get(Portfolio, buyer.portfolio_id).name = name
    house.trade({buyer: 1, seller: -1})
    assert workbook(buyer, *JANUARY)["Trades"][0]["Portfolio"].strip() == name
    file = zipfile.ZipFile(io.BytesIO(buyer.api.get("/month-end/workbook.xlsx?last=2027-01-31")))
    assert not any(b"<f>" in file.read(each) for each in file.namelist())


def test_the_hour_that_comes_twice_has_two_offsets(house, buyer, seller):
    for offset in ("+02:00", "+01:00"):
        house.trade({buyer: 1, seller: -1}, start=f"2027-10-31T02:00{offset}")
    rows = workbook(buyer, "2027-10-31", "2027-10-31")["Trades"]
    two = time_cell("2027-10-31 02:00")
    assert cells(rows, "Delivery from", "UTC offset (h)") == [(two, 2), (two, 1)]


def test_queries_do_not_grow_with_the_rows(house, buyer, seller):
    counts = []
    for day in (11, 12, 13):
        for hour in range(day - 10):
            house.trade({buyer: 1, seller: -1}, start=f"2027-01-{day + 1} 0{hour}:00")
        house.at(f"{day} 13:00")
        house.pay_in(buyer)
        with house.portal.counting_queries() as statements:
            assert len(workbook(buyer, *JANUARY)["Payments"]) == day - 10
        counts.append(len(statements))
    assert counts[2] <= counts[1] <= counts[0]


def test_the_limits_are_refused_in_words(house, buyer, seller, monkeypatch):
    monkeypatch.setattr(trades, "MAX_TRADES", 1)
    house.trade({buyer: 1, seller: -1})
    house.trade({buyer: 1, seller: -1})
    assert "these days have 2" in buyer.pages.get("/month-end?first=2027-01-01", expect=413)
    assert "366 days" in buyer.pages.get("/month-end?first=2026-01-01&last=2027-01-02", expect=422)
    buyer.api.get("/month-end/workbook.xlsx?first=2027-01-02&last=2027-01-01", expect=422)
    assert buyer.api.get("/month-end")["last"] == "2026-12-31"
