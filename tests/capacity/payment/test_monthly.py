"""10 MW for March 2027 at 2.5, due on Friday 19 February. Two working days end on the 23rd."""

from itertools import groupby

import pytest
from sqlmodel import select

from app.capacity.payment import promises
from app.capacity.rights.models import Movement
from app.runtime import scheduler
from tests.billing.bank import cover, open_books, pay, pay_all, unpaid
from tests.capacity.market import agree_ntc, announce, bid, trader
from tests.capacity.payment.winning import barred, load_calendar, monthly, states, subjects, win
from tests.support.databases import on_sqlite


@pytest.fixture
def alpha(portal):
    open_books(portal)
    load_calendar(portal)
    return trader(portal, "Alpha", country="RS")


@pytest.fixture
def invoice(portal, alpha):
    portal.set_time("2027-02-04 10:00")
    win(portal, alpha, monthly(portal, "2027-03", "2027-02-09"))
    portal.move_to("2027-02-11 01:00")
    return unpaid(portal, alpha)[0]


def movements(portal):
    """Each change in the record of rights, by its kind and its MW."""
    with portal.tx() as tx:
        found = tx.all(select(Movement).order_by(Movement.id))
    return [key[1:] for key, _days in groupby(found, lambda m: (m.lot_id, m.kind, max(m.mw)))]


def cases(portal):
    return [each["text"] for each in portal.office.api.get("/capacity/payment-cases")["items"]]


@pytest.mark.rule("RS 8.2/promise")
@pytest.mark.rule("RS 8.2/instalments")
def test_a_promise_is_allocated_when_it_is_paid(portal, alpha, invoice):
    assert (str(invoice.total), str(invoice.due_on)) == ("18575.00", "2027-02-19")  # 743 hours
    assert (states(alpha), movements(portal)) == (["promised"], [])
    assert "Unpaid after 2027-02-23, it costs the capacity" in alpha.pages.get("/finance")
    pay(portal, invoice)
    assert (states(alpha), movements(portal)) == (["allocated"], [("allocated", 10)])
    assert "MKRS-M-202703-1-001" in alpha.mail()[-1].body


@pytest.mark.rule("RS 8.2/promise")
def test_at_a_price_of_zero_it_is_allocated_at_once_and_never_invoiced(portal, alpha):
    win(portal, alpha, monthly(portal, "2027-03", "2027-02-09"), mw=8)
    (promise,) = alpha.api.get("/capacity/promises")["items"]
    assert (promise["state"], promise["price"], promise["fee"]) == ("allocated", "0.00", "0.00")
    portal.set_time("2027-03-05 10:00")
    scheduler.tick(portal.runtime)
    assert alpha.api.get("/invoices")["items"] == []


@on_sqlite
@pytest.mark.rule("RS 8.1/currency")
def test_the_fee_is_rounded_to_one_decimal(portal, alpha):
    change = {"valid_from": "2027-01-11", "values": {"price_decimals": 2}}
    portal.office.api.post("/settings/rs-auctions", change)
    win(portal, alpha, monthly(portal, "2027-03", "2027-02-09", 1), price="0.15")
    portal.move_to("2027-02-11 01:00")
    assert str(unpaid(portal, alpha)[0].total) == "111.50"  # 743 × 0.15 = 111.45


@pytest.mark.rule("RS 8.2/warning")
@pytest.mark.rule("RS 8.3/loss")
def test_the_warning_and_the_loss_come_on_their_days(portal, alpha, invoice):
    april = monthly(portal, "2027-04", "2027-03-09")
    portal.move_to("2027-02-19 23:59")
    assert subjects(portal) == ["Invoice 2027-1"]
    portal.move_to("2027-02-23 23:59")
    assert subjects(portal) == ["Invoice 2027-1", "Warning: invoice 2027-1 is overdue"]
    assert (states(alpha), barred(portal, alpha, april)) == (["promised"], None)
    portal.move_to("2027-02-24 00:00")
    assert (states(alpha), barred(portal, alpha, april)) == (["taken-away"], "RS 8.3/loss")
    assert subjects(portal)[2:] == ["Invoice 2027-1 was not paid in time"]
    assert "pay everything due by 2027-03-03" in alpha.pages.get(f"{april}/bids")
    with portal.tx() as tx:
        assert promises.owes_for_monthly(tx, alpha.company_id)


