"""An acknowledged order counts, and a refused one does not, however the threads fall."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from app.formats.dates import parse_instant
from app.runtime import jobs
from app.runtime.clock import MovableClock
from app.runtime.models import ClockOffset
from tests.dayahead.market import AUCTION, CLOSES, body, buy, limit, orders_path, sell, set_terms
from tests.exchange.exchange import member
from tests.support.clients import ApiClient

GRACE_SECONDS = 4


def test_orders_racing_the_gate_and_two_schedulers_give_one_true_result(portal):
    set_terms(portal, results="10:35")
    buyers, seller = [member(portal, f"Buyer {n}") for n in range(3)], member(portal, "Seller")
    # The clock is the database's own running time.
    live = portal.reconfigured(clock=MovableClock(), gate_grace_seconds=GRACE_SECONDS)
    with live.tx() as tx:
        offset = tx.add(ClockOffset())
        ahead = parse_instant(CLOSES) - timedelta(seconds=3) - tx.now
        offset.microseconds = ahead // timedelta(microseconds=1)
    stop = threading.Event()

    def keep_ordering(user):
        """The MW of the last order that was acknowledged."""
        client = ApiClient(live.app)
        client.headers = user.api.headers
        for mw in range(1, 5000):
            curve = sell(20_000 + mw, 40) if user is seller else buy(mw, 60)
            answer = client.send("PUT", orders_path(user), body({1: curve}))
            if answer.status_code != 200:
                assert answer.status_code == 409
                return mw - 1
        raise AssertionError("the gate never closed")

    def keep_clearing():
        while not stop.wait(0.02):
            jobs.run_due(live.runtime)
        jobs.run_due(live.runtime)

    with ThreadPoolExecutor(6) as pool:
        schedulers = [pool.submit(keep_clearing) for _two in range(2)]
        try:
            offers, *bought = pool.map(keep_ordering, [seller, *buyers])
            time.sleep(GRACE_SECONDS)
        finally:
            stop.set()
        for scheduler in schedulers:
            scheduler.result()

    traded = bought if offers else [0, 0, 0]
    assert portal.api.get(f"{AUCTION}/result")["periods"][0]["volume"] == f"{sum(traded)}.0"
    assert [limit(buyer).unpaid_cents for buyer in buyers] == [mw * 4000 for mw in traded]
    assert [limit(buyer).reserved_cents for buyer in buyers] == [0, 0, 0]
