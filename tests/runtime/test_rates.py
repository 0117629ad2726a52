from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from sqlalchemy import text

from app.runtime import database
from app.runtime.access import Role
from app.runtime.locks import Lock
from app.runtime.web import rates
from tests.capacity.market import OPENS, announce, bid, standing, trader
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.portal import Portal

SAVED = rates.SECONDS_SAVED


@pytest.fixture
def portal(portal):
    """One request a second."""
    config = replace(portal.runtime.config, requests_per_second=1)
    return Portal(replace(portal.runtime, config=config), portal.app)


def statuses(api, count, method="GET", path="/clock"):
    return [api.send(method, path).status_code for _ in range(count)]


def test_a_robot_uses_up_its_own_companys_requests_and_nobody_elses(portal):
    robot, other = portal.company("Robot"), portal.company("Other")
    second_credential = robot.colleague(Role.BIDDING)

    assert statuses(robot.api, SAVED + 1) == [200] * SAVED + [429]

    refused = second_credential.api.send("GET", "/clock")
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "1")
    assert "the limit is 1 a second" in refused.json["detail"]
    assert statuses(other.api, 1) == statuses(portal.api, 1) == [200]
    assert "Work list" in robot.pages.get("/")  # its people can still stop it
    portal.clock.real += timedelta(seconds=2)
    assert statuses(robot.api, 3) == [200, 200, 429]
    portal.clock.real += timedelta(minutes=10)
    assert statuses(robot.api, SAVED + 1).count(200) == SAVED


@on_sqlite
def test_screens_that_use_up_a_companys_reading_do_not_stop_what_it_sends(portal):
    pages = portal.company().pages
    form = {"csrf_token": pages.csrf_token(), "mailed_topics": ["results"]}
    assert [pages.http.get("/frame/clock").status_code for _ in range(SAVED)][-1] == 429

    assert pages.http.post("/account/mail", data=form).status_code == 303


def test_refused_requests_count_and_one_over_the_limit_changes_nothing(portal):
    auction, alpha = announce(portal), trader(portal)
    portal.set_time(OPENS)
    assert set(statuses(alpha.api, SAVED, "PUT", f"{auction}/bids")) == {422}

    bid(alpha, auction, (10, "2.5"), expect=429)

    portal.clock.real += timedelta(seconds=1)
    assert standing(alpha, auction) == []


def test_the_limit_holds_across_servers_and_at_once(portal):
    robot = portal.company("Robot").api
    engine = database.connect(portal.runtime.config.database_url)
    clients = [robot.http, portal.reconfigured(engine=engine).app.test_client(use_cookies=False)]

    def send(number):
        return clients[number % 2].get("/api/v1/clock", headers=robot.headers).status_code

    answers = [send(0), send(1)]
    with ThreadPoolExecutor(6) as pool:
        answers += pool.map(send, range(2 * SAVED - 2))
    engine.dispose()
    assert sorted(answers) == [200] * SAVED + [429] * SAVED


@on_sqlite
def test_visitors_are_counted_by_address_but_never_kept_from_a_token(portal):
    def status(path, address, method="GET"):
        environ = {"REMOTE_ADDR": address}
        return portal.api.http.open(path, method=method, environ_base=environ).status_code

    assert [status("/api/v1/clock", "192.0.2.1") for _ in range(SAVED + 1)][-2:] == [200, 429]
    assert status("/api/v1/clock", "192.0.2.2") == status("/healthz", "192.0.2.1") == 200
    assert status("/oauth/token", "192.0.2.1", "POST") in (400, 401)


@on_sqlite
def test_a_reader_is_counted_while_a_writer_holds_the_database(portal):
    api = portal.company().api
    with portal.tx() as tx:
        tx.lock(Lock.SCHEDULER)
        assert statuses(api, 1) == [200]


@on_sqlite
def test_a_bid_that_cannot_be_counted_is_not_taken(portal):
    auction, alpha = announce(portal), trader(portal)
    portal.set_time(OPENS)
    bid(alpha, auction, (10, "2.5"))
    portal.runtime.engine.dispose()
    store = Path(f"{portal.runtime.engine.url.database}-request_allowance")
    store.unlink()
    store.mkdir()
    try:
        bid(alpha, auction, (20, "9.9"), expect=503)
    finally:
        store.rmdir()
    assert standing(alpha, auction) == [(10, "2.5")]


@on_postgresql
def test_with_the_database_away_the_answer_is_to_try_again(portal):
    robot = portal.company().api
    nowhere = database.connect(portal.runtime.config.database_url + "_that_is_not_there")
    away = portal.reconfigured(engine=nowhere)
    answer = away.api.send("GET", "/clock", headers=robot.headers)
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")
    assert "does not answer" in away.pages.get("/", expect=503)


@on_postgresql
def test_counting_does_not_wait_for_the_disk(portal):
    kind = text("SELECT relpersistence FROM pg_class WHERE relname = 'request_allowance'")
    with portal.tx() as tx:
        assert tx.session.scalar(kind) == "u"