@on_sqlite
@pytest.mark.rule("RS 8.3/return")
@pytest.mark.parametrize(("paid", "rule"), [("2027-03-03", None), ("2027-03-04", "RS 8.3/return")])
def test_it_returns_to_a_monthly_auction_if_paid_before_its_offer(
    portal, alpha, invoice, paid, rule
):
    portal.move_to("2027-03-04 10:00")
    april, may = monthly(portal, "2027-04", "2027-03-09"), monthly(portal, "2027-05", "2027-04-09")
    pay(portal, invoice, paid)
    assert [barred(portal, alpha, april), barred(portal, alpha, may)] == [rule, None]
    assert states(alpha) == ["taken-away"]
    portal.move_to("2027-03-09 09:00")
    bid(alpha, april, (1, "1"), expect=403 if rule else 200)


@on_sqlite
@pytest.mark.rule("RS 8.3/return")
def test_it_returns_to_daily_auctions_three_working_days_after_paying(portal, alpha, invoice):
    portal.move_to("2027-02-25 10:00")
    pay(portal, invoice)  # a Thursday
    daily = {
        day: announce(portal, horizon="daily", start=day, end=day, opens=None, closes=None)
        for day in ("2027-03-02", "2027-03-03")
    }
    assert barred(portal, alpha, daily["2027-03-02"]) == "RS 8.3/return"  # held on Monday
    assert barred(portal, alpha, daily["2027-03-03"]) is None


@pytest.mark.rule("RS 8.1/matching")
@pytest.mark.parametrize(
    ("paid", "state"), [("2027-02-23", "allocated"), ("2027-02-24", "taken-away")]
)
def test_a_late_statement_undoes_the_loss_if_the_money_was_in_time(
    portal, alpha, invoice, paid, state
):
    portal.move_to("2027-02-25 10:00")
    pay(portal, invoice, paid)
    portal.move_to("2027-02-25 10:01")
    assert (states(alpha), cases(portal)) == ([state], [])


def test_capacity_that_was_offered_again_and_not_sold_is_given_back(portal, alpha, invoice):
    agree_ntc(portal, 10)
    portal.move_to("2027-02-24 10:00")
    monthly(portal, "2027-03", "2027-02-25")
    portal.move_to("2027-02-26 10:00")
    pay(portal, invoice, "2027-02-19")
    portal.move_to("2027-02-26 10:01")
    assert states(alpha) == ["allocated"]


@pytest.mark.rule("RS 8.1/matching")
@pytest.mark.parametrize("ntc", [10, None])
@pytest.mark.parametrize(("resold_until", "back_from"), [(None, 3), ("2027-03-10", 11)])
def test_after_delivery_has_begun_the_days_still_free_come_back(
    portal, alpha, invoice, ntc, resold_until, back_from
):
    if ntc:
        agree_ntc(portal, ntc)
    portal.move_to("2027-02-24 10:00")
    if resold_until:
        times = {"opens": "2027-02-25 09:00", "closes": "2027-02-25 13:00"}
        again = announce(portal, offered_mw=10, end=resold_until, **times)
        win(portal, trader(portal, "Beta"), again, mw=1)
    portal.move_to("2027-03-02 10:00")
    pay(portal, invoice, "2027-02-19")
    portal.move_to("2027-03-02 10:01")
    assert states(alpha) == ["allocated"]
    with portal.tx() as tx:
        days = tx.all(select(Movement.day).filter_by(taker_id=alpha.company_id))
    assert sorted(day.day for day in days) == list(range(back_from, 32))
    assert any(f"for the days before 2027-03-{back_from:02}" in text for text in cases(portal))


@on_sqlite
def test_nothing_comes_back_on_the_last_day_of_delivery(portal, alpha, invoice):
    portal.move_to("2027-03-31 10:00")
    pay(portal, invoice, "2027-02-19")
    portal.move_to("2027-03-31 10:01")
    assert states(alpha) == ["taken-away"]
    assert any("cannot be given back, as" in text for text in cases(portal))


