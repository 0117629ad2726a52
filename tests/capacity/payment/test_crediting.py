"""A full credit note on an unpaid invoice for 10 MW of March, whose last day is 23 February."""

import pytest

from tests.billing.bank import open_books, pay, unpaid
from tests.capacity.market import trader
from tests.capacity.payment.winning import barred, load_calendar, monthly, states, win
from tests.capacity.rights.market import offered_mw
from tests.desk.sheets import total, workbook


@pytest.fixture
def alpha(portal):
    return trader(portal, "Alpha", country="RS")


@pytest.fixture
def credit(portal, alpha):
    portal.set_time("2027-02-04 10:00")
    clerk = open_books(portal, "2027-02-01", "2027-03-31")
    load_calendar(portal)
    win(portal, alpha, monthly(portal, "2027-03", "2027-02-09"))
    portal.move_to("2027-02-12 10:00")
    (invoice,) = unpaid(portal, alpha)

    def credit(expect=201, **choice):
        body = {"amount": "18575.00", "reason": "A mistake"} | choice
        return clerk.api.post(f"/invoices/{invoice.id}/credit-notes", body, expect=expect)

    credit.shown = clerk.api.get(f"/invoices/{invoice.id}/remedies")
    return credit


def test_without_a_choice_nothing_is_allocated(alpha, credit):
    assert "gets MKRS-M-202703-1-001 free of charge" in str(credit.shown["items"])
    credit(expect=422)
    assert states(alpha) == ["promised"]


def test_a_replaced_invoice_must_still_be_paid(portal, alpha, credit):
    credit(remedy="replace")
    (new,) = unpaid(portal, alpha)
    assert (states(alpha), str(new.total)) == (["promised"], "18575.00")
    pay(portal, new)
    assert states(alpha) == ["allocated"]
    sheets = workbook(alpha, "2027-02-01", "2027-03-31")
    assert total(sheets["Capacity"], "Amount") == total(sheets["Invoices"], "Total") == 18575


@pytest.mark.parametrize(
    ("remedy", "state", "free_mw", "rule"),
    [
        ("replace", "taken-away", 10, "RS 8.3/loss"),
        ("withdraw", "taken-away", 10, None),
        ("waive", "allocated", 0, None),
    ],
)
def test_what_each_choice_has_come_to_after_the_last_day(
    portal, alpha, credit, remedy, state, free_mw, rule
):
    april = monthly(portal, "2027-04", "2027-03-09")
    credit(remedy=remedy)
    portal.move_to("2027-02-25 10:00")
    assert (states(alpha), barred(portal, alpha, april)) == ([state], rule)
    assert offered_mw(portal, "MK-RS", "monthly", "2027-03-10") == [free_mw] * 24


@pytest.mark.parametrize("remedy", ["replace", "waive"])
def test_a_credit_note_does_not_bring_forfeited_capacity_back(portal, alpha, credit, remedy):
    portal.move_to("2027-02-25 10:00")
    credit(remedy="withdraw", expect=422)
    credit(remedy=remedy, preview=credit.shown["preview"], expect=409)
    credit(remedy=remedy)
    portal.move_to("2027-02-26 10:00")
    assert states(alpha) == ["taken-away"]


def test_a_quashed_bar_is_lifted_while_the_debt_stands(portal, alpha, credit):
    april = monthly(portal, "2027-04", "2027-03-09")
    portal.move_to("2027-02-25 10:00")
    path = f"/instalments/{alpha.api.get('/capacity/instalments')['items'][0]['id']}/pardon"
    portal.office.api.post(f"/capacity{path}", {"reason": "We are kind"}, expect=409)
    assert "suspended from monthly and daily" in portal.office.pages.get(f"/capacity/arrears{path}")
    shown = portal.office.api.get(f"/capacity{path}")
    assert "suspended from monthly and daily" in " ".join(shown["effects"])
    ruling = {"reason": "Decision 7", "quashed": "on"}
    portal.office.pages.post(f"/capacity/arrears{path}", ruling | {"preview": "another"}, 409)
    portal.office.pages.post(f"/capacity/arrears{path}", ruling | {"preview": shown["preview"]})
    assert (barred(portal, alpha, april), states(alpha)) == (None, ["taken-away"])
    assert len(unpaid(portal, alpha)) == 1
