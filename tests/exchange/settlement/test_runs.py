import threading

import pytest

from app.billing import delivery
from app.billing.models import Account
from app.billing.terms import ISSUERS
from app.exchange.market.models import Product
from app.exchange.rules import SETTLEMENT
from app.exchange.settlement import runs
from app.exchange.trades import recording
from app.runtime import jobs
from tests.exchange.exchange import limit, subjects
from tests.exchange.settlement.house import ACCOUNT, MEMO, House, Killed, lines, netting, nettings
from tests.intraday import market
from tests.support.databases import on_sqlite

HELD = "Settlement documents are held back"
CONTACT = {"name": "Ana", "email": "ana@example.com", "telephone": "1"}


@pytest.mark.rule("CLR 16/issue", "CLR 18/pay-in", "CLR 18/pay-out")
def test_a_weekend_and_a_holiday_go_into_the_next_working_days_issue(house, buyer, seller):
    house.portal.office.api.post("/holidays", {"day": "2027-01-18", "name": "Invented"})
    house.portal.set_time("2027-01-15 11:59")
    house.trade({buyer: 1, seller: -1}, start="2027-01-16 08:00")
    house.at("15 11:59")
    assert nettings(buyer) == []
    for day in (15, 16, 17, 18):
        house.at(f"{day} 12:00")
        house.trade({buyer: 2, seller: -2}, start=f"2027-01-{day} 20:00", product=Product.INTRADAY)
    house.at("20 12:00")  # on Tuesday, Epiphany, banks are closed too

    def summary(user):
        return [(n["day"], n["trades"], n["total_mkd"], n["due_at"][:16]) for n in nettings(user)]

    assert summary(buyer) == [
        ("2027-01-15", 1, "7080.00", "2027-01-20T09:45"),
        ("2027-01-20", 4, "56640.00", "2027-01-21T09:45"),
    ]
    assert [due for *_rest, due in summary(seller)] == ["2027-01-21T15:00", "2027-01-22T15:00"]


@on_sqlite
def test_the_times_are_settings(house, buyer, seller):
    house.change(SETTLEMENT, cut_off="11:00", pay_in_days=2, pay_in_by="08:30")
    house.trade({buyer: 1, seller: -1})
    house.at("11 11:00")
    assert netting(buyer)["due_at"] == "2027-01-13T08:30:00+01:00"


@on_sqlite
def test_a_cut_off_that_is_put_off_on_the_day_loses_no_run(house, buyer, seller):
    house.trade({buyer: 1, seller: -1})
    house.at("11 11:00")
    house.change(SETTLEMENT, cut_off="12:30")
    house.at("11 12:29")
    assert nettings(buyer) == []
    house.at("11 12:30")
    assert netting(buyer)["day"] == "2027-01-11"


@on_sqlite
def test_after_a_morning_without_trades_the_afternoons_wait_for_the_next_day(house, buyer, seller):
    house.at("11 15:00")
    house.trade({buyer: 1, seller: -1})
    (flow,) = buyer.api.get("/clearing/outlook")["items"]
    assert flow["due_at"] == "2027-01-13T09:45:00+01:00"
    assert not [title for title in house.desk.tasks() if "has not begun" in title]

    house.desk.api.post("/clearing/desk/retry")
    house.at("12 12:00")
    assert [(n["day"], n["due_at"]) for n in nettings(buyer)] == [("2027-01-12", flow["due_at"])]


@pytest.mark.rule("CLR 15/invoices", "CLR 10/limit")
def test_orders_matched_intraday_are_settled_cancelled_and_paid(house, buyer, seller):
    market.sell(seller, 3, 100)
    market.buy(buyer, 5, 110)  # 2 MW stay in the book, until their gate closes
    market.sell(seller, 1, 10, interval=17, length=2)
    market.buy(buyer, 1, 10, interval=17, length=2)
    house.at("11 12:00")
    market.sell(seller, 1, 50, interval=20)
    market.buy(buyer, 1, 50, interval=20)

    figures = "group", "product", "mwh", "total_mkd"
    hour_of_block = "intraday-block", "1.000", "708.00"
    settled = [("intraday", "3.000", "21240.00"), hour_of_block, hour_of_block]
    assert lines(buyer, *figures) == [("ID-P", *line) for line in settled]
    assert lines(seller, *figures) == [("ID-S", *line) for line in settled]
    assert (limit(buyer, "unpaid_eur"), limit(buyer, "reserved_eur")) == ("370.00", "220.00")

    house.cancel(lines(buyer, "trade_id")[0][0])
    house.at("12 09:00")
    house.pay_in(buyer)
    assert (limit(buyer, "unpaid_eur"), limit(buyer, "reserved_eur")) == ("50.00", "0.00")
    house.at("12 12:00")
    assert [each["total_mkd"] for each in nettings(buyer)] == ["1416.00", "3540.00"]

    house.at("13 09:00")
    house.pay_in(buyer)
    assert house.pay_out() == {seller.iban: "1416.00"}
    house.at("14 09:00")
    assert house.pay_out() == {seller.iban: "3540.00"}
    assert limit(buyer, "unpaid_eur") == limit(seller, "unpaid_eur") == "0.00"
    assert house.balance(Account.BANK) == "0.00"