def test_what_cannot_be_undone_is_left_to_the_office(portal, alpha, invoice):
    portal.move_to("2027-02-24 10:00")
    again = monthly(portal, "2027-03", "2027-02-25")
    win(portal, trader(portal, "Beta"), again, mw=1)
    portal.move_to("2027-02-26 10:00")
    pay(portal, invoice, "2027-02-19")
    portal.move_to("2027-02-26 10:01")
    assert (states(alpha), barred(portal, alpha, again)) == (["taken-away"], None)
    assert sorted(text[:23] for text in cases(portal)) == [
        "10 MW of MKRS-M-202703-",
        "Invoice 2027-1 was paid",
    ]
    assert "A decision is needed on Alpha" in portal.office.tasks()
    for case in portal.office.api.get("/capacity/payment-cases")["items"]:
        portal.office.pages.post(
            f"/capacity/arrears/cases/{case['id']}/close", {"reason": "Credited"}
        )
    assert "A decision is needed on Alpha" not in portal.office.tasks()


@pytest.mark.rule("RS 8.3/loss")
def test_lost_capacity_is_sold_again_and_then_never_given_back(portal, alpha, invoice):
    agree_ntc(portal, 10)
    portal.move_to("2027-02-24 10:00")
    again = monthly(portal, "2027-03", "2027-02-25", None)
    assert portal.api.get(again)["periods"][0]["offered_mw"] == 10
    win(portal, trader(portal, "Beta"), again, mw=1)
    pay(portal, invoice, "2027-02-19")
    portal.move_to("2027-02-25 14:00")
    assert states(alpha) == ["taken-away"]
    assert any("cannot be given back" in text for text in cases(portal))


def test_a_reversed_payment_withdraws_the_capacity_until_it_is_paid_again(portal, alpha, invoice):
    pay(portal, invoice)
    portal.move_to("2027-02-15 10:00")
    pay(portal, invoice, reversal=True)
    assert states(alpha) == ["promised"]
    pay(portal, invoice)
    assert movements(portal) == [("allocated", 10), ("withdrawn", 10), ("restored", 10)]
    portal.move_to("2027-02-25 10:00")
    pay(portal, invoice, reversal=True)
    assert (states(alpha), movements(portal)[3:]) == (["promised"], [("withdrawn", 10)])
    portal.move_to("2027-02-26 00:00")  # the desk proves that no other payment came in time
    assert states(alpha) == ["taken-away"]


def test_an_invoice_that_the_scheduler_issues_late_can_still_be_paid(portal, alpha):
    win(portal, alpha, monthly(portal, "2027-03", "2027-02-09"))
    portal.set_time("2027-02-22 10:00")
    scheduler.tick(portal.runtime)
    (invoice,) = unpaid(portal, alpha)
    assert (str(invoice.issued_on), str(invoice.due_on)) == ("2027-02-22", "2027-02-25")
    assert (states(alpha), subjects(portal)) == (["promised"], ["Invoice 2027-1"])
    portal.move_to("2027-02-25 10:00")
    pay_all(portal, alpha)
    assert states(alpha) == ["allocated"]


@pytest.mark.parametrize(("paid", "state"), [(None, "taken-away"), ("2027-02-23", "allocated")])
def test_a_scheduler_that_was_off_comes_to_the_same_outcome(portal, alpha, invoice, paid, state):
    april = monthly(portal, "2027-04", "2027-03-09")
    portal.set_time("2027-02-27 10:00")
    assert barred(portal, alpha, april) == "RS 8.3/loss"  # the bar does not wait for it
    if paid:
        pay(portal, invoice, paid)
    for _twice in range(2):
        scheduler.tick(portal.runtime)
    assert states(alpha) == [state]
    assert subjects(portal).count("Invoice 2027-1 was not paid in time") == (0 if paid else 1)


