"""Which lost requests hold an auction, and until when the office can release it."""

from contextlib import contextmanager
from unittest.mock import patch

import pytest
from sqlalchemy.exc import OperationalError
from sqlmodel import select

from app.auctions import admission
from app.proofs import publishing
from app.runtime import jobs
from app.runtime.models import ScheduledJob
from app.runtime.web.errors import Busy
from tests.auctions.markets import Capacity, DayAhead, ReserveCapacity, queued
from tests.dayahead import market as exchange
from tests.exchange.exchange import add_portfolio
from tests.support.clients import upload


def storing_fails():
    locked = OperationalError("INSERT", None, Exception("database is locked"))
    return patch.object(publishing, "issue_receipt", side_effect=locked)


@contextmanager
def queue_full(portal):
    """Requests are turned away before anyone has looked at their sender."""

    def turn_away():
        raise Busy

    first = portal.app.before_request_funcs.setdefault(None, [])
    first.insert(0, turn_away)
    yield
    first.remove(turn_away)


def lose(auction, user):
    with storing_fails():
        auction.send(user, 10, expect=503)


def held(auction):
    with auction.portal.tx() as tx:
        return tx.all(select(ScheduledJob.key).filter_by(held=True))


def is_cleared(auction):
    with auction.portal.tx() as tx:
        return bool(admission.find_market(tx, auction.market).get(tx, auction.id).cleared_at)


def test_a_set_that_came_in_time_and_could_not_be_stored_holds_the_auction(auction):
    auction.send(auction.beta, 7)
    auction.run_until(seconds=10)
    with storing_fails():
        assert queued(auction, auction.alpha, 10, seconds=14).status_code == 503
    auction.run_until(minutes=20)
    assert (held(auction), is_cleared(auction)) == ([auction.id], False)


def test_a_lost_set_that_was_sent_again_holds_nothing(auction):
    auction.run_until(minutes=-2)
    lose(auction, auction.alpha)
    auction.set_time(minutes=-1)
    auction.send(auction.alpha, 10)
    auction.finish()
    assert (held(auction), auction.won(auction.alpha)) == ([], 10)


def test_neither_an_earlier_set_nor_a_rivals_makes_up_for_a_lost_one(auction):
    auction.run_until(minutes=-3)
    auction.send(auction.alpha, 5)
    auction.set_time(minutes=-2)
    lose(auction, auction.alpha)
    auction.set_time(minutes=-1)
    auction.send(auction.beta, 7)
    auction.run_until(minutes=20)
    assert held(auction) == [auction.id]


@pytest.mark.parametrize("sender", ["no token", "outsider", "bidder"])
def test_only_a_bidder_that_found_the_queue_full_holds_the_auction(auction, sender):
    outsider = auction.portal.company("Outsider").api.headers
    headers = {"no token": {"Authorization": "Bearer x"}, "outsider": outsider}
    headers["bidder"] = auction.alpha.api.headers
    auction.run_until(minutes=-1)
    with queue_full(auction.portal):
        path = f"/api/v1{auction.bids_path(auction.alpha)}"
        assert auction.alpha.api.http.put(path, json={}, headers=headers[sender]).status_code == 503
    auction.run_until(minutes=20)
    assert held(auction) == ([auction.id] if sender == "bidder" else [])


def test_a_signed_in_person_that_found_the_queue_full_holds_the_auction(portal):
    auction = Capacity(portal)
    auction.run_until(minutes=-1)
    browser = auction.alpha.pages.http
    with queue_full(portal):
        assert browser.post(auction.page(auction.alpha)).status_code == 503
    auction.run_until(minutes=20)
    assert held(auction) == [auction.id]


def test_a_lost_document_may_have_been_a_bid(portal):
    auction = Capacity(portal)
    auction.run_until(minutes=-1)
    api = auction.alpha.api
    with queue_full(portal):
        api.post("/entsoe-documents", {"file": upload("<a/>", "bids.xml")}, expect=503)
    auction.run_until(minutes=20)
    assert held(auction) == [auction.id]


def test_orders_lost_for_another_day_hold_nothing(portal):
    auction = DayAhead(portal)
    auction.run_until(minutes=-1)
    with storing_fails():
        exchange.send(auction.alpha, {1: exchange.buy(5, 50)}, "2027-01-14", expect=503)
    auction.finish()
    assert (held(auction), is_cleared(auction)) == ([], True)


def test_another_portfolios_orders_do_not_make_up_for_lost_ones(portal):
    auction = DayAhead(portal)
    second = add_portfolio(auction.alpha, "Second")
    auction.run_until(minutes=-2)
    lose(auction, auction.alpha)
    auction.set_time(minutes=-1)
    exchange.send(auction.alpha, {1: exchange.buy(5, 50)}, auction.day, portfolio=second)
    auction.finish()
    assert held(auction) == [auction.id]


@pytest.mark.parametrize(
    ("market", "delivery"),
    [(Capacity, "2027-03-01"), (DayAhead, "2027-01-13"), (ReserveCapacity, "2027-02-01")],
)
def test_a_held_auction_is_not_released_once_delivery_has_begun(portal, market, delivery):
    auction = market(portal)
    auction.run_until(minutes=-1)
    lose(auction, auction.alpha)
    auction.run_until(minutes=20)
    (job,) = (each for each in auction.office.api.get("/jobs")["items"] if each["held"])
    portal.set_time(f"{delivery} 00:00")

    refusal = auction.office.api.post(f"/jobs/{job['id']}/release", expect=409)

    assert "Delivery has begun" in refusal["detail"]
    with portal.tx() as tx:  # as if released a moment before
        tx.get(ScheduledJob, job["id"]).held = False
    jobs.run_due(portal.runtime)
    assert not is_cleared(auction)


def test_a_late_scheduler_sells_no_capacity_whose_delivery_has_begun(portal):
    auction = Capacity(portal)
    auction.send(auction.alpha, 10)
    portal.set_time("2027-03-01 00:00")
    jobs.run_due(portal.runtime)
    assert not is_cleared(auction)

    (job,) = (each for each in auction.office.api.get("/jobs")["items"] if each["last_error"])
    assert "Delivery has begun" in job["last_error"]
    auction.office.api.post(f"{auction.path}/cancel", {"reason": "No result came."})
    assert auction.alpha.api.get("/invoices")["items"] == []


def test_a_late_scheduler_trades_nothing_for_a_day_that_has_begun(portal):
    auction = DayAhead(portal)
    auction.send(auction.alpha, 10)
    portal.set_time(f"{auction.day} 00:00")
    jobs.run_due(portal.runtime)
    assert not is_cleared(auction)

    fallback = {"reason": "No result came."}
    auction.office.api.post(f"{auction.path}/annul", fallback)
    assert exchange.limit(auction.alpha).reserved_cents == 0
