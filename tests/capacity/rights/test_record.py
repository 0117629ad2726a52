import pytest
from sqlalchemy.exc import DBAPIError
from sqlmodel import delete, select, update

from app.capacity.rights.models import Movement
from tests.billing.bank import pay, unpaid
from tests.capacity.rights.market import (
    curtail,
    held,
    hold_auction,
    line,
    nominate,
    offer,
    rule,
    status,
    transfer,
    wait,
    wait_until,
)
from tests.support.databases import on_sqlite


@pytest.fixture
def invoiced(portal, books, alpha, beta):
    cai = hold_auction(portal, {alpha: [(20, "3.0")], beta: [(5, "1.0")]}, 20)[alpha]
    wait(portal, days=1)
    return cai, unpaid(portal, alpha)[0]


@on_sqlite
@pytest.mark.rule("RS 10.1/scope")
def test_a_promise_is_no_right_until_it_is_paid(portal, invoiced, alpha, beta):
    cai, invoice = invoiced
    assert held(alpha, "2027-03-15") == 0
    assert rule(offer(portal, alpha, beta, cai, 1, expect=422)) == "RS 10.1/scope"
    assert rule(nominate(alpha, "2027-03-15", {cai: 1}, expect=422)) == "RS 9/nomination"

    pay(portal, invoice)

    march = alpha.api.get("/capacity/rights?first_day=2027-03-01")["items"]
    assert sum(sum(day["mw"]) for day in march) == 20 * 743
    assert [len(day["mw"]) for day in march[26:29]] == [24, 23, 24]


@pytest.mark.rule("RS 10.2/binding")
def test_a_payment_that_the_bank_reverses_undoes_transfers_and_takes_the_capacity(
    portal, invoiced, alpha, beta
):
    cai, invoice = invoiced
    pay(portal, invoice)
    portal.set_time("2027-03-01 09:00")
    given = transfer(portal, alpha, beta, cai, 8)
    nominate(beta, "2027-03-15", {cai: 8})

    pay(portal, invoice, reversal=True)
    wait_until(portal)

    assert status(beta, given) == "rejected"
    assert [held(alpha, "2027-03-15"), held(beta, "2027-03-15")] == [0, 0]
    assert line(beta, "2027-03-15")["scheduled"] == [0] * 24
    assert held(alpha, "2027-03-01") == [20] * 9 + [0] * 15  # the past stays as it was


@on_sqlite
def test_restored_capacity_comes_back_without_what_was_curtailed(portal, invoiced, alpha):
    _cai, invoice = invoiced
    pay(portal, invoice)
    curtail(portal, "2027-03-15 00:00", "2027-03-15 02:00", 5)
    pay(portal, invoice, reversal=True)
    wait_until(portal)
    assert held(alpha, "2027-03-15") == 0

    pay(portal, invoice)
    wait_until(portal)

    assert held(alpha, "2027-03-15") == [5, 5] + [20] * 22


def test_the_database_refuses_to_change_or_corrupt_the_record(portal, rs):
    with portal.tx() as tx:
        sound = tx.first(select(Movement)).model_dump(exclude={"id"})
    for statement in (update(Movement).values(mw=[0] * 24), delete(Movement)):
        with pytest.raises(DBAPIError), portal.tx() as tx:
            tx.session.exec(statement)
    for flaw in (
        {"mw": [-1] * 24},
        {"mw": [1] * 26},
        {"kind": "transferred"},
        {"kind": "returned"},
    ):
        with pytest.raises(DBAPIError), portal.tx() as tx:
            tx.insert(Movement, [sound | flaw])
    with portal.tx() as tx:
        tx.insert(Movement, [sound])


@on_sqlite
@pytest.mark.rule("RS 12.3/confidential")
def test_a_holder_sees_where_its_megawatts_came_from_and_nothing_of_others(
    portal, bg, alpha, beta, gamma
):
    transfer(portal, alpha, gamma, bg[alpha], 12)  # 10 MW bid at one price, and 2 at another

    seen = gamma.api.get("/capacity/rights/movements?first_day=2027-03-01")["items"]
    assert [(m["kind"], m["giver"]["name"], m["mw"]) for m in seen] == [
        ("transferred", "Alpha", [12] * 24)
    ]
    day = gamma.pages.get("/capacity/rights/MK-BG/2027-03-15")
    assert f"Transferred from Alpha {bg[alpha]} +12 +12" in day
    assert "Beta" not in day
    assert bg[beta] not in gamma.pages.get("/capacity/rights")
    assert "Alpha → Gamma" in portal.office.pages.get("/capacity/rights/MK-BG/2027-03-15")


@on_sqlite
def test_the_calendar_shows_and_downloads_the_short_day(rs, alpha):
    assert f"2027-03-28 Sun {'20 ' * 23}460" in alpha.pages.get("/capacity/rights?month=2027-03")
    rows = alpha.pages.http.get("/capacity/rights?month=2027-03&rights-download=csv").text
    assert len(rows.splitlines()) == 1 + 743
    alpha.pages.get("/capacity/rights?month=soon", expect=422)
    alpha.pages.get("/capacity/rights/MK-XX/2027-03-01", expect=404)
    alpha.api.get("/capacity/rights?first_day=2027-01-01&last_day=2027-12-31", expect=422)