@pytest.mark.rule("RS 8.1/termination")
def test_the_office_ends_a_contract_and_charges_for_it(portal, alpha, invoice):
    clerk = open_books(portal)
    pay(portal, invoice)
    april = win(portal, alpha, monthly(portal, "2027-04", "2027-02-15"))
    assert barred(portal, alpha, april) is None
    ending = {"company_id": str(alpha.company_id), "year": 2027, "reason": "Insolvent"}
    ended = portal.office.api.post("/capacity/terminations", ending)
    portal.office.api.post("/capacity/terminations", ending, expect=409)
    assert states(alpha) == ["allocated", "taken-away"]
    assert barred(portal, alpha, april) == "RS 8.1/termination"

    charge = {"charged": "damages", "text": "Loss on re-auctioning", "amount": "720"}
    clerk.api.post("/invoices", charge | {"company_id": ending["company_id"]}, expect=201)
    portal.move_to("2027-03-12 10:00")
    assert [each.title for each in unpaid(portal, alpha) if each.kind == "invoice"] == [
        charge["text"]
    ]

    portal.office.api.post(f"/capacity/terminations/{ended['id']}/reinstate", {"reason": "Solvent"})
    portal.move_to("2027-03-12 10:01")
    assert (states(alpha), barred(portal, alpha, april)) == (["allocated", "promised"], None)
    assert "18000.00" in [str(each.total) for each in unpaid(portal, alpha)]


@pytest.mark.rule("XB 3/horizons")
def test_hourly_capacity_is_usable_at_once_and_invoiced_together_after_the_month(portal, alpha):
    def hourly(horizon, day):
        return announce(
            portal, offered_mw=10, horizon=horizon, start=day, end=day, opens=None, closes=None
        )

    portal.set_time("2027-02-24 10:00")
    win(portal, alpha, hourly("daily", "2027-02-26"), price="1.5")
    win(portal, alpha, hourly("intraday", "2027-02-28"), price="0.7")
    assert movements(portal) == [("allocated", 10)] * 2
    win(portal, alpha, hourly("daily", "2027-03-01"), price="9")
    assert unpaid(portal, alpha) == []

    portal.move_to("2027-03-01 01:00")
    (invoice,) = unpaid(portal, alpha)
    assert (str(invoice.total), str(invoice.due_on), len(invoice.lines)) == (
        "22.00",
        "2027-03-09",
        2,
    )
    later = hourly("daily", "2027-03-20")
    portal.move_to("2027-03-11 23:59")
    assert barred(portal, alpha, later) is None
    portal.move_to("2027-03-12 00:00")
    assert barred(portal, alpha, later) == "XB 3/horizons"
    pay(portal, invoice)
    assert barred(portal, alpha, later) is None


def test_the_office_sees_what_a_late_payer_still_owes(portal, alpha, invoice):
    portal.move_to("2027-02-25 10:00")
    assert "575.00" in portal.office.pages.get("/capacity/arrears")  # of 18,575.00
    pay(portal, invoice)
    page = portal.office.pages.get("/capacity/arrears")
    assert ("Not paid in time" in page, "575.00" in page) == (True, False)


@pytest.mark.rule("RS 8.1/termination")
def test_ending_a_contract_and_taking_that_back_do_what_was_shown(portal, alpha, invoice):
    api, cai = portal.office.api, "MKRS-M-202703-1-001"
    ending = {"company_id": str(alpha.company_id), "year": 2027, "reason": "Insolvent"}
    shown = api.post("/capacity/terminations/preview", ending)
    assert any(cai in each and "Taken away instead of" in each for each in shown["effects"])
    api.post("/capacity/terminations", ending | {"preview": "another"}, expect=409)
    asked = portal.office.pages.post("/capacity/arrears/terminate", ending)
    assert cai in asked and states(alpha) == ["promised"]
    portal.office.pages.post(asked.path, ending | {"preview": asked.value("preview")})
    portal.move_to("2027-02-12 09:00")
    cover(portal, "2027-02-11", "2027-02-11", "EUR")
    portal.move_to("2027-02-12 09:00")
    assert states(alpha) == ["taken-away"]

    path = f"/capacity/terminations/{api.get('/capacity/terminations')['items'][0]['id']}/reinstate"
    shown = api.get(path)
    assert any(cai in each and "instead of Taken away" in each for each in shown["effects"])
    api.post(path, {"reason": "Solvent", "preview": "another"}, expect=409)
    api.post(path, {"reason": "Solvent", "preview": shown["preview"]})
    assert states(alpha) == ["promised"]
