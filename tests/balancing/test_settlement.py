import pytest

from app.billing import ledger
from app.billing.models import Account, Currency
from app.runtime.access import Organisation
from tests.balancing.market import CAPACITY, DAY, ENERGY, PROCUREMENT, bid, problems, row
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text

FEBRUARY = "/balancing/statements/2027-02-01"


def lines(user, product):
    found = user.api.get(f"{FEBRUARY}/{user.company_id}")["lines"]
    shown = ("sold_mw", "mw", "price", "amount")
    return [(e["starts_at"][8:16], *map(e.get, shown)) for e in found if e["product"] == product]


def invoices(user):
    return {each["kind"]: each["total"] for each in user.api.get("/invoices")["items"]}


@pytest.mark.rule("FRR 20/settlement")
@pytest.mark.rule("FRR 13/mandatory")
@pytest.mark.rule("FRR 13/voluntary")
def test_a_month_is_paid_as_bid_and_goes_on_the_ledger_once(market):
    market.announce(row("10-11", "up", 45, days="1"), row("1", "up", 45, days="2"))
    bid(market.alpha, CAPACITY, row("all", "up", 25, "7"), row("all", "up", 25, "3"))
    market.award()
    market.list_day()
    market.absent(market.alpha, "Weir", f"{DAY} 10:00", f"{DAY} 11:00")
    market.call(37, until_minute=27)
    market.call(23, "down", hour="11:00")
    market.office.api.post(f"{FEBRUARY}/settle", expect=409)
    market.portal.skip_to("2027-03-02 12:00")

    market.portal.move_to("2027-03-03 01:00")

    assert lines(market.alpha, "capacity") == [
        ("01T09:00", 25, 25, "3.00", "75.00"),
        ("01T09:00", 20, 20, "7.00", "140.00"),
        ("01T10:00", 25, 25, "3.00", "75.00"),
        ("01T10:00", 20, 5, "7.00", "35.00"),  # only Dam's 30 MW were offered
        ("02T00:00", 25, 25, "3.00", "75.00"),  # no energy auction was held for this day
        ("02T00:00", 20, 20, "7.00", "140.00"),
    ]
    assert lines(market.alpha, "energy") == [
        ("01T09:10", None, 30, "90.00", "765.00"),
        ("01T11:00", None, 3, "40.00", "-120.00"),
    ]
    assert lines(market.beta, "capacity") == []
    assert invoices(market.alpha) == {"self-billed": "1305.00", "invoice": "120.00"}
    assert invoices(market.beta) == {"self-billed": "198.33", "invoice": "1100.00"}  # 7 MW, 17 min
    with market.portal.tx() as tx:
        cost = ledger.balance(tx, Organisation.MEPSO, Account.BALANCING, Currency.EUR)
    assert cost == 130500 - 12000 + 19833 - 110000
    market.office.api.post(f"{FEBRUARY}/settle", expect=409)
    market.plan(5, from_minute=1, channel="telephone", note="Forgotten", expect=409)
    assert market.hupx("1")["settled"] == 24
    market.beta.api.get(f"{FEBRUARY}/{market.alpha.company_id}", expect=404)
    (told,) = (mail for mail in market.alpha.mail() if "statement for" in mail.subject)
    page = market.alpha.pages.get(told.link)
    assert f"{DAY} 09:10–09:27 Up Dam 30 17 8.500 90.00 90.00 765.00" in page
    printed = pdf_text(market.alpha.api.get(f"{FEBRUARY}/{market.alpha.company_id}/document"))
    assert "Total 540.00 15 765.00 -120.00" in printed
    assert f"{DAY} 10:00–11:00 Up – 20 5 7.00 35.00" in printed
    assert f"{DAY} 09:10–09:27 Up Dam – 30 90.00 765.00" in printed


