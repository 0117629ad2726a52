"""The demo's office holds an auction of its own, as a program that reads `demo.json` would."""

import json
from datetime import timedelta
from decimal import Decimal

import pytest

from app.core.market_time import day_of, month_end, month_start
from app.demo import directory
from tests.support.clients import ApiClient
from tests.support.databases import on_sqlite


def client(demo, credential):
    api, basic = ApiClient(demo.app), (credential["client_id"], credential["client_secret"])
    answer = api.http.post("/oauth/token", data={"grant_type": "client_credentials"}, auth=basic)
    api.headers = {"Authorization": f"Bearer {answer.json['access_token']}"}
    return api


@on_sqlite
@pytest.mark.thorough
def test_the_listed_participants_bid_at_any_times_and_the_result_is_there_at_the_gate(demo, verify):
    directory.write(demo.runtime, 8)
    listed = json.loads((demo.runtime.config.data / "demo.json").read_text())
    office = client(demo, listed["office"])
    assert client(demo, listed["exchange"]).get("/exchange/members")["items"]
    bidders = [client(demo, each) for each in listed["participants"]]
    month = month_start(day_of(demo.clock.now), 2)
    for direction, opens, lasts in (("MK-RS", -60, 61), ("RS-MK", 0, 1), ("MK-RS", 600, 1440)):
        opens_at = demo.clock.now + timedelta(minutes=opens)
        closes_at = opens_at + timedelta(minutes=lasts)
        wanted = {
            "direction": direction,
            "horizon": "monthly",
            "periods": [{"start": str(month), "end": str(month_end(month)), "offered_mw": 55}],
            "opens_at": opens_at.isoformat(),
            "closes_at": closes_at.isoformat(),
        }
        path = f"/capacity/auctions/{office.post('/capacity/auctions', wanted, expect=201)['id']}"
        office.post("/simulation/clock", {"now": max(opens_at, demo.clock.now).isoformat()})
        for price, bidder in enumerate(bidders, 1):
            receipt = bidder.put(f"{path}/bids", {"bids": [{"mw": 10, "price": str(price)}]})

        office.post("/simulation/clock", {"now": closes_at.isoformat()})

        (period,) = demo.api.get(f"{path}/result")["periods"]
        assert [Decimal(period[n]) for n in ("price", "requested_mw", "allocated_mw")] == [
            3,
            80,
            55,
        ]
        keys = demo.api.http.get("/.well-known/jwks.json").json
        assert verify(bidders[-1].get(f"{path}/proof"), receipt, keys).exit_code == 0
