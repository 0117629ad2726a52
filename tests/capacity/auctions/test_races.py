"""An acknowledged bid counts, and a refused one does not, however the threads fall."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from sqlmodel import func, select

from app.capacity.auctions.bids import checking
from app.capacity.models import BidSet, PeriodResult
from app.formats.dates import parse_instant
from app.participants.models import Notice
from app.runtime import jobs
from app.runtime.clock import MovableClock
from app.runtime.models import ClockOffset
from tests.capacity.market import CLOSES, agree_ntc, announce, bid, offered, trader, won
from tests.support.clients import ApiClient

GRACE_SECONDS = 4


def test_bids_racing_the_gate_and_two_schedulers_give_one_true_result(portal):
    auction = announce(portal, offered_mw=40)
    traders = [trader(portal, f"T{number}") for number in range(6)]
    # The clock is the database's own running time.
    live = portal.reconfigured(clock=MovableClock(), gate_grace_seconds=GRACE_SECONDS)
    clients = [ApiClient(live.app) for _user in traders]
    for client, user in zip(clients, traders, strict=True):
        client.headers = user.api.headers
    with live.tx() as tx:
        offset = tx.add(ClockOffset())
        ahead = parse_instant(CLOSES) - timedelta(seconds=3) - tx.now
        offset.microseconds = ahead // timedelta(microseconds=1)
    stop = threading.Event()

    def keep_bidding(client):
        acknowledged = []
        for number in range(1, 5000):
            body = {"bids": [{"mw": number % 20 + 1, "price": str(number)}]}
            answer = client.send("PUT", f"{auction}/bids", body)
            if answer.status_code != 200:
                assert answer.status_code == 409
                return acknowledged
            acknowledged.append(answer.json["bids"])
        raise AssertionError("the gate never closed")

    def keep_clearing():
        while not stop.wait(0.002):
            jobs.run_due(live.runtime)
        jobs.run_due(live.runtime)

    with ThreadPoolExecutor(8) as pool:
        schedulers = [pool.submit(keep_clearing) for _two in range(2)]
        try:
            answers = list(pool.map(keep_bidding, clients))
            time.sleep(GRACE_SECONDS)
        finally:
            stop.set()
        for scheduler in schedulers:
            scheduler.result()

    binding = {f"T{n}": sets[-1][0] for n, sets in enumerate(answers) if sets}
    cleared = portal.office.api.get(f"{auction}/all-bids")["items"]
    assert binding
    assert {b["company"]: (b["mw"], b["price"]) for b in cleared} == {
        name: (last["mw"], last["price"]) for name, last in binding.items()
    }
    assert sum(b["allocated_mw"] for b in cleared) == min(40, sum(b["mw"] for b in cleared))
    with portal.tx() as tx:
        assert tx.first(select(func.count()).select_from(BidSet)) == sum(map(len, answers))
        assert len(tx.all(select(PeriodResult))) == 1
        assert len(tx.all(select(Notice).where(Notice.subject.like("Your result%")))) == len(
            binding
        )


def test_clearing_waits_for_a_bid_that_passed_the_gate_and_is_not_committed(
    portal, auction, alpha, monkeypatch
):
    passed_the_gate, real_check = threading.Event(), checking.check

    def slow_check(*arguments):
        passed_the_gate.set()
        time.sleep(0.7)
        real_check(*arguments)

    monkeypatch.setattr(checking, "check", slow_check)
    with ThreadPoolExecutor(1) as pool:
        sent = pool.submit(bid, alpha, auction, (10, "2.5"))
        assert passed_the_gate.wait(20)
        portal.set_time(CLOSES)
        jobs.run_due(portal.runtime)
        sent.result()

    assert won(alpha, auction) == [10]


def test_of_two_colleagues_replacing_one_version_only_one_succeeds(auction, alpha):
    body, api = {"bids": [{"mw": 5, "price": "1.0"}], "based_on": 0}, alpha.api
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda _n: api.send("PUT", f"{auction}/bids", body), range(4))
    assert sorted(answer.status_code for answer in answers) == [200, 409, 409, 409]


def test_two_announcements_at_once_do_not_offer_the_same_capacity(portal):
    agree_ntc(portal, 100)
    portal.office.api.get("/capacity/borders")  # signs the office in before the threads need it

    with ThreadPoolExecutor(4) as pool:
        auctions = list(pool.map(lambda _n: announce(portal, offered_mw=None), range(4)))

    assert sorted(offered(portal, auction) for auction in auctions) == [[0], [0], [0], [100]]