@on_sqlite
def test_a_missing_rate_holds_back_the_documents_but_not_the_pay_outs(portal):
    house = House(portal)
    house.rates(d11="60")
    buyer, seller = house.member("Buyer"), house.member("Seller")
    house.trade({buyer: 1, seller: -1})
    house.at("12 09:00")
    house.pay_in(buyer)
    house.trade({buyer: 2, seller: -2})
    house.at("13 12:30")

    assert len(nettings(buyer)) == 1
    assert HELD in subjects(house.desk)
    task = "Today's settlement has not begun. Is the middle rate entered?"
    assert house.desk.tasks()[task] == "2027-01-13T13:00:00+01:00"
    assert house.pay_out() == {seller.iban: "7080.00"}

    house.at("13 15:20")
    house.rates(d13="61")
    house.at("13 15:20")
    late = netting(buyer)
    assert (late["total_mkd"], late["objections_until"][:16]) == ("14396.00", "2027-01-13T16:20")
    assert house.faults() == []


@pytest.mark.parametrize(
    ("broken", "reason"),
    [
        ({"vat_number": None}, "Foreign has given no VAT number."),
        ({"address": None}, "The address of Foreign is not known."),
    ],
)
def test_one_members_broken_data_holds_back_only_its_documents(
    house, buyer, seller, broken, reason
):
    foreign = house.member("Foreign", "RS")
    house.describe(foreign, **broken)
    house.rates(d12="62")
    house.trade({buyer: 1, foreign: 1, seller: -2})
    house.at("11 12:00")
    house.cancel(2)
    house.trade({foreign: -1, seller: 1})
    house.at("12 12:00")

    assert [len(nettings(user)) for user in (buyer, seller, foreign)] == [1, 2, 0]
    assert [each["reason"] for each in house.day()["unissued"]] == [reason, reason]
    assert f"{HELD}. {reason}" in house.desk.tasks()
    assert HELD in subjects(house.desk)

    house.describe(foreign, vat_number="RS1", address="Somewhere")
    house.desk.pages.post("/clearing/desk/retry")
    house.at("12 12:00")
    first, second = nettings(foreign)
    assert (first["total_mkd"], first["due_at"][:10]) == ("0.00", "2027-01-13")
    assert second["total_mkd"] == "-6200.00"
    assert house.balance(Account.ENERGY) == house.balance(Account.ROUNDING) == "0.00"


def test_documents_wait_for_memos_own_account(house, buyer, seller):
    house.change(ISSUERS[MEMO], name="MEMO", vat_number="MK4030000000000")
    house.trade({buyer: 1, seller: -1})
    house.at("11 12:00")
    assert (nettings(buyer), house.faults()) == ([], [])
    assert HELD in subjects(house.desk)

    house.change(ISSUERS[MEMO], name="MEMO", vat_number="MK4030000000000", mkd_account=ACCOUNT)
    house.at("11 12:00")
    assert netting(buyer)["total_mkd"] == "7080.00"


def test_a_run_that_is_killed_halfway_and_repeated_issues_nothing_twice(
    house, buyer, seller, monkeypatch
):
    house.trade({buyer: 1, seller: -1})
    tell = delivery.tell

    def die_at_the_seller(tx, invoice, message):
        tell(tx, invoice, message)  # the last thing that a member's step does
        if invoice.company_id == seller.company_id:
            raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(delivery, "tell", die_at_the_seller)
        house.at("11 12:00")
    assert (len(nettings(buyer)), nettings(seller)) == (1, [])

    for _again in range(2):
        with house.portal.tx() as tx:
            runs.OPEN.schedule(tx, tx.today, tx.now)
            for user in (buyer, seller):
                runs.ISSUE.schedule(tx, f"{tx.today}/{user.company_id}", tx.now)
        house.at("11 12:00")
    numbers = [each["number"] for each in house.desk.api.get("/invoices")["items"]]
    assert numbers == ["2027-4", "2027-3", "2027-2", "2027-1"]
    assert subjects(seller).count("Settlement of 2027-01-11") == 1
    assert (limit(buyer, "unpaid_eur"), limit(seller, "unpaid_eur")) == ("100.00", "-100.00")


