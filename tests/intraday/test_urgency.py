from dataclasses import replace
from uuid import uuid4

import pytest

from app.runtime.web import rates
from tests.exchange import exchange
from tests.intraday.market import body, buy
from tests.support.portal import Portal

pytestmark = pytest.mark.rule("OPS 16/api")


@pytest.fixture
def portal(portal):
    """One request a second."""
    config = replace(portal.runtime.config, requests_per_second=1)
    return Portal(replace(portal.runtime, config=config), portal.app)


def use_up(send, path, **options):
    answers = [send(path, **options) for _ in range(rates.SECONDS_SAVED + 1)]
    assert answers[-1].status_code == 429


def test_over_the_rate_limit_a_program_can_cancel_its_orders_and_do_nothing_else(portal):
    alpha, beta = (exchange.member(portal, name, 10_000) for name in ("Alpha", "Beta"))
    first, second, _third = (buy(alpha, 1, price)["id"] for price in (50, 51, 52))
    foreign, api = buy(beta, 1, 50)["id"], alpha.api
    use_up(api.http.get, "/api/v1/clock", headers=api.headers)

    def batch(*commands, expect=None):
        return api.post("/intraday/batches", {"commands": commands}, expect=expect)

    cancel = {"cancel": {"order_id": second}}
    buy(alpha, 1, 53, expect=429)
    batch(cancel, {"enter": body("buy", 1, 53)}, expect=429)
    batch(cancel, {"cancel": {"order_id": str(uuid4())}}, expect=429)
    batch({}, expect=429)
    api.delete(f"/intraday/orders/{foreign}", expect=429)
    api.delete("/intraday/orders?side=sell", expect=429)

    assert api.delete(f"/intraday/orders/{first}")["status"] == "cancelled"
    api.delete(f"/intraday/orders/{first}", expect=429)
    assert batch(cancel)["orders"][0]["status"] == "cancelled"
    batch(cancel, expect=429)
    assert api.delete("/intraday/orders") == {"orders": 1}
    api.delete("/intraday/orders", expect=429)


def test_over_the_rate_limit_the_screen_still_cancels(portal):
    alpha = exchange.member(portal, "Alpha", 10_000)
    first, _second = (buy(alpha, 1, price)["id"] for price in (50, 51))
    pages = alpha.pages
    form = {"csrf_token": pages.csrf_token()}
    use_up(pages.http.post, "/notices/read/0", data=form)

    for path in (f"/intraday/orders/{first}/cancel", "/intraday/cancel-all"):
        assert pages.http.post(path, data=form).status_code == 303
        assert pages.http.post(path, data=form).status_code == 429
    orders = alpha.api.get("/intraday/orders")["items"]
    assert [each["status"] for each in orders] == ["cancelled"] * 2