@on_sqlite
@pytest.mark.rule("FRR 13/mandatory")
def test_capacity_awarded_after_a_days_energy_gate_is_not_docked_for_that_day(market):
    market.announce(row("10", "up", 5, days="1"))
    bid(market.beta, CAPACITY, row("all", "up", 5, "3"))
    market.open_day()
    market.portal.skip_to("2027-01-31 17:00")

    market.director.api.post(f"{PROCUREMENT}/award", {})

    assert "not paid" not in market.beta.pages.get(f"{ENERGY}/bids")
    market.portal.skip_to(f"{DAY} 10:00")
    assert lines(market.beta, "capacity") == [("01T09:00", 5, 5, "3.00", "15.00")]


@on_sqlite
def test_settlement_waits_for_missing_prices_and_then_applies_the_limits(market):
    market.open_day(hupx=None)
    bid(
        market.beta,
        ENERGY,
        row("10", "up", 10, "900"),
        row("10", "down", 10, "-45"),
        row("11", "up", 10, "-5"),
    )
    market.portal.skip_to(f"{DAY} 09:00")
    for direction, hour in (("up", "09:00"), ("down", "09:00"), ("up", "10:00")):
        market.call(10, direction, hour=hour)
    market.portal.skip_to("2027-03-03 00:00")
    market.portal.move_to("2027-03-03 01:00")

    assert invoices(market.beta) == {}
    assert "Balancing for 2027-02 is not settled yet" in market.office.tasks()
    assert (
        f"2, first {DAY} 09:00–10:00"
        in problems(market.office.api.post(f"{FEBRUARY}/settle", expect=409))[0][0]
    )
    market.hupx("0")
    market.office.api.post(f"{FEBRUARY}/settle")

    assert [line[3:] for line in lines(market.beta, "energy")] == [
        ("78.00", "780.00"),
        ("-40.00", "400.00"),
        ("-5.00", "-50.00"),
    ]
    assert invoices(market.beta) == {"self-billed": "1180.00", "invoice": "50.00"}


@pytest.mark.rule("FRR 20/settlement")
def test_without_an_energy_auction_only_units_that_are_not_reported_out_earn(market):
    market.announce(row("1-3", "up", 45, days="2"))
    bid(market.alpha, CAPACITY, row("all", "up", 45, "3"))
    market.award()
    market.absent(market.alpha, "Dam", "2027-02-02 00:00", "2027-02-02 02:00")
    market.absent(market.alpha, "Weir", "2027-02-02 00:00", "2027-02-02 01:00")

    market.portal.skip_to("2027-02-02 03:00")

    assert lines(market.alpha, "capacity") == [
        ("02T00:00", 45, 0, "3.00", "0.00"),
        ("02T01:00", 45, 20, "3.00", "60.00"),  # Weir alone
        ("02T02:00", 45, 45, "3.00", "135.00"),
    ]


@pytest.mark.rule("FRR 11/outage")
@pytest.mark.parametrize(("reported", "by"), [("09:35", "alpha"), ("12:00", "dispatcher")])
def test_a_unit_that_fails_during_a_call_is_paid_until_it_failed(market, reported, by):
    market.list_day()
    market.call(40)
    market.call(10, hour="10:00")
    market.portal.set_time(f"{DAY} {reported}")

    market.absent(getattr(market, by), "Dam", f"{DAY} 09:20", f"{DAY} 11:00")

    market.portal.set_time(f"{DAY} 12:00")
    assert lines(market.alpha, "energy") == [("01T09:10", None, 30, "90.00", "450.00")]  # 10 min
    assert lines(market.beta, "energy") == [("01T09:10", None, 10, "100.00", "833.33")]


def test_no_outage_is_recorded_into_a_settled_month(market):
    market.list_day()
    market.call(40)
    market.portal.set_time("2027-03-01 09:00")
    market.office.api.post(f"{FEBRUARY}/settle")

    market.absent(market.dispatcher, "Dam", f"{DAY} 09:20", f"{DAY} 11:00", expect=409)
