"""Waits end, a lost bid holds its auction, and health tells the truth."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text
from sqlalchemy.exc import OperationalError
from sqlmodel import select

from app.runtime import database, outbox, scheduler, secrecy
from app.runtime.clock import DatabaseClock
from app.runtime.locks import Lock
from app.runtime.models import RememberedAnswer
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader
from tests.office.test_holds import held, is_cleared
from tests.support.databases import on_postgresql, on_sqlite
from tests.test_operating import soon

DAY = CLOSES[:10]
BIDS = {"bids": [{"mw": 10, "price": "2.5"}]}


@pytest.fixture
def impatient(portal, monkeypatch):
    """The portal, behind connections that wait a fifth of a second for a lock."""
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.2)
    engine = database.connect(portal.runtime.config.database_url)
    portal.app.extensions["vardar"] = replace(portal.runtime, engine=engine)
    yield portal
    engine.dispose()


def lose_a_bid(portal, user, auction, time):
    portal.set_time(f"{DAY} {time}")
    api = user.api
    with portal.tx() as stalled:
        stalled.lock(Lock.COMPANY, user.company_id)
        answer = api.send("PUT", f"{auction}/bids", BIDS)
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")
    assert "busy" in answer.json["detail"]
    api.get("/clock")  # on SQLite, the loss could not be stored either until the stall ended


def _a_lost_bid_holds_only_its_own_auction(portal):
    alpha, auction, other = trader(portal), announce(portal), announce(portal, direction="RS-MK")
    portal.move_to(OPENS)
    bid(alpha, other, (5, "1.0"))
    lose_a_bid(portal, alpha, other, "12:54")
    lose_a_bid(portal, alpha, auction, "12:59")
    portal.set_time(CLOSES)

    scheduler.tick(portal.runtime)

    assert [job["key"] for job in held(portal.office)] == [auction.rpartition("/")[2]]
    assert (is_cleared(portal, auction), is_cleared(portal, other)) == (False, True)


@on_sqlite
def test_a_bid_that_waits_too_long_for_the_database_holds_its_auction(impatient):
    _a_lost_bid_holds_only_its_own_auction(impatient)


@on_postgresql
def test_a_bid_that_waits_too_long_for_a_lock_holds_its_auction(impatient):
    _a_lost_bid_holds_only_its_own_auction(impatient)


@on_postgresql
def test_several_locks_take_one_statement_and_each_excludes_others(impatient):
    other = impatient.app.extensions["vardar"]
    with impatient.tx() as tx:
        with impatient.counting_queries() as statements:
            tx.lock_all(Lock.COMPANY, ["b", "a"])
        assert len(statements) == 1
        for key in "ab":
            with pytest.raises(OperationalError, match="lock timeout"), other.transaction() as late:
                late.lock(Lock.COMPANY, key)


@on_postgresql
def test_locks_taken_at_once_keep_their_modes_and_the_time_is_read_after_the_wait(impatient):
    real = replace(impatient.runtime, clock=DatabaseClock())
    other = impatient.app.extensions["vardar"]

    def take_both():
        with real.transaction() as tx:
            with impatient.counting_queries() as statements, tx.locking_at_once():
                tx.lock(Lock.AUCTION, "a", shared=True)
                tx.lock(Lock.COMPANY, "c")
            with other.transaction() as beside:
                beside.lock(Lock.AUCTION, "a", shared=True)
            for kind, key in (Lock.AUCTION, "a"), (Lock.COMPANY, "c"):
                with pytest.raises(OperationalError), other.transaction() as late:
                    late.lock(kind, key)
            return tx.now, sum("advisory" in each for each in statements)

    with ThreadPoolExecutor(1) as pool:
        with real.transaction() as holder:
            holder.lock(Lock.COMPANY, "c")
            waiter = pool.submit(take_both)
            soon(lambda: holder.run(text("SELECT 1 FROM pg_locks WHERE NOT granted")))
            released_after = DatabaseClock().read(holder.session).real
        now, statements = waiter.result()
    assert (now > released_after, statements) == (True, 1)


@on_postgresql
def test_knowing_the_caller_and_the_time_and_counting_take_two_statements(portal):
    api, real = portal.company().api, replace(portal.runtime, clock=DatabaseClock())
    portal.app.extensions["vardar"] = real
    with portal.counting_queries() as statements:
        api.get("/clock")
    assert len(statements) == 2


@on_sqlite
def test_health_fails_on_a_full_disk(portal, monkeypatch):
    assert portal.api.http.get("/healthz").status_code == 200
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: SimpleNamespace(free=4096))
    assert portal.api.http.get("/healthz").status_code == 503


@on_sqlite
def test_health_fails_while_nothing_can_be_stored(impatient):
    with impatient.tx() as stalled:
        stalled.lock(Lock.SCHEDULER)
        assert impatient.api.http.get("/healthz").status_code == 503
    assert impatient.api.http.get("/healthz").status_code == 200


@on_sqlite
def test_metrics_need_their_token_and_show_what_waits(portal):
    announce(portal)
    portal.mail()
    portal.set_time(f"{DAY} 13:05")
    with portal.tx() as tx:
        outbox.queue(tx, "ana@example.com", "Subject", "Body")
    right, wrong = ({"Authorization": f"Bearer {token}"} for token in ("secret", "other"))
    assert portal.api.http.get("/metrics", headers=right).status_code == 404
    http = portal.reconfigured(metrics_token="secret").api.http
    assert {http.get("/metrics", headers=each).status_code for each in ({}, wrong)} == {404}

    families = text_string_to_metric_families(http.get("/metrics", headers=right).text)

    figures = {sample.name: sample.value for each in families for sample in each.samples}
    assert (figures["vardar_overdue_auctions"], figures["vardar_waiting_mails"]) == (1, 1)
    assert figures["vardar_scheduler_lag_seconds"] >= 300


def test_a_remembered_answer_is_compressed_and_an_uncompressed_one_is_still_replayed(portal):
    alpha, auction = trader(portal), announce(portal)
    portal.move_to(OPENS)
    request = "PUT", f"{auction}/bids", BIDS, {"Idempotency-Key": "once"}
    first = alpha.api.send(*request).data
    assert alpha.api.send(*request).data == first
    with portal.tx() as tx:
        row = tx.first(select(RememberedAnswer))
        assert len(secrecy.unseal(tx.config, row.sealed_body)) < len(first)
        row.sealed_body, row.compressed = secrecy.seal(tx.config, first), False
    assert alpha.api.send(*request).data == first
