"""The turns that requests take, and what follows when one gets none."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from time import monotonic, sleep

import pytest
from werkzeug.test import Client

from app.runtime import scheduler
from app.runtime.access import ANYONE
from app.runtime.web import reception
from app.runtime.web.errors import Busy
from app.runtime.web.routing import Pages
from app.web import create_app
from tests.capacity.market import CLOSES, OPENS, announce, trader
from tests.office.test_holds import is_cleared
from tests.support.databases import on_sqlite
from tests.test_operating import soon

BIDS = {"bids": [{"mw": 10, "price": "2.5"}]}


def served(portal, threads, *more_parts):
    app = create_app(replace(portal.runtime, all_parts=[*portal.runtime.all_parts, *more_parts]))
    reception.take_turns(app, threads)
    return Client(reception.noting_arrival(app), use_cookies=False)


def test_a_newcomer_cannot_take_the_place_for_which_another_waits():
    places, served_first = reception.Places(1, queue=2), []

    def take(name):
        with places.one(monotonic() + 30):
            served_first.append(name)

    with ThreadPoolExecutor(1) as pool:
        with places.one(monotonic()):
            pool.submit(take, "waiting")
            sleep(0.3)
        take("newcomer")
    assert served_first == ["waiting", "newcomer"]


def test_a_wait_that_ends_in_vain_frees_its_room_in_the_queue():
    places = reception.Places(1, queue=1)
    with places.one(monotonic()), pytest.raises(Busy), places.one(monotonic() + 0.01):
        pass
    with places.one(monotonic()):
        pass


@on_sqlite
@pytest.mark.parametrize(
    ("threads", "patience"), [(0, 3600), (30, 0.05)], ids=["queue is full", "wait is too long"]
)
def test_a_bid_without_a_turn_holds_its_auction_but_a_strangers_does_not(
    portal, monkeypatch, threads, patience
):
    monkeypatch.setattr(reception, "WRITERS_TO_ONE_MARKET", 0)
    monkeypatch.setattr(reception, "QUEUE_SECONDS", patience)
    alpha = trader(portal)
    lost, flooded = announce(portal), announce(portal, direction="RS-MK")
    portal.move_to(OPENS)
    portal.set_time(f"{CLOSES[:10]} 12:59")
    http = served(portal, threads)
    senders = [
        (lost, alpha.api.headers),
        (flooded, {"Authorization": "Bearer invented"}),
        (flooded, {"Cookie": "any=thing"}),
        (flooded, portal.office.api.headers),
    ]
    for auction, headers in senders:
        answer = http.put(f"/api/v1{auction}/bids", json=BIDS, headers=headers)
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")
    portal.set_time(CLOSES)

    scheduler.tick(portal.runtime)

    assert (is_cleared(portal, lost), is_cleared(portal, flooded)) == (False, True)


@on_sqlite
@pytest.mark.parametrize(("stuck", "at_once"), [("/poll", 2), ("/report", 6)])
def test_neither_polls_nor_readers_take_the_places_of_writers(portal, monkeypatch, stuck, at_once):
    monkeypatch.setattr(reception, "QUEUE_SECONDS", 3)
    pages, working, go = Pages("slow"), [], Event()

    @pages.page("/report", ANYONE)
    def report(_tx):
        working.append(stuck)
        return str(go.wait(30))

    @pages.poll("/poll", ANYONE)
    def poll(tx):
        return report(tx)

    @pages.standard("POST", "/order")
    def order(_tx):
        return "taken"

    http = served(portal, 150, pages)
    with ThreadPoolExecutor(14) as pool:
        try:
            for _request in range(14):
                pool.submit(http.get, stuck)
            soon(lambda: len(working) >= at_once)
            sleep(0.3)  # in which any more would begin
            assert (http.post("/order").text, len(working)) == ("taken", at_once)
            if stuck == "/poll":
                assert http.get("/healthz").status_code == 200
        finally:
            go.set()
