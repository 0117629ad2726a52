"""A clerk's slips must not charge, pay or sell anything twice."""

from datetime import date

import pytest
from sqlmodel import select

from app.billing import corrections, coverage, debts
from app.billing.models import Invoice
from app.exchange.fees import interest, invoicing
from app.exchange.fees.prices import PRICES
from app.exchange.membership.models import Member
from app.exchange.rules import DEPOSIT_INTEREST
from app.runtime.access import Organisation, Role
from app.takeover.blanks import BISTRA
from tests.billing.bank import open_books, unpaid
from tests.takeover.files import attempt, places, take_over
from tests.takeover.test_afterwards import BANK, agree_ntc, balances, faults, statement


@pytest.fixture
def clerk(portal):
    return open_books(portal, "2027-01-08", "2027-01-15")


def test_a_mistyped_opening_balance_shows_after_a_weekend_and_is_corrected(portal, files, clerk):
    files["balances"][0]["balance"] = "205000"
    take_over(portal, files)
    portal.set_time("2027-01-12 09:00")

    statement(clerk, "2027-01-09", "2027-01-11", opening=BANK)  # it goes on from Friday's
    assert "differs from the booked lines by 45000.00 EUR" in faults(clerk)[0]

    files.add("balances", balance="45000", correction="Two digits were swapped")
    assert take_over(portal, files).new_rows == 1
    assert faults(clerk) == []
    assert balances(clerk)["bank"] == "250000.00"
    with portal.tx() as tx:
        assert coverage.of(tx, Organisation.MEPSO, "EUR").covers(*[date(2027, 1, 11)] * 2)


@pytest.mark.parametrize(("currency", "net"), [("EUR", "3360"), ("MKD", "206774.40")])
def test_a_promise_that_omits_its_invoice_is_not_invoiced_again(portal, files, currency, net):
    files["promises"][0]["invoice"] = ""
    files["invoices"][0] |= {"currency": currency, "net": net}
    assert places(attempt(portal, files)) == [("promises", 2, "invoice")]

    files["invoices"][0]["net"] = "1200"  # for daily capacity, say
    take_over(portal, files)


def test_a_replaced_invoice_keeps_what_was_paid_before_the_takeover(portal, files, clerk):
    files["invoices"][0]["paid"] = "3000"
    take_over(portal, files)
    lim = portal.user("desk@lim.example")
    (old,) = unpaid(portal, lim)

    credit = {"amount": "3360", "reason": "Wrong address", "remedy": "replace"}
    with clerk.tx() as tx:
        corrections.credit(tx, old.id, corrections.Credit(**credit))

    with portal.tx() as tx:
        (debt,) = debts.unsettled(tx, Invoice.company_id == lim.company_id)
    assert (debt.invoice.number, debt.cents, debt.invoice.note) == ("2027-42", 360_00, "")
    assert faults(clerk) == []


def test_a_credit_note_on_an_old_invoice_takes_back_only_its_own_vat(portal, files):
    take_over(portal, files)
    desk = portal.staff(Organisation.MEMO, Role.CLEARING_DESK)

    with desk.tx() as tx:
        old = tx.first(select(Invoice).filter_by(books=Organisation.MEMO))
        corrections.credit(tx, old.id, corrections.Credit(amount="10000", reason="Too much"))

    found = balances(desk)
    # 59,000 less the 20,000 that were paid, less 10,000 with 18% of VAT.
    assert (found["receivables"], found["vat-charged"]) == ("27200.00", "1800.00")
    assert faults(desk) == []


def test_invoice_numbers_cannot_start_again_by_omission(portal, files):
    files["books"][0]["last_number"] = ""
    assert places(attempt(portal, files)) == [("books", 2, "last_number")]

    for sheet in ("books", "invoices", "balances", "collateral"):
        del files[sheet]
    files["promises"][0]["invoice"] = ""
    assert places(attempt(portal, files)) == [("members", 2, None), ("promises", 2, None)]


def test_an_unknown_role_is_answered_with_a_companys_roles_alone(portal, files):
    files["people"][0]["roles"] = "Administrator"
    (mistake,) = attempt(portal, files).mistakes
    assert mistake.message == "Choose one of: admin, bidding, finance, read-only."


def test_more_than_the_ntc_is_refused_unless_it_is_returned(portal, files):
    agree_ntc(portal, 4)
    assert places(attempt(portal, files)) == [("capacity-auctions", 2, "allocated_mw")]

    files["rights"][0]["mw"] = "2"
    files.add("rights", mw="1", returned="yes")
    take_over(portal, files)


def test_a_newcomers_fees_up_to_the_takeover_are_not_charged_again(portal, files):
    with portal.tx() as tx:
        prices = PRICES.model(admission=50_000, yearly_day_ahead=120_000)
        PRICES.change(tx, tx.today, prices)
    portal.set_time("2027-01-13 09:00")
    files["members"][0]["admitted_on"] = "2027-01-12"
    take_over(portal, files)
    company_id = portal.user("desk@bistra.example").company_id

    with portal.tx() as tx:
        member = tx.get(Member, company_id)
        assert invoicing.invoice(tx, member, date(2027, 2, 1)) is None
        assert invoicing.invoice(tx, member, date(2027, 4, 1)).net_cents == 30_000_00


def test_a_deposit_earns_from_the_day_after_the_old_books_closed(portal, files):
    with portal.tx() as tx:
        DEPOSIT_INTEREST.change(tx, tx.today, DEPOSIT_INTEREST.model(percent="3.65"))
    portal.set_time("2027-01-13 09:00")
    files["books"][1]["closed_on"] = "2027-01-12"
    assert files["collateral"][0]["eic"] == BISTRA
    take_over(portal, files)
    company_id = portal.user("desk@bistra.example").company_id

    with portal.tx() as tx:
        (earned,) = interest.accrued(tx, tx.get(Member, company_id), date(2027, 2, 1))
    assert (earned.first, earned.cents) == (date(2027, 1, 13), 19 * 1200_00)
