import re
from decimal import Decimal
from pathlib import Path

import pytest

from app.billing import ledger
from app.billing.models import Account
from app.exchange.market.models import Product
from app.exchange.settlement import documents
from app.formats.workbooks import read_sheets
from tests.exchange.settlement.house import ACCOUNT, invoices, lines, netting, nettings
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text

MANUAL = Path(__file__).parents[3] / "docs" / "participants/exchange-settlement.md"


def sheets_of(workbook):
    return [sheet.rows for sheet in read_sheets(workbook)]


def manual_table(first_heading):
    """The rows of the manual's table that begins with this heading, numbers without spaces."""
    table = MANUAL.read_text().partition(f"\n| {first_heading} |")[2].partition("\n\n")[0]
    rows = [row.strip("|").split("|") for row in table.splitlines()[2:]]
    return [
        tuple(re.sub(r"(?<=\d) (?=\d{3})", "", cell.strip(" *")).replace("−", "-") for cell in row)
        for row in rows
    ]


@pytest.fixture
def example(house):
    """The manual's worked example."""
    house.rates(d11="61.4953")
    alpha, beta, gamma = house.member("Alpha"), house.member("Beta"), house.member("Gamma", "RS")
    house.trade({alpha: "10", beta: "-6.5", gamma: "-3.5"}, "87.35")
    house.trade({alpha: "2", gamma: "-2"}, "-4.10", "2027-01-12 13:00")
    house.trade({alpha: "-1.5", beta: "1.5"}, "112.40", "2027-01-11 18:00", 15, Product.INTRADAY)
    house.at("11 12:00")
    return {"Alpha": alpha, "Beta": beta, "Gamma": gamma}


@pytest.mark.rule("CLR 13/content", "CLR 14/netting", "CLR 11/counterparty")
def test_one_days_documents_match_the_manuals_worked_example(house, example):
    figures = "group", "mwh", "price_eur", "price_mkd", "net_mkd", "vat_mkd", "total_mkd"
    assert manual_table("Line of") == [
        (name, *line) for name, user in example.items() for line in lines(user, *figures)
    ]
    sums = "purchases_mkd", "sales_mkd", "netted_mkd", "total_mkd"
    assert manual_table("Netting of") == [
        (name, *(own[key] for key in sums), own["due_at"][:16].replace("T", " "))
        for name, user in example.items()
        for own in [netting(user)]
    ]
    assert manual_table("MEMO's account") == [
        (account.label, house.balance(account))
        for account in (
            Account.RECEIVABLES,
            Account.PAYABLES,
            Account.VAT_CHARGED,
            Account.VAT_PAID,
            Account.ROUNDING,
            Account.ENERGY,
        )
    ]
    assert house.balance(Account.NETTING) == "0.00"


@on_sqlite
@pytest.mark.rule("CLR 12/documents", "CLR 13/content", "CLR 14/netting")
def test_the_pdf_and_the_spreadsheet_hold_both_documents_and_the_netting_report(example):
    alpha, gamma = example["Alpha"], example["Gamma"]
    own = netting(alpha)
    text = pdf_text(alpha.api.get(f"/clearing/nettings/{own['id']}/pdf"))
    for part in (
        *("Settlement document, purchases", "Settlement document, sales", "Netting report"),
        *("1 Exchange Street", "MK4030000000000", ACCOUNT, "Settlement Bank", "A. Signer"),
        *("1 Main Street", "MK123", alpha.iban, "M0001", "Skopje, 11.01.2027"),
        f"{own['reference']}/P",
        "тргување 11.01.2027",
        "испорака 12.01.2027",
        "порамнување 12.01.2027",
        "1 DA-P 1 day-ahead 12.01.2027 08:00 +0100 5 371,61 10,000 53 716,10 18 9 668,90 "
        "63 385,00 61,4953",
        "Пребиено 3 058,60 MKD",
        "Нето обврска 59 731,37 MKD",
    ):
        assert part in text
    only_sales = pdf_text(gamma.api.get(f"/clearing/nettings/{netting(gamma)['id']}/pdf"))
    assert "purchases" not in only_sales
    assert "Netting report" not in only_sales

    trades, report = sheets_of(alpha.api.get(f"/clearing/nettings/{own['id']}/xlsx"))
    totals = [(row[0], Decimal(row[trades[0].index("total")])) for row in trades[1:]]
    assert totals == [
        ("purchases", Decimal("63385.00")),
        ("purchases", Decimal("-595.03")),
        ("sales", Decimal("3058.60")),
    ]
    assert ["difference", "59731.37"] in report


