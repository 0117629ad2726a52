from datetime import date

import pytest

from app.billing import coverage
from app.billing.terms import INTEREST_RATES, InterestRates
from tests.billing.bank import MEPSO, cover, invoice_to, pay

pytestmark = pytest.mark.rule("RS 8.1/interest")


@pytest.fixture
def invoice(portal, clerk, foreigner):
    """36,000 EUR due on 19 January: at 3% + 3%, each day costs 6.00."""
    return invoice_to(portal, foreigner, "36000")


def notes(clerk):
    items = reversed(clerk.api.get("/invoices")["items"])
    return [(each["kind"], each["total"]) for each in items if each["kind"] != "invoice"]


def unpaid_in_january(portal):
    portal.set_time("2027-02-01 00:00")
    cover(portal, "2027-01-11", "2027-01-31", "EUR")


def set_rates(portal, since, **rates):
    with portal.tx() as tx:
        INTEREST_RATES[MEPSO].change(tx, date.fromisoformat(since), InterestRates(**rates))


@pytest.mark.parametrize(("day", "charged"), [("19", []), ("20", [("interest", "6.00")])])
def test_each_started_day_bears_interest(portal, clerk, invoice, day, charged):
    portal.set_time("2027-01-22 10:00")
    pay(portal, invoice, f"2027-01-{day}")
    cover(portal, "2027-01-11", "2027-01-21", "EUR")
    portal.move_to("2027-01-23 02:00")
    assert notes(clerk) == charged


def test_denars_bear_the_statutory_rate_of_each_day(portal, clerk, resident):
    invoice = invoice_to(portal, resident)  # 72,570.00 MKD
    set_rates(portal, "2027-01-23", statutory="7.3")
    portal.set_time("2027-01-25 10:00")
    pay(portal, invoice)
    cover(portal, "2027-01-11", "2027-01-24")
    portal.move_to("2027-01-26 02:00")
    # Three days at 14.6% of 365 are 87.084, and three at 7.3% are 43.542.
    assert notes(clerk) == [("interest", "130.62")]


def test_euribor_is_fixed_monthly_and_an_open_debt_is_charged_monthly(portal, clerk, invoice):
    set_rates(portal, "2027-01-25", euribor="6")  # it counts from 1 February
    unpaid_in_january(portal)
    portal.move_to("2027-02-05 10:00")
    assert notes(clerk) == [("interest", "72.00")]
    pay(portal, invoice, "2027-02-02", amount="18000")
    payment = clerk.api.get("/books/payments")["items"][0]
    clerk.api.post(f"/books/payments/{payment['id']}/settle", {"number": invoice.number})
    portal.move_to("2027-03-01 00:00")
    cover(portal, "2027-02-01", "2027-02-28", "EUR")
    portal.move_to("2027-03-01 02:00")
    # February: two days at 9.00, then 26 at 4.50. The unpaid note itself bears none.
    assert notes(clerk) == [("interest", "72.00"), ("interest", "135.00")]


def test_a_payment_found_later_takes_interest_back(portal, clerk, invoice):
    unpaid_in_january(portal)
    portal.move_to("2027-02-03 10:00")
    pay(portal, invoice, "2027-01-21")
    portal.move_to("2027-03-02 02:00")
    assert notes(clerk) == [("interest", "72.00"), ("credit-note", "60.00")]
    assert [each["open"] for each in clerk.api.get("/invoices?unsettled=true")["items"]] == [
        "12.00"
    ]


def test_a_corrected_rate_corrects_the_interest(portal, clerk, invoice):
    unpaid_in_january(portal)
    portal.move_to("2027-02-01 10:00")
    set_rates(portal, "2027-01-01", euribor="4")
    portal.move_to("2027-02-02 02:00")
    assert notes(clerk) == [("interest", "72.00"), ("interest", "12.00")]


def test_the_office_can_waive_it(portal, clerk, invoice):
    unpaid_in_january(portal)
    portal.move_to("2027-02-03 10:00")
    clerk.api.post(f"/invoices/{invoice.id}/waive-interest", {"reason": "The bank's fault"})
    pay(portal, invoice)
    portal.move_to("2027-03-02 02:00")
    assert notes(clerk) == [("interest", "72.00"), ("credit-note", "72.00")]
    assert clerk.api.get("/invoices?unsettled=true")["items"] == []


def test_without_a_rate_nothing_is_charged_until_one_is_entered(portal, clerk, invoice):
    set_rates(portal, "2026-12-15")
    portal.set_time("2027-01-20 10:00")
    pay(portal, invoice)
    cover(portal, "2027-01-11", "2027-01-19", "EUR")
    portal.move_to("2027-01-21 02:00")
    assert notes(clerk) == []
    assert "Enter EURIBOR and the statutory rate" in clerk.tasks()
    set_rates(portal, "2027-01-01", euribor="3")
    portal.move_to("2027-01-21 04:00")
    assert notes(clerk) == [("interest", "6.00")]


def test_no_interest_is_charged_on_days_that_no_statement_covers(portal, clerk, invoice):
    portal.move_to("2027-02-03 10:00")
    assert notes(clerk) == []
    cover(portal, "2027-01-11", "2027-01-31", "EUR")
    portal.move_to("2027-02-04 02:00")
    assert notes(clerk) == [("interest", "72.00")]


def test_a_late_payment_does_not_prove_that_none_came_before_it(portal, clerk, invoice):
    portal.set_time("2027-01-25 10:00")
    pay(portal, invoice)
    portal.move_to("2027-01-26 02:00")
    assert notes(clerk) == []
    with portal.tx() as tx:
        (gap,) = coverage.gaps(tx, MEPSO)
    assert gap.days[0] == invoice.issued_on

    cover(portal, "2027-01-11", "2027-01-25", "EUR")
    portal.move_to("2027-01-27 02:00")
    assert notes(clerk) == [("interest", "36.00")]
