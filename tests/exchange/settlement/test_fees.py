from datetime import date
from decimal import Decimal
from urllib.parse import urlencode

import pytest

from app.billing.drafts import items_of
from app.billing.models import Account
from app.billing.terms import INTEREST_RATES
from app.exchange.fees import invoicing
from app.exchange.fees.prices import PRICES
from app.exchange.market.models import Product, Segment
from app.exchange.membership import seats, standing
from app.exchange.membership.models import Member, SeatStatus
from app.exchange.rules import DEPOSIT_INTEREST
from app.formats.dates import parse_instant
from app.runtime.models import SettingVersion
from tests.exchange.exchange import operator
from tests.exchange.settlement.house import MEMO
from tests.support.databases import on_sqlite


def documents(user, title):
    return [each for each in user.api.get("/invoices")["items"] if each["title"] == title][::-1]


def billed(house, user, month):
    """The lines of the fees that are invoiced at the start of this month."""
    house.portal.set_time(f"{month}-01 12:00")
    with house.portal.tx() as tx:
        first = date.fromisoformat(f"{month}-01")
        invoice = invoicing.invoice(tx, tx.get(Member, user.company_id), first)
    return [(item.text, str(item.amount)) for item in items_of(invoice)] if invoice else []


@on_sqlite
def test_the_work_list_asks_for_the_price_list_until_it_is_entered(house):
    task = "Enter the price list, or no fee is billed"
    assert task in house.desk.tasks()
    house.change(PRICES, approval="Decision 1")
    assert task not in house.desk.tasks()


@pytest.mark.rule("MKT 39/fees")
def test_a_months_fees_follow_the_dated_price_list(house, buyer, seller):
    half = {"name": "Newcomer", "fee": "intraday", "percent": 50, "member_number": 1}
    prices = {"intraday": "5", "clearing": "1", "on_behalf": 600, "other_user": 900}
    house.change(PRICES, day_ahead="3", discounts=[half], **prices)
    house.change(PRICES, "2027-01-29", day_ahead="4")
    house.portal.set_time("2027-01-28 23:59")
    house.trade({buyer: 10, seller: -10})
    house.trade({buyer: 7, seller: -7})
    house.cancel(3)
    house.trade({buyer: -2, seller: 2}, minutes=15, product=Product.INTRADAY)
    with operator(house.portal).tx() as tx:
        for _order in range(2):
            standing.require_may_order_for(tx, Product.DAY_AHEAD, buyer.portfolio_id)
    service = {"company_id": str(buyer.company_id), "fee": "other_user", "text": "Viewers"}
    house.desk.api.post("/clearing/services", service | {"quantity": 2})
    house.at("31 23:59")
    house.trade({buyer: 1, seller: -1})
    house.at("2027-02-01 00:00")
    house.trade({buyer: 50, seller: -50})
    house.at("2027-02-01 01:00")

    (invoice,) = documents(buyer, "Fees of the exchange")
    assert [line["amount"] for line in invoice["lines"]] == [
        *("30.00", "2.50", "-1.25", "10.50"),
        *("4.00", "600.00", "1800.00"),
    ]
    assert (invoice["net"], invoice["vat"], invoice["currency"]) == ("2445.75", "440.24", "MKD")
    assert documents(seller, "Fees of the exchange")[0]["net"] == "47.00"
    assert (
        house.portal.api.get("/clearing/price-list?day=2027-01-28")["prices_mkd"]["day_ahead"]
        == "3.00"
    )
    assert "Newcomer" in house.portal.pages.get("/clearing/price-list?day=2027-01-28")


@on_sqlite
@pytest.mark.rule("MKT 39/fees")
def test_yearly_fees_go_by_the_quarter_and_a_part_of_one_by_the_month(house, buyer):
    house.change(PRICES, admission=5000, yearly_day_ahead=120_000, yearly_intraday=1000)

    def join(segment):
        with house.portal.tx() as tx:
            for status in (SeatStatus.ENDED, SeatStatus.WAITING, SeatStatus.ACTIVE):
                seats.put(tx, buyer.company_id, [segment], status)

    with house.portal.tx() as tx:
        tx.get(Member, buyer.company_id).admitted_at = parse_instant("2027-01-11 10:00")
    join(Segment.DAY_AHEAD)
    assert billed(house, buyer, "2027-02") == [("Fee: Admission (2027-01-11)", "5000.00")]
    join(Segment.INTRADAY)
    assert billed(house, buyer, "2027-03") == []
    assert billed(house, buyer, "2027-04") == [
        ("Fee: Day-ahead, a year (2027-02)", "10000.00"),
        ("Fee: Day-ahead, a year (2027-03)", "10000.00"),
        ("Fee: Day-ahead, a year (2027-04-01 to 2027-06-30)", "30000.00"),
        ("Fee: Intraday, a year (2027-03)", "83.33"),
        ("Fee: Intraday, a year (2027-04-01 to 2027-06-30)", "250.00"),
    ]
    house.portal.set_time("2027-06-30 12:00")
    with house.portal.tx() as tx:
        seats.put(tx, buyer.company_id, [Segment.INTRADAY], SeatStatus.ENDED)
    assert billed(house, buyer, "2027-07") == [
        ("Fee: Day-ahead, a year (2027-07-01 to 2027-09-30)", "30000.00")
    ]