@on_sqlite
@pytest.mark.rule("CLR 15/invoices")
def test_each_segment_and_side_has_its_invoice_and_sales_are_self_billed(house, example):
    beta = example["Beta"]
    assert invoices(beta, "kind", "title", "net", "vat", "rate", "status") == [
        ("invoice", "Intraday purchases", "2592.03", "466.57", "61.4953", "netted"),
        ("self-billed", "Day-ahead sales", "34915.47", "6284.78", "61.4953", "netted"),
    ]
    (bought,), (sold,) = invoices(beta, "id")
    text = pdf_text(beta.api.get(f"/invoices/{sold}/pdf"))
    assert "Self-billed invoice" in text
    assert text.index("Supplier") < text.index("Beta") < text.index("1 Exchange Street")
    for part in ("Сегмент day-ahead", "M0002", "1 DA-S 2 day-ahead", "41 200,25", "13.01.2027"):
        assert part in text
    assert "ID-P" not in text
    assert "Pay this exact amount" not in pdf_text(beta.api.get(f"/invoices/{bought}/pdf"))
    credit = {"amount": "1", "reason": "By hand"}
    house.desk.api.post(f"/invoices/{bought}/credit-notes", credit, expect=409)


@on_sqlite
@pytest.mark.rule("CLR 12/clearing-report")
def test_the_clearing_report_holds_one_delivery_days_trades(example):
    alpha, beta = example["Alpha"], example["Beta"]
    path = f"/clearing/members/{alpha.company_id}/reports/2027-01-12"
    text = pdf_text(alpha.api.get(path))
    assert "12.000 MWh" in text
    assert "865.30 EUR" in text
    assert "intraday" not in text
    beta.api.get(path, expect=404)


def test_a_table_too_long_to_print_keeps_its_totals_and_points_to_the_spreadsheet(
    example, monkeypatch
):
    monkeypatch.setattr(documents, "MOST_PRINTED", 1)
    monkeypatch.setattr(ledger, "BATCH", 1)
    alpha = example["Alpha"]
    path = f"/clearing/nettings/{netting(alpha)['id']}"
    texts = [
        pdf_text(alpha.api.get(each))
        for each in (
            f"{path}/pdf",
            f"/invoices/{invoices(alpha, 'id')[0][0]}/pdf",
            f"/clearing/members/{alpha.company_id}/reports/2027-01-12",
        )
    ]
    for text, total in zip(texts, ("62 789,97", "62 789,97", "865.30 EUR"), strict=True):
        assert "The 2 lines are too many to print" in text
        assert total in text
        assert "08:00 +0100" not in text
    assert "1 ID-S" in texts[0]  # the one sale is within the limit
    trades, _report = sheets_of(alpha.api.get(f"{path}/xlsx"))
    assert [row[:2] for row in trades[1:]] == [
        ["purchases", "1"],
        ["purchases", "2"],
        ["sales", "1"],
    ]


@on_sqlite
@pytest.mark.parametrize(
    ("most", "parts"),
    [(1, [["p1"], ["p2"], ["s1"]]), (2, [["p1", "p2"], ["s1"]])],
)
def test_a_long_spreadsheet_comes_in_parts_that_hold_every_line_once(
    example, monkeypatch, most, parts
):
    def lines_in(part):
        trades, _report = sheets_of(alpha.api.get(f"{path}/xlsx?part={part}"))
        return [side[0] + position for side, position, *_rest in trades[1:]]

    monkeypatch.setattr(documents, "MOST_IN_A_SPREADSHEET", most)
    alpha, count = example["Alpha"], len(parts)
    path = f"/clearing/nettings/{netting(alpha)['id']}"
    assert alpha.api.get(path)["spreadsheets"] == count
    assert f"Spreadsheet {count}" in alpha.pages.get(path)
    assert f"from 1 to {count}" in alpha.api.get(f"{path}/xlsx", expect=413)["detail"]
    assert [lines_in(part) for part in range(1, count + 1)] == parts
    alpha.api.get(f"{path}/xlsx?part={count + 1}", expect=404)


