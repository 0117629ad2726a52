from decimal import Decimal

import pytest
from sqlmodel import select

from app.billing import invoices
from app.billing.drafts import Draft, Item
from app.billing.models import Invoice
from app.capacity.rights.curtailment import curtailing
from app.capacity.rights.curtailment.planning import Proposal
from app.runtime.access import Organisation, Role
from tests.billing.bank import open_books
from tests.capacity.rights.market import proposal, win
from tests.support.databases import on_sqlite

pytestmark = pytest.mark.rule("XB 6/income")

INCOME = "/capacity/reports/income"


def record(portal, heading, amount, border="RS", expect=201):
    body = {"border": border, "year": 2027, "heading": heading, "amount": amount, "text": "Relays"}
    return portal.office.api.post(f"{INCOME}/entries", body, expect=expect)


def figures(user, border="RS", year=2027):
    (found,) = (s for s in user.api.get(f"{INCOME}?year={year}")["items"] if s["border"] == border)
    return found["income"], found["reimbursed"], found["rest"]


def test_the_rest_is_income_less_reimbursements_and_uses(portal, alpha):
    open_books(portal, "2027-01-01", "2027-01-31")
    win(portal, {alpha: [(20, "2"), (10, "2")]}, 25)  # 25 MW x 743 h x 2 EUR
    with portal.office.tx() as tx:  # 15 MW x 4 h x 2 EUR
        curtailing.confirm(tx, Proposal(**proposal("2027-03-10 08:00", "2027-03-10 12:00", 10)))
    assert figures(portal.office) == ("37150.00", "120.00", "37030.00")

    record(portal, "passed-on", "18575")
    record(portal, "grid", "10000.01")

    regulator = portal.staff(Organisation.REGULATOR, Role.REGULATOR)
    assert figures(regulator) == ("18575.00", "120.00", "8454.99")
    assert figures(regulator, "BG") == figures(regulator, year=2026) == ("0.00",) * 3
    assert "toward the tariff 8 454.99 0.00 0.00 8 454.99" in regulator.pages.get(INCOME)
    alpha.api.get(INCOME, expect=403)


@on_sqlite
def test_a_credit_note_that_corrects_an_invoice_lowers_the_income(portal, alpha):
    open_books(portal, "2027-01-01", "2027-01-31")
    win(portal, {alpha: [(20, "2"), (10, "2")]}, 25)
    with portal.tx() as tx:
        invoice = tx.first(select(Invoice))
        same = invoice.model_dump(include={"books", "company_id", "account", "title"})
        items = [Item(text="Too much was invoiced", amount=Decimal(150))]
        assert invoices.credit(tx, Draft(key="too-much", about_id=invoice.id, items=items, **same))
    assert figures(portal.office) == ("37000.00", "0.00", "37000.00")


@on_sqlite
def test_no_more_is_spent_than_is_left_and_a_wrong_entry_is_reversed_once(portal):
    record(portal, "received", "100", "GR")
    assert record(portal, "guarantee", "100.01", "GR", expect=422)["rule"] == "XB 6/income"
    wrong = f"{INCOME}/entries/{record(portal, 'guarantee', '100', 'GR')['id']}/reversal"
    assert figures(portal.office, "GR") == ("100.00", "0.00", "0.00")

    portal.office.api.post(wrong, {"reason": "Entered twice"})

    assert figures(portal.office, "GR") == ("100.00", "0.00", "100.00")
    portal.office.api.post(wrong, {"reason": "Entered twice"}, expect=409)