def test_a_trade_on_its_way_at_the_cut_off_is_in_the_run_whole(house, buyer, seller):
    house.trade({buyer: 1, seller: -1})
    house.at("11 11:59")
    house.portal.set_time("2027-01-11 12:00")
    schedulers = [threading.Thread(target=jobs.run_due, args=[house.portal.runtime]) for _n in "ab"]
    with house.portal.tx() as tx:
        fills = [
            recording.Fill(user.company_id, user.portfolio_id, tx.now, 60, tenths, 10_000)
            for user, tenths in ((buyer, 20), (seller, -20))
        ]
        recording.record(tx, Product.INTRADAY, "slow", fills)
        for scheduler in schedulers:
            scheduler.start()
        schedulers[0].join(0.3)
    for scheduler in schedulers:
        scheduler.join()

    assert lines(buyer, "total_mkd") == lines(seller, "total_mkd") == [("7080.00",), ("14160.00",)]


@on_sqlite
def test_sides_that_differ_by_more_than_rounding_are_not_booked_as_rounding(portal):
    house = House(portal)
    house.rates(d11="60")
    users = house.member("Buyer"), house.member("Seller")
    with portal.tx() as tx:
        fills = [
            recording.Fill(user.company_id, user.portfolio_id, tx.now, 60, tenths, price)
            for user, tenths, price in zip(users, (10, -10), (10_000, 9_999), strict=True)
        ]
        recording.record(tx, Product.INTRADAY, "uneven", fills)
    house.at("11 12:00")

    ((_job, error),) = house.faults()
    assert "differ by 0.60 MKD, which is more than rounding" in error
    assert house.balance(Account.ROUNDING) == "0.00"


@on_sqlite
@pytest.mark.rule("CLR 17/objection")
def test_an_objection_comes_before_two_and_is_answered_finally_in_45_minutes(house, buyer, seller):
    house.trade({buyer: 1, seller: -1})
    house.at("11 13:59")

    def objection(user, expect=201, about=True):
        filing = {"kind": "settlement-objection", "subject": "Rate", "description": "It is wrong."}
        about = {"about": f"/clearing/nettings/{netting(user)['id']}"} if about else {}
        return user.api.post("/complaints", filing | about | {"contact": CONTACT}, expect=expect)

    form = f"/complaints/new?about=/clearing/nettings/{netting(buyer)['id']}"
    assert "Objection to settlement documents" in buyer.pages.get(form)
    objection(buyer, 422, about=False)
    path = f"/complaints/{objection(buyer)['id']}"
    (due,) = (at for title, at in house.desk.tasks().items() if title.startswith("Decide"))
    assert due == "2027-01-11T14:44:00+01:00"
    assert "settlement-2027-01-11-M0001.xlsx" in house.desk.pages.get(path)
    assert "Reissue" in house.desk.pages.get(path)

    house.at("11 14:00")
    assert "have stood since 2027-01-11 14:00" in objection(seller, 409)["detail"]
    assert "Objection to settlement documents" not in buyer.pages.get(form)
    house.desk.api.post(f"{path}/decision", {"outcome": "rejected", "reasons": "It is right."})
    refused = buyer.api.post(f"{path}/escalate", {"reason": "Still wrong"}, expect=409)
    assert "final" in refused["detail"]


def test_a_member_sees_what_it_will_pay_and_receive(house, buyer, seller):
    def outlook(user):
        items = user.api.get("/clearing/outlook")["items"]
        return [(each["due_at"][8:16], each["amount_mkd"], each["status"]) for each in items]

    house.trade({buyer: 1, seller: -1})
    assert outlook(buyer) == [("12T09:45", "7080.00", "estimate")]
    house.at("11 12:00")
    house.trade({buyer: -2, seller: 2})
    assert outlook(buyer) == [
        ("12T09:45", "7080.00", "issued"),
        ("14T15:00", "-14160.00", "estimate"),
    ]

    house.at("12 09:45")
    assert outlook(buyer)[0] == ("12T09:45", "7080.00", "late")
    house.pay_in(buyer)
    house.at("13 09:00")
    house.approved_file()
    assert outlook(seller) == [
        ("13T09:45", "14160.00", "issued"),
        ("13T15:00", "-7080.00", "ordered"),
    ]
