import pytest

from app.billing.models import Account
from app.exchange.trades import recording
from tests.exchange.exchange import limit, subjects
from tests.exchange.settlement.house import invoices, lines, netting, nettings

PATH = "/clearing/runs/2027-01-11/reissue"
TASK = "Reissue the settlement of 2027-01-11"
REASON = {"reason": "The rate was mistyped."}


def changes(house):
    found = house.desk.api.get(PATH)["changes"]
    return [(each["before_mkd"], each["after_mkd"]) for each in found]


@pytest.mark.rule("OPS 9/emergency")
def test_nobody_pays_for_an_auction_that_is_annulled_after_its_settlement(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.at("11 12:30")
    with house.portal.tx() as tx:
        recording.annul(tx, "T-3", "A fault")
    assert changes(house) == [("70800.00", "0.00"), ("-70800.00", "0.00")]
    assert TASK in house.desk.tasks()

    house.at("11 13:15")  # the desk has done nothing
    assert TASK not in house.desk.tasks()
    house.at("14 09:00")
    house.bank()
    for user in (buyer, seller):
        assert [(n["total_mkd"], n["status"]) for n in nettings(user)] == [("0.00", "settled")]
        assert user.api.get("/clearing/outlook")["items"] == []
        assert user.api.get("/clearing/defaults")["items"] == []
        assert limit(user, "unpaid_eur") == "0.00"
    assert {each["balance"] for each in house.desk.api.get("/books/balances")["items"]} == {
        *("0.00", "15000000.00", "-15000000.00")  # the deposits
    }


@pytest.mark.rule("MKT 33/cancel-trade")
def test_a_cancelled_trade_reissues_only_its_parties_and_is_settled_once(house, buyer, seller):
    other = house.member("Other")
    house.trade({buyer: 1, seller: -1})
    house.trade({buyer: 2, other: -2})
    house.at("11 15:00")
    house.trade({buyer: 4, seller: -4})
    untouched = netting(other)
    house.cancel(1)
    house.desk.pages.post(PATH, REASON)
    assert lines(buyer, "total_mkd") == [("7080.00",), ("14160.00",), ("-7080.00",)]
    assert netting(other) == untouched
    assert buyer.api.get("/clearing/outlook")["items"][-1]["amount_mkd"] == "28320.00"

    house.at("12 12:00")
    assert [n["total_mkd"] for n in nettings(buyer)] == ["14160.00", "28320.00"]
    assert limit(buyer, "unpaid_eur") == "600.00"
    assert house.balance(Account.ENERGY) == house.balance(Account.NETTING) == "0.00"


@pytest.mark.rule("CLR 17/objection")
def test_a_mistyped_rate_is_put_right(house, buyer, seller):
    house.rates(d11="65.1")
    house.trade({buyer: 10, seller: -10})
    house.at("11 13:30")
    old = netting(buyer)
    assert "Nothing would change" in house.desk.api.post(PATH, REASON, expect=409)["detail"]

    house.rates(d11="61.5")
    assert TASK in house.desk.tasks()
    assert changes(house) == [("76818.00", "72570.00"), ("-76818.00", "-72570.00")]
    assert "72 570.00" in house.desk.pages.get(PATH)
    assert netting(buyer) == old
    buyer.api.post(PATH, REASON, expect=403)
    house.desk.api.post(PATH, REASON)

    new = netting(buyer)
    assert (new["total_mkd"], new["due_at"]) == ("72570.00", old["due_at"])
    assert new["reference"] != old["reference"]
    assert invoices(buyer, "rate", "total") == [("61.5000", "72570.00")]
    assert "The settlement of 2027-01-11 is reissued" in subjects(buyer)
    assert house.balance(Account.VAT_CHARGED) == "-11070.00"
    replaced = buyer.api.get(f"/clearing/nettings/{new['id']}")["replaced_ids"]
    assert len(replaced) == 3  # the invoice, its net obligation, and the credit note
    for key in replaced:
        buyer.api.get(f"/invoices/{key}/pdf")
    buyer.api.get(f"/clearing/nettings/{new['id']}/pdf")

    house.at("12 09:00")
    house.pay_in(buyer)
    house.at("13 09:00")
    assert house.pay_out() == {seller.iban: "72570.00"}
    house.rates(d11="61.4")
    assert "payment file" in house.desk.api.post(PATH, REASON, expect=409)["detail"]


@pytest.mark.parametrize("booked_first", [True, False])
def test_a_payment_under_the_old_reference_counts_for_the_new_one(
    house, buyer, seller, booked_first
):
    house.trade({buyer: 10, seller: -10})
    house.at("12 09:00")
    old = netting(buyer)["reference"]
    if booked_first:
        house.bank(("70800.00", old))
    house.rates(d11="59")
    house.desk.api.post(PATH, REASON)
    if not booked_first:
        house.bank(("70800.00", old))
        house.desk.api.post(f"/books/payments/{house.waiting()[0]['id']}/settle", {"number": old})

    house.at("13 09:00")
    house.bank()
    assert buyer.api.get("/clearing/defaults")["items"] == []
    assert house.pay_out() == {seller.iban: "69620.00", buyer.iban: "1180.00"}
    assert house.balance(Account.RECEIVABLES) == house.balance(Account.BANK) == "0.00"


def test_a_debtor_that_must_find_more_money_gets_a_new_deadline(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.at("12 09:00")
    house.rates(d11="61")
    house.desk.api.post(PATH, REASON)
    assert netting(buyer)["due_at"] == "2027-01-13T09:45:00+01:00"


def test_a_reissue_is_refused_unless_it_does_what_was_shown(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.at("11 13:30")
    house.rates(d11="61.5")
    shown = {"preview": house.desk.pages.get(PATH).value("preview")}
    assert house.desk.api.get(PATH)["preview"] == shown["preview"]
    house.rates(d11="65.1")

    house.desk.api.post(PATH, REASON | shown, expect=409)
    again = house.desk.pages.post(PATH, REASON | shown, expect=409)
    assert "76 818.00" in again and netting(buyer)["total_mkd"] == "70800.00"
    house.desk.pages.post(PATH, REASON | {"preview": again.value("preview")})
    assert netting(buyer)["total_mkd"] == "76818.00"


@pytest.mark.rule("CLR 20/penalty")
@pytest.mark.parametrize(("paid_on", "charged"), [(12, "0.00"), (13, "-30000.00")])
def test_a_reissue_after_the_deadline_neither_forgives_nor_makes_lateness(
    house, buyer, seller, paid_on, charged
):
    house.trade({buyer: 10, seller: -10})
    house.at("14 09:00")
    old = netting(buyer)
    house.rates(d11="59")
    house.desk.api.post(PATH, REASON)
    assert netting(buyer)["due_at"] == old["due_at"]

    house.at("15 09:00")
    house.statement(11, 14, (paid_on, "70800.00", "No reference"))
    assert house.balance(Account.DAMAGES) == "0.00"
    line = house.waiting()[0]["id"]
    house.desk.api.post(f"/books/payments/{line}/settle", {"number": old["reference"]})
    house.at("15 09:00")
    assert house.balance(Account.DAMAGES) == charged


def test_nothing_is_drawn_while_a_day_before_the_reissue_is_missing(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.at("15 09:00")
    house.rates(d11="59")
    house.desk.api.post(PATH, REASON)
    house.statement(11, 12)
    assert len(buyer.api.get("/clearing/defaults")["items"]) == 1
    assert limit(buyer, "cash_mkd") == "7500000.00"


def test_a_higher_amount_after_the_deadline_waits_until_the_first_is_seen_paid(
    house, buyer, seller
):
    house.trade({buyer: 10, seller: -10})
    house.at("13 09:00")
    house.rates(d11="61")
    assert "Buyer" in house.desk.api.post(PATH, REASON, expect=409)["detail"]

    house.statement(11, 12, (12, "70800.00", netting(buyer)["reference"]))
    house.desk.api.post(PATH, REASON)
    new = netting(buyer)
    assert (new["open_mkd"], new["due_at"]) == ("1180.00", "2027-01-14T09:45:00+01:00")


def test_a_settlement_can_be_reissued_once_its_default_is_annulled(house, buyer, seller):
    house.trade({buyer: 10, seller: -10})
    house.at("13 09:00")
    house.statement(11, 12)
    house.rates(d11="59")
    assert "default" in house.desk.api.post(PATH, REASON, expect=409)["detail"]

    (default,) = buyer.api.get("/clearing/defaults")["items"]
    house.desk.api.post(f"/clearing/defaults/{default['id']}/annulment", REASON)
    house.desk.api.post(PATH, REASON)
    new = netting(buyer)
    assert (new["open_mkd"], new["due_at"]) == ("69620.00", "2027-01-14T09:45:00+01:00")
