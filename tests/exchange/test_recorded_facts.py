"""What MEMO's staff record by hand. A guarantee of 75,000 MKD gives 1,000 EUR of limit."""

import pytest

from app.exchange.collateral import duplicate_deposits, holdings
from tests.exchange.exchange import limit, subjects
from tests.exchange.test_collateral import accepted, offered
from tests.exchange.test_duplicate_deposits import imported, line
from tests.support.corrections import correct
from tests.support.databases import on_sqlite


def mend(desk, path, expect=200, **values):
    return correct(desk, "guarantee", path.rpartition("/")[2], expect, **values)


@pytest.mark.rule("CLR 8/guarantee")
def test_the_limit_follows_a_corrected_guarantee(portal, desk, alpha):
    path = accepted(desk, alpha, amount="750000")
    assert limit(alpha) == "20000.00"

    mend(desk, path, amount="75000", expires_on="2027-02-01")

    assert limit(alpha) == "11000.00"
    portal.skip_to("2027-01-22 00:00")
    assert (limit(alpha), subjects(alpha).count("Guarantee G-1 no longer counts")) == (
        "10000.00",
        1,
    )
    mend(desk, path, expires_on="2027-12-01")
    assert limit(alpha) == "11000.00"
    mend(desk, path, void=True)
    assert limit(alpha) == "10000.00"


@on_sqlite
def test_a_guarantee_is_not_corrected_below_its_call_or_while_the_book_closes(
    portal, desk, operator, alpha
):
    path = accepted(desk, alpha)
    assert "fact=guarantee" in desk.pages.get(f"{alpha.path}/collateral").html
    desk.api.post(f"{path}/demand", {"amount": "50000", "reason": "Unpaid"})
    for impossible in {"amount": "49999.99"}, {"void": True}, {"expires_on": "2027-01-10"}:
        mend(desk, path, 422, **impossible)
    mend(desk, offered(alpha, reference="G-2"), 409, amount="1")
    mend(operator, path, 403, amount="60000")
    portal.set_time("2027-01-12 10:00")
    mend(desk, path, 409, amount="60000")


@on_sqlite
def test_no_deposit_is_dated_before_memo_knew_the_company(desk, alpha):
    receipt = {"amount": "75", "reference": "B-1", "day": "2019-12-31"}
    desk.api.post(f"{alpha.path}/deposits", receipt, expect=422)
    desk.api.post(f"{alpha.path}/deposits", receipt | {"day": "2020-01-01"})


def paid(desk, path, amount):
    """Book the bank's payment, and give its entry in the journal."""
    desk.api.post(f"{path}/payment", {"amount": amount})
    return last_entry(desk)


def last_entry(desk):
    return desk.api.get("/books/journal")["items"][0]["entry"]


def lodged(member):
    """The cash, and of the guarantee what is paid and what is still called."""
    with member.tx() as tx:
        (guarantee,) = holdings.guarantees(tx, member.company_id)
        booked = sum(cents for _day, cents in duplicate_deposits.paid_under(tx, guarantee))
        assert booked == guarantee.drawn_cents
        cash = holdings.cash(tx, member.company_id)
        return (cash - 75_000_000) // 100, booked // 100, guarantee.announced_cents // 100


@pytest.mark.rule("CLR 8/guarantee")
def test_a_payment_under_a_guarantee_is_corrected_in_the_deposit_and_the_call(desk, alpha):
    path = accepted(desk, alpha)
    desk.api.post(f"{path}/demand", {"amount": "50000", "reason": "Unpaid"})
    entry = paid(desk, path, "50000")
    assert (
        f"guarantee-payment&amp;subject={entry}" in desk.pages.get(f"{alpha.path}/collateral").html
    )
    correct(desk, "guarantee-payment", entry, 409, amount="50000.01")

    correct(desk, "guarantee-payment", entry, amount="5000")

    assert (lodged(alpha), limit(alpha)) == ((5000, 5000, 45000), "11000.00")
    correct(desk, "guarantee-payment", entry, 404, amount="1")
    entry = paid(desk, path, "45000")
    assert lodged(alpha) == (50000, 50000, 0)
    correct(desk, "guarantee-payment", entry, amount="0")
    assert lodged(alpha) == (5000, 5000, 45000)


@on_sqlite
def test_a_corrected_payment_that_a_statement_has_brought_counts_once(desk, alpha):
    path = accepted(desk, alpha)
    desk.api.post(f"{path}/demand", {"amount": "50000", "reason": "Unpaid"})
    entry = paid(desk, path, "50000")
    imported(desk, line(cents=500_000))
    correct(desk, "guarantee-payment", entry, 409, amount="5000")
    correct(desk, "guarantee-payment", entry, amount="5000", on_statement=True)
    assert lodged(alpha) == (5000, 5000, 45000)
    correct(desk, "guarantee-payment", last_entry(desk) - 1, 409, amount="0")
