"""After an outage across a gate, the office decides before anything is cleared."""

from datetime import timedelta

import pytest

from app.balancing.models import Auction
from app.runtime import jobs, scheduler, uptime
from app.runtime.access import Organisation, Role
from tests.balancing import market as balancing
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader, won
from tests.dayahead import market as day_ahead
from tests.exchange.exchange import member
from tests.support.databases import on_sqlite

DAY = CLOSES[:10]


def serve(portal, first, last):
    """The portal shows a sign of life each minute, and promises the next within two."""
    portal.set_time(last)
    end = portal.clock.now
    portal.set_time(first)
    while portal.clock.now <= end:
        uptime.pulse(portal.runtime, timedelta(minutes=2))
        portal.clock.now += timedelta(minutes=1)
    portal.clock.now = end


def held(user):
    return [job for job in user.api.get("/jobs")["items"] if job["held"]]


def is_cleared(portal, auction):
    return portal.api.send("GET", f"{auction}/result").status_code == 200


@pytest.fixture
def open_auction(portal):
    alpha, auction = trader(portal), announce(portal)
    portal.move_to(OPENS)
    bid(alpha, auction, (10, "2.5"))
    return alpha, auction


@pytest.fixture
def after_outage(portal, open_auction):
    serve(portal, f"{DAY} 12:40", f"{DAY} 12:50")
    serve(portal, f"{DAY} 13:20", f"{DAY} 13:20")
    scheduler.tick(portal.runtime)
    return open_auction


def test_a_held_auction_is_cleared_only_once_the_office_releases_it(portal, after_outage):
    (alpha, auction), office = after_outage, portal.office
    (job,) = held(office)
    assert job["down_since"] == f"{DAY}T12:50:00+01:00"
    portal.move_to(f"{DAY} 15:00")
    assert not is_cleared(portal, auction)
    assert f"Decide on auction {job['key']}, which is held after an outage" in office.tasks()
    assert sum("is held after an outage" in mail.subject for mail in office.mail()) == 1
    with portal.tx() as tx:
        assert jobs.overdue(tx) == timedelta(hours=2)
    memo = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)
    memo.api.post(f"/jobs/{job['id']}/release", expect=404)

    assert f'href="{auction}"' in office.pages.get("/office/scheduler").html
    assert "its result published" in office.pages.get(f"/office/scheduler/{job['id']}/release")
    office.pages.post(f"/office/scheduler/{job['id']}/release")
    office.api.post(f"/jobs/{job['id']}/release", expect=409)
    scheduler.tick(portal.runtime)

    assert won(alpha, auction) == [10]
    actions = {entry["action"] for entry in office.api.get("/archive")["items"]}
    assert {"job.held", "job.released"} <= actions


@on_sqlite
def test_new_times_end_the_hold_and_the_new_gate_clears_by_itself(portal, after_outage):
    alpha, auction = after_outage
    times = {"opens_at": f"{DAY}T09:00+01:00", "closes_at": f"{DAY}T13:40+01:00", "reason": "Down"}
    portal.office.api.post(f"{auction}/postpone", times)
    assert held(portal.office) == []

    bid(alpha, auction, (12, "2.5"))
    serve(portal, f"{DAY} 13:21", f"{DAY} 13:40")
    scheduler.tick(portal.runtime)

    assert won(alpha, auction) == [12]


@on_sqlite
@pytest.mark.parametrize(
    ("served", "tick_at", "cleared"),
    [
        ([], "18:00", True),
        ([("12:50", "13:05")], "18:00", True),
        ([("12:30", "12:31"), ("12:55", "13:00")], "13:00", True),
        ([("12:50", "12:59")], "13:00", True),
        ([("12:30", "12:31"), ("12:56", "13:00")], "13:00", False),
        ([("12:50", "12:57")], "13:00", False),
    ],
    ids=[
        "never served",
        "only the scheduler was late",
        "back five minutes before",
        "the next sign of life is not due yet",
        "back four minutes before",
        "still down",
    ],
)
def test_only_an_outage_in_the_last_minutes_holds(portal, open_auction, served, tick_at, cleared):
    for first, last in served:
        serve(portal, f"{DAY} {first}", f"{DAY} {last}")
    portal.set_time(f"{DAY} {tick_at}")

    scheduler.tick(portal.runtime)

    assert is_cleared(portal, open_auction[1]) is cleared
    assert len(held(portal.office)) == (not cleared)


@on_sqlite
def test_a_held_day_ahead_auction_can_be_reopened(portal):
    operator = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)
    day_ahead.send(member(portal, "Alpha"), {1: day_ahead.buy(1, 50)})
    day_ahead.send(member(portal, "Beta"), {1: day_ahead.sell(1, 50)})
    serve(portal, "2027-01-11 10:20", "2027-01-11 10:25")
    serve(portal, "2027-01-11 10:50", "2027-01-11 10:50")
    scheduler.tick(portal.runtime)
    assert ([job["kind"] for job in held(operator)], held(portal.office)) == (
        ["day-ahead.clear"],
        [],
    )

    times = {"closes_at": "2027-01-11T11:00+01:00", "results_at": "2027-01-11T11:01+01:00"}
    operator.api.post(f"{day_ahead.AUCTION}/reopen", times | {"reason": "Down"})
    serve(portal, "2027-01-11 10:51", "2027-01-11 11:01")
    scheduler.tick(portal.runtime)

    assert held(operator) == []
    assert day_ahead.prices(portal) == {1: ("50.00", "1.0")}


@on_sqlite
@pytest.mark.parametrize("way_out", ["annul", "fallback"])
def test_a_hold_ends_when_the_clock_no_longer_decides_the_auction(portal, way_out):
    market = balancing.Market(portal)
    market.announce()
    serve(portal, "2027-01-15 11:40", "2027-01-15 11:41")
    serve(portal, "2027-01-15 12:20", "2027-01-15 12:20")
    scheduler.tick(portal.runtime)
    assert [job["key"] for job in held(market.office)] == [balancing.MONTH]
    assert f'href="{balancing.CAPACITY}"' in market.office.pages.get("/office/scheduler").html

    if way_out == "annul":
        market.director.api.post(f"{balancing.PROCUREMENT}/annul", {"reason": "Down"})
    else:
        failure = {"reason": "Down", "email": "bids@example.com"}
        market.office.api.post(f"{balancing.CAPACITY}/by-email", failure)
    scheduler.tick(portal.runtime)

    assert held(market.office) == []
    with portal.tx() as tx:
        assert jobs.overdue(tx) == timedelta()
        assert tx.get(Auction, balancing.MONTH).cleared_at is None