@pytest.mark.rule("CLR 5/interest")
def test_a_deposit_bears_interest_which_is_paid_out_less_tax(house, buyer):
    house.change(DEPOSIT_INTEREST, percent="3.65", withholding_percent=10)
    house.portal.set_time("2027-01-22 10:00")
    house.bank(("2500000.00", "DEP-M0001"))
    assert buyer.api.get("/clearing/outlook")["accrued_interest_mkd"] == "8250.00"
    house.at("2027-02-01 10:00")

    # 0.01% a day: 11 days on 7,500,000, and 10 on 10,000,000.
    (note,) = documents(buyer, "Interest on the deposit")
    assert [line["amount"] for line in note["lines"]] == ["8250.00", "10000.00", "-1825.00"]
    assert house.pay_out() == {buyer.iban: "16425.00"}
    assert house.balance(Account.WITHHOLDING_TAX) == "-1825.00"
    assert house.balance(Account.INTEREST) == "18250.00"
    assert buyer.api.get("/clearing/outlook") == {"items": [], "accrued_interest_mkd": "0.00"}


@on_sqlite
@pytest.mark.rule("CLR 5/interest")
def test_negative_interest_is_collected_on_the_first_working_day_after_its_period(house, buyer):
    house.portal.set_time("2027-03-31 10:00")
    house.change(DEPOSIT_INTEREST, percent="-0.365", withholding_percent=10, months=2)
    house.at("2027-05-05 10:00")  # 1 May is a Saturday, and holidays follow it
    house.change(INTEREST_RATES[MEMO], "2027-01-01", statutory="10")  # which is another matter
    house.at("2027-05-06 10:00")

    (note,) = documents(buyer, "Interest on the deposit")
    assert (note["kind"], note["open"]) == ("interest", "2325.00")
    assert note["issued_on"] == "2027-05-04"


@pytest.mark.rule("CLR 5/interest")
def test_a_rate_that_is_entered_late_is_dated_back_and_its_correction_booked(house, buyer):
    def date_back(percent, day="2027-01-11"):
        path, late = (
            "/clearing/deposit-interest/backdating",
            {"valid_from": day, "percent": percent},
        )
        shown = house.desk.api.get(f"{path}?{urlencode(late)}")["items"]
        assert house.desk.api.post(path, late)["items"] == shown
        return [(each["before_mkd"], each["after_mkd"], each["booked_mkd"]) for each in shown]

    house.at("2027-02-03 10:00")
    house.change(DEPOSIT_INTEREST, percent="3.65", withholding_percent=10)
    # 750 a day on 7,500,000: 21 days of January, and two of February.
    assert date_back("3.65") == [("0.00", "17250.00", "15750.00")]
    assert house.pay_out() == {buyer.iban: "14175.00"}

    # It was half of that from the 22nd: ten days of January were paid too well.
    assert date_back("1.8250", "2027-01-22") == [("17250.00", "12750.00", "-3750.00")]
    assert buyer.api.get("/clearing/outlook")["items"][0]["amount_mkd"] == "3375.00"
    house.at("2027-03-01 10:00")  # February adds 2 × 375 and 26 × 750, and corrects nothing
    assert house.balance(Account.INTEREST) == "32250.00"
    assert house.balance(Account.WITHHOLDING_TAX) == "-3225.00"


def test_fees_count_as_owed_from_the_day_on_which_they_arise(house, buyer, seller):
    def uninvoiced():
        with house.portal.tx() as tx:
            return invoicing.uninvoiced_cents(tx, tx.get(Member, buyer.company_id))

    house.change(PRICES, day_ahead="3.00")
    house.trade({buyer: 10, seller: -10})
    assert uninvoiced() == 35_40
    house.at("2027-02-01 00:30")
    assert uninvoiced() == 35_40
    house.at("2027-02-01 10:00")
    assert uninvoiced() == 0


def test_dating_back_is_refused_unless_it_does_what_was_shown(house, buyer):
    house.at("13 10:00")
    path, late = "/clearing/deposit-interest", {"valid_from": "2027-01-11", "percent": "3.65"}
    shown = {"preview": house.desk.api.get(f"{path}/backdating?{urlencode(late)}")["preview"]}
    house.at("14 10:00")
    house.desk.api.post(f"{path}/backdating", late | shown, expect=409)
    assert "2 250.00" in house.desk.pages.post(f"{path}/confirm?{urlencode(late)}", shown, 409)


def test_a_setting_with_three_decimals_is_read_back(house):
    def percent():
        return Decimal(house.desk.api.get("/clearing/price-list")["deposit_interest_percent"])

    path = f"/settings/{DEPOSIT_INTEREST.key}"
    house.desk.api.post(path, {"valid_from": "2027-01-11", "values": {"percent": 1.825}})
    house.desk.api.post(path, {"valid_from": "2027-01-11", "values": {"withholding_percent": 10}})
    assert percent() == Decimal("1.825")

    with house.portal.tx() as tx:  # as release 0.1.0 stored it
        kept = {"key": DEPOSIT_INTEREST.key, "values": {"percent": "2.125"}, "entered_by": "A"}
        tx.add(SettingVersion(**kept, valid_from=tx.today, entered_at=tx.now))
    assert percent() == Decimal("2.125")
