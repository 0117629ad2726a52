"""Nothing is taken for a payment that the bank's statements do not prove to be missing.

10 MW for March 2027 are invoiced on 11 February. The last day to pay is Tuesday the 23rd.
"""

import random
from datetime import date

import pytest

from app.billing import statements
from app.core.market_time import DAY
from app.formats.bank.statement import BankLine, BankStatement
from tests.billing.bank import cover, open_books, pay, unpaid
from tests.capacity.market import announce, bid, trader
from tests.capacity.payment.winning import barred, load_calendar, monthly, states, subjects, win
from tests.capacity.rights.market import offered_mw

ISSUED, LAST_DAY = date(2027, 2, 11), date(2027, 2, 23)


@pytest.fixture
def desk():
    return []


@pytest.fixture
def clerk(portal):
    portal.set_time("2027-02-04 10:00")
    load_calendar(portal)
    return open_books(portal, "2027-02-01", "2027-04-30")


@pytest.fixture
def alpha(portal, clerk):
    return trader(portal, "Alpha", country="RS")


@pytest.fixture
def invoice(portal, alpha):
    win(portal, alpha, monthly(portal, "2027-03", "2027-02-09"))
    portal.move_to("2027-02-11 01:00")
    return unpaid(portal, alpha)[0]


def free_mw(portal):
    return min(offered_mw(portal, "MK-RS", "monthly", "2027-03-10"))


@pytest.mark.rule("RS 8.3/loss")
def test_a_holder_who_paid_on_its_last_day_keeps_its_capacity(portal, alpha, invoice):
    april = monthly(portal, "2027-04", "2027-03-09")
    portal.move_to("2027-02-24 09:00")
    cover(portal, ISSUED, "2027-02-22", "EUR")
    assert (states(alpha), free_mw(portal)) == (["promised"], 0)
    assert barred(portal, alpha, april) == "RS 8.3/loss"
    assert "Nothing is taken from you meanwhile" in alpha.pages.get(f"{april}/bids")

    pay(portal, invoice, "2027-02-23")

    assert (states(alpha), barred(portal, alpha, april)) == (["allocated"], None)
    assert "Invoice 2027-1 was not paid in time" not in subjects(portal)


@pytest.mark.rule("RS 8.3/loss")
def test_the_statement_that_closes_the_gap_decides(portal, alpha, invoice):
    portal.move_to("2027-02-25 09:00")
    cover(portal, ISSUED, "2027-02-16", "EUR")
    cover(portal, "2027-02-18", "2027-02-24", "EUR")
    assert states(alpha) == ["promised"]
    assert "The bank statement of 2027-02-17" in portal.office.pages.get("/capacity/arrears")
    cover(portal, "2027-02-17", "2027-02-17", "EUR")
    assert (states(alpha), free_mw(portal)) == (["taken-away"], 10)
    assert "not paid in time, and stays due" in alpha.mail()[-1].body


@pytest.mark.rule("RS 8.1/matching")
def test_a_waiting_line_that_could_be_the_payment_holds_the_loss(portal, clerk, alpha, invoice):
    portal.move_to("2027-02-25 09:00")
    pay(portal, invoice, "2027-02-22", text="With thanks")
    cover(portal, ISSUED, "2027-02-24", "EUR")
    assert states(alpha) == ["promised"]
    (line,) = clerk.api.get("/books/payments?waiting=true")["items"]
    clerk.api.post(f"/books/payments/{line['id']}/set-aside", {"reason": "A refund of VAT"})
    assert states(alpha) == ["taken-away"]


@pytest.mark.rule("RS 8.1/termination")
def test_an_ended_contract_keeps_what_was_paid_before_it_became_known(portal, alpha, invoice):
    ending = {"company_id": str(alpha.company_id), "year": 2027, "reason": "Insolvent"}
    portal.office.api.post("/capacity/terminations", ending)
    assert (states(alpha), free_mw(portal)) == (["promised"], 0)
    portal.move_to("2027-02-12 09:00")
    cover(portal, ISSUED, ISSUED, "EUR")
    assert states(alpha) == ["taken-away"]


