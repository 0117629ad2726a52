import threading
import time
from concurrent.futures import ThreadPoolExecutor

from app.balancing.auctions.bids import checking
from app.balancing.dispatch import dispatching
from app.runtime import jobs
from app.runtime.access import Role
from tests.balancing.market import DAY, ENERGY, bid, row


def slowed(monkeypatch, module, name):
    """The function holds its transaction open for a while, once it has read what it needs."""
    reached, real = threading.Event(), getattr(module, name)

    def slow(*arguments):
        result = real(*arguments)
        reached.set()
        time.sleep(0.4)
        return result

    monkeypatch.setattr(module, name, slow)
    return reached


def test_two_dispatchers_cannot_call_the_same_megawatts(market, monkeypatch):
    market.list_day()
    desks = [market.dispatcher, market.dispatcher.colleague(Role.DISPATCHER)]
    plans = [market.plan(mw, by=desk) for mw, desk in zip((20, 25), desks, strict=True)]
    slowed(monkeypatch, dispatching, "plan")

    def confirm(desk, planned):
        body = planned[0] | {"preview": planned[1]["preview"]}
        return desk.api.send("POST", "/balancing/activations", body).status_code

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(confirm, desks, plans)) == [201, 409]

    (activation,) = market.dispatcher.api.get("/balancing/activations")["items"]
    (request,) = market.alpha.api.get("/balancing/activation-requests")["items"]
    assert request["mw"] == activation["called_mw"]


def test_clearing_waits_for_a_bid_that_passed_the_gate_and_is_not_committed(market, monkeypatch):
    market.open_day()
    beta, passed_the_gate = market.beta, slowed(monkeypatch, checking, "check")
    assert beta.api
    with ThreadPoolExecutor(3) as pool:
        sent = pool.submit(bid, beta, ENERGY, row("1", "up", 5, "90"))
        assert passed_the_gate.wait(20)
        market.portal.set_time("2027-01-31 16:00")
        list(pool.map(jobs.run_due, [market.portal.runtime] * 2))
        sent.result()

    first = market.dispatcher.api.get(f"/balancing/merit-order-lists/{DAY}")["items"][0]
    assert [each["mw"] for each in first["bids"]] == [5]
    bid(beta, ENERGY, row("1", "up", 6, "90"), expect=409)