@on_sqlite
def test_a_member_follows_an_amount_down_to_its_trade(example):
    alpha = example["Alpha"]
    own = netting(alpha)
    path = f"/clearing/nettings/{own['id']}"
    assert path in alpha.pages.get("/clearing/outlook").html
    assert path in alpha.pages.get(f"/finance/invoices/{own['document_id']}").html
    assert 'href="/exchange/trades/1"' in alpha.pages.get(path).html
    assert "87.35" in alpha.pages.get("/exchange/trades/1")
    example["Beta"].pages.get(path, expect=404)
    (mail,) = (mail for mail in alpha.mail() if mail.subject == "Settlement of 2027-01-11")
    assert f"with the reference {own['reference']}" in mail.body
    assert mail.link == path


@on_sqlite
def test_vat_follows_residence_and_registration(house, buyer):
    small, foreign = house.member("Small", vat=False), house.member("Foreign", "BG")
    house.trade({buyer: 2, small: -1, foreign: -1})
    house.trade({buyer: -2, small: 1, foreign: 1})
    house.at("11 12:00")

    assert lines(buyer, "side", "vat_mkd") == [("purchases", "2160.00"), ("sales", "2160.00")]
    assert lines(small, "side", "vat_mkd") == [("purchases", "1080.00"), ("sales", "0.00")]
    assert lines(foreign, "side", "vat_mkd") == [("purchases", "0.00"), ("sales", "0.00")]
    assert [(n["total_mkd"], n["status"]) for n in map(netting, (buyer, small))] == [
        ("0.00", "settled"),
        ("1080.00", "to-pay"),
    ]


@on_sqlite
def test_at_a_negative_price_the_seller_pays(house, buyer, seller):
    house.trade({buyer: 1, seller: -1}, -100)
    house.at("11 12:00")

    assert invoices(buyer, "kind", "total") == [("credit-note", "7080.00")]
    assert invoices(seller, "kind", "total") == [("self-billed-credit", "7080.00")]
    assert [(n["total_mkd"], n["due_at"]) for n in map(netting, (buyer, seller))] == [
        ("-7080.00", "2027-01-13T15:00:00+01:00"),
        ("7080.00", "2027-01-12T09:45:00+01:00"),
    ]
    assert house.balance(Account.VAT_PAID) == "-1080.00"


@pytest.mark.rule("MKT 33/cancel-trade")
def test_a_trade_cancelled_after_its_pay_out_is_credited_at_its_own_rate(house, buyer, seller):
    other = house.member("Other")
    house.rates(d11="61.4953", d12="62", d13="63")
    house.trade({buyer: "0.7", other: "0.4", seller: "-1.1"}, "33.33", minutes=15)
    house.at("11 12:00")
    (sold,) = invoices(seller, "id")[0]
    house.at("12 09:00")
    house.pay_in(buyer, other)
    house.at("13 09:00")
    house.pay_out()
    house.cancel(1)
    house.at("13 12:00")

    # 2,049.64 MKD/MWh: 0.275 MWh were 563.65, and the 0.1 MWh that stay are 204.96.
    assert lines(seller, "reverses_id", "mwh", "rate", "net_mkd") == [
        (3, "-0.175", "61.4953", "-358.69")
    ]
    assert invoices(seller, "kind", "about_id") == [("self-billed-credit", sold)]
    assert invoices(buyer, "kind", "title") == [("credit-note", "Day-ahead purchases, cancelled")]

    house.cancel(2)
    house.at("14 12:00")
    for user in (buyer, other, seller):
        assert sum(Decimal(each["total_mkd"]) for each in nettings(user)) == 0
    for account in (Account.ENERGY, Account.ROUNDING, Account.VAT_PAID, Account.VAT_CHARGED):
        assert house.balance(account) == "0.00"


@on_sqlite
def test_a_trade_cancelled_before_settlement_nets_to_nothing(house, buyer, seller):
    house.trade({buyer: 1, seller: -1})
    house.cancel(1)
    house.at("11 12:00")

    assert lines(buyer, "total_mkd") == [("7080.00",), ("-7080.00",)]
    assert (netting(buyer)["total_mkd"], netting(buyer)["status"]) == ("0.00", "settled")