@pytest.mark.rule("RS 8.2/termination")
@pytest.mark.parametrize(("paid", "invoices"), [(True, 2), (False, 1)])
def test_no_further_month_is_invoiced_while_the_contract_may_have_ended(
    portal, alpha, paid, invoices
):
    year = {"start": "2028-01-01", "end": "2028-12-31", "horizon": "yearly"}
    beta = trader(portal, "Beta", 2028, country="RS")
    portal.set_time("2027-11-15 10:00")
    open_books(portal, "2027-11-15", "2027-12-31")
    gate = {"opens": "2027-11-16 09:00", "closes": "2027-11-16 13:00"}
    win(portal, beta, announce(portal, offered_mw=10, **year, **gate))
    portal.move_to("2027-12-20 09:00")  # January's cure ended on the 4th; February's day has passed
    (january,) = [each for each in unpaid(portal, beta) if each.kind == "invoice"]
    if paid:
        pay(portal, january, "2027-11-25")
    cover(portal, "2027-11-17", "2027-12-19", "EUR")
    portal.move_to("2027-12-21 09:00")
    assert sum(each["kind"] == "invoice" for each in beta.api.get("/invoices")["items"]) == invoices


def daily_statements(payments, days):
    balance = 0
    for day in days:
        lines = [
            BankLine(day, invoice.total_cents, f"Invoice {invoice.number}", "", invoice.number)
            for invoice, paid_on in payments
            if paid_on == day
        ]
        opening, balance = balance, balance + sum(line.cents for line in lines)
        yield BankStatement("mt940", "", "EUR", lines, opening, balance, day, opened_on=day)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.thorough
def test_late_skipped_repeated_and_shuffled_statements_change_no_verdict(portal, clerk, seed):
    chance = random.Random(seed)
    users = [trader(portal, f"Payer{name}", country="RS") for name in "ABCDE"]
    auction = monthly(portal, "2027-03", "2027-02-09", 49)
    portal.move_to("2027-02-09 09:00")
    for user in users:
        bid(user, auction, (10, "2"))
    portal.move_to("2027-02-11 01:00")
    early = [ISSUED + chance.choice([0, 1, 4, 5, 8, 11]) * DAY for _twice in range(2)]
    paid_on = dict(zip(users, [LAST_DAY, LAST_DAY + DAY, None, *early], strict=True))
    in_time = {user: day is not None and day <= LAST_DAY for user, day in paid_on.items()}
    days = [ISSUED + n * DAY for n in range(15)]
    payments = [(unpaid(portal, user)[0], day) for user, day in paid_on.items()]
    # A delay of 20 days is a statement that is skipped until the desk is asked for it.
    imports = sorted(
        (
            (each.closed_on + chance.choice([1, 1, 1, 2, 5, 20]) * DAY, chance.random(), each)
            for each in daily_statements(payments, days)
            for _again in range(chance.choice([1, 1, 2]))
        ),
        key=lambda planned: planned[:2],
    )
    missing = {day for day in days if day <= LAST_DAY and day.weekday() < 5}
    for imported_on, _order, statement in imports:
        portal.move_to(f"{imported_on} 09:00")
        with portal.tx() as tx:
            statements.book(tx, [statement], "test")
        missing.discard(statement.closed_on)
        lost = {user for user in users if states(user) == ["taken-away"]}
        assert not any(in_time[user] for user in lost)
        assert not (missing and lost)

    expected = [["allocated" if in_time[user] else "taken-away"] for user in users]
    assert [states(user) for user in users] == expected
    told = ["not paid in time" in str(subjects(portal, f"payer{name}")) for name in "abcde"]
    assert told == [not in_time[user] for user in users]
