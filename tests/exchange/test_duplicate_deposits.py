"""A deposit that is both booked by hand and on a statement."""

from datetime import date
from uuid import UUID

import pytest

from app.billing import checking, destinations, statements
from app.billing.models import Currency, Payment
from app.exchange.membership.models import Member
from app.formats.bank.statement import BankLine, BankStatement
from app.runtime.access import Organisation
from tests.exchange.exchange import limit
from tests.exchange.test_collateral import accepted
from tests.support.databases import on_sqlite

pytestmark = pytest.mark.rule("CLR 6/collateral")

ONCE, TWICE = "11000.00", "12000.00"


def line(reference="B-1", day=11, cents=7_500_000, text="DEP-M0001"):
    return BankLine(date(2027, 1, day), cents, text, bank_reference=reference, reversal=cents < 0)


def imported(desk, *lines):
    with desk.tx() as tx:
        statements.book(tx, [BankStatement("table", "", Currency.MKD, list(lines))], "statement")
        assert checking.faults(tx, Organisation.MEMO) == []


def by_hand(desk, member, reference="H-1", day=11, expect=204, **more):
    deposit = {"amount": "75000", "reference": reference, "day": f"2027-01-{day:02}", **more}
    desk.api.post(f"{member.path}/deposits", deposit, expect=expect)


def waiting(desk):
    return [each["id"] for each in desk.api.get("/books/payments?waiting=true")["items"]]


def put(desk, label, amount=None):
    """Put the one waiting line where this label says."""
    (key,) = waiting(desk)
    with desk.tx() as tx:
        payment = tx.get(Payment, UUID(key))
        (target,) = (o.key for o in destinations.offers(tx, payment) if o.label.endswith(label))
        destinations.put(tx, payment.id, destinations.Placing(target=target, amount=amount))
        assert checking.faults(tx, Organisation.MEMO) == []


def test_a_line_of_the_same_reference_replaces_the_booking_and_can_be_reversed(desk, alpha):
    by_hand(desk, alpha, "b-1", day=4)
    imported(desk, line())
    assert (limit(alpha), waiting(desk)) == (ONCE, [])
    imported(desk, line(), line(cents=-7_500_000))
    assert limit(alpha) == "10000.00"


@pytest.mark.parametrize(
    ("choice", "expected"), [("(M0001)", TWICE), ("by hand of 2027-01-06", ONCE)]
)
def test_an_equal_deposit_within_five_days_waits_for_the_desk(desk, alpha, choice, expected):
    by_hand(desk, alpha, day=6)
    imported(desk, line())
    assert limit(alpha) == ONCE
    put(desk, choice)
    assert (limit(alpha), waiting(desk)) == (expected, [])


def test_an_equal_deposit_six_days_later_is_another(desk, alpha):
    by_hand(desk, alpha, day=5)
    imported(desk, line())
    assert limit(alpha) == TWICE


def test_the_desk_shares_a_line_without_reference_between_deposits(desk, alpha, beta):
    imported(desk, line(text="Collateral of the group"))
    put(desk, "(M0001)", "30000")
    put(desk, "(M0002)")
    assert (limit(alpha), limit(beta), waiting(desk)) == ("10400.00", "10600.00", [])


@on_sqlite
def test_a_member_number_of_five_digits_gets_its_deposit(desk, alpha, beta):
    with desk.tx() as tx:
        member = tx.get(Member, beta.company_id)
        member.number = 10_001
    imported(desk, line(text=member.deposit_reference))
    assert (limit(alpha), limit(beta)) == ("10000.00", ONCE)


@on_sqlite
def test_one_booking_is_the_twin_of_one_line_of_its_own_member(desk, alpha, beta):
    by_hand(desk, alpha, "B-1")
    imported(desk, line("B-0", text="DEP-M0002"), line(), line("B-2", day=4))
    assert (limit(alpha), limit(beta)) == (TWICE, ONCE)


@on_sqlite
def test_a_booking_that_was_corrected_away_is_not_taken_back_again(desk, alpha):
    by_hand(desk, alpha)
    desk.api.post(f"{alpha.path}/deposits/correction", {"amount": "75000", "reason": "Early"})
    imported(desk, line())
    assert limit(alpha) == ONCE


@on_sqlite
def test_after_the_statement_the_desk_must_confirm_another_payment(desk, alpha):
    imported(desk, line())
    by_hand(desk, alpha, expect=409)
    by_hand(desk, alpha, "b-1", expect=409, separate=True)
    assert limit(alpha) == ONCE
    by_hand(desk, alpha, separate=True)
    assert limit(alpha) == TWICE


@on_sqlite
@pytest.mark.parametrize("statement_first", [True, False])
def test_what_a_bank_pays_under_a_guarantee_counts_once(desk, alpha, statement_first):
    guarantee = accepted(desk, alpha)
    desk.api.post(f"{guarantee}/demand", {"amount": "75000", "reason": "Unpaid"})
    if statement_first:
        imported(desk, line())
        desk.api.post(f"{guarantee}/payment", {"amount": "75000"}, expect=409)
        desk.api.post(f"{guarantee}/payment", {"amount": "75000", "on_statement": True})
    else:
        desk.api.post(f"{guarantee}/payment", {"amount": "75000"})
        imported(desk, line())
        put(desk, "by hand of 2027-01-11")
    assert limit(alpha) == ONCE


@on_sqlite
@pytest.mark.rule("CLR 9/initial")
@pytest.mark.parametrize("by_bank", [True, False])
def test_money_that_never_came_does_not_lodge_the_initial_collateral(portal, desk, alpha, by_bank):
    expected = {"daily_mwh": 44, "highest_price": 100}  # 811,800 MKD
    alpha.api.put("/exchange/collateral/initial", expected)
    imported(desk, line())
    portal.move_to("2027-01-11 11:01")
    assert limit(alpha) == ONCE
    if by_bank:
        imported(desk, line(), line(cents=-7_500_000))
        portal.move_to("2027-01-11 11:02")
    else:
        desk.api.post(f"{alpha.path}/deposits/correction", {"amount": "75000", "reason": "Typo"})
    assert limit(alpha) == "0.00"
