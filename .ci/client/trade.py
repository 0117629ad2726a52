"""A trader's program, written against the generated client alone. `.ci/try-client` runs it."""

import json
import sys
import zipfile
from datetime import timedelta
from importlib import import_module
from pathlib import Path
from uuid import uuid4

import httpx
from vardar_client import AuthenticatedClient, models

WORK = Path(sys.argv[1])
DEMO = json.loads((WORK / "demo.json").read_text())
OPERATIONS = {
    f"{method.upper()} {path.removeprefix('/api/v1')}": operation
    for path, methods in json.loads((WORK / "openapi.json").read_text())["paths"].items()
    for method, operation in methods.items()
}
RAW_XML = "POST /entsoe-documents"


def sign_in(credential):
    basic = credential["client_id"], credential["client_secret"]
    form = {"grant_type": "client_credentials"}
    token = httpx.post(f"{DEMO['url']}/oauth/token", data=form, auth=basic).json()["access_token"]
    return AuthenticatedClient(
        DEMO["url"], token, follow_redirects=True, raise_on_unexpected_status=True, timeout=60
    )


def generated(route):
    operation = OPERATIONS[route]
    tag = operation["tags"][0].replace(" ", "_")
    return import_module(f"vardar_client.api.{tag}.{operation['operationId']}")


def call(client, route, *arguments, **options):
    answer = generated(route).sync_detailed(*arguments, client=client, **options)
    assert answer.status_code < 300, f"{route}: {answer.content[:500]}"
    return answer.parsed


def nothing_is_dropped():
    dropped = []
    for route in OPERATIONS:
        try:
            generated(route)
        except ModuleNotFoundError:
            dropped.append(route)
    log = (WORK / "generator.log").read_text()
    assert dropped == [RAW_XML], f"Dropped: {dropped}\n{log}"
    # A route is kept, with a warning, if only one of its answers or objects is dropped.
    assert log.count("WARNING") + log.count("Unable to") == 1, log


def every_list_is_read(*clients):
    read = 0
    for route, operation in OPERATIONS.items():
        if route.startswith("GET") and not any(p.get("required") for p in operation["parameters"]):
            answers = (generated(route).sync_detailed(client=client) for client in clients)
            if answer := next((each for each in answers if each.status_code != 403), None):
                assert answer.status_code < 500, route
                assert answer.parsed is not None, route
                read += answer.status_code == 200
    assert read > 80, read


def bid_for_capacity(office, bidder):
    now = call(office, "GET /clock").now
    first = (now.date().replace(day=1) + timedelta(days=65)).replace(day=1)
    last = (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
    announcement = {
        "direction": "MK-RS",
        "horizon": "monthly",
        "periods": [{"start": str(first), "end": str(last), "offered_mw": 10}],
        "opens_at": now.isoformat(),
        "closes_at": (now + timedelta(minutes=2)).isoformat(),
    }
    body = models.CapacityAuctionsAnnouncement.from_dict(announcement)
    auction = call(office, "POST /capacity/auctions", body=body)

    def send(price, **options):
        bids = models.CapacityAuctionsBidSetIn([models.CapacityAuctionsBidIn(mw=4, price=price)])
        route = generated("PUT /capacity/auctions/{auction_id}/bids")
        return route.sync(auction.id, client=bidder, body=bids, **options)

    (error,) = send("2.55").errors
    assert (error.row, error.column) == (1, "price"), error
    key = str(uuid4())
    assert send("2.5", idempotency_key=key).receipt == send("2.5", idempotency_key=key).receipt
    return auction


def send_day_ahead_orders(trader):
    auctions = call(trader, "GET /day-ahead/auctions").items
    day = [each for each in auctions if each.status == "open"][-1].day
    portfolio = call(trader, "GET /exchange/membership").portfolios[0]
    points = [models.DayaheadPointIn("40", "1.5"), models.DayaheadPointIn("60", "0")]
    orders = models.DayaheadOrdersIn([models.DayaheadOrderIn(period=1, points=points)])
    path = "/day-ahead/auctions/{delivery_day}/portfolios/{portfolio_id}/orders"
    sent = call(trader, f"PUT {path}", day, portfolio.id, body=orders)
    (standing,) = call(trader, f"GET {path}", day, portfolio.id).orders
    assert [point.quantity for point in standing.points] == ["1.5", "0.0"], standing

    download = f"GET {path}/versions/{{version}}/file"
    workbook = call(trader, download, day, portfolio.id, sent.version)
    assert "xl/workbook.xml" in zipfile.ZipFile(workbook.payload).namelist()


def trade_intraday(trader):
    """Buys from the demo's invented traders, in an interval where it meets no order of its own."""
    own = {(each.day, each.interval) for each in call(trader, "GET /intraday/orders").items}
    quotes = call(trader, "GET /intraday/intervals").items
    quote = [
        q for q in quotes if q.phase == "continuous" and q.ask and (q.day, q.interval) not in own
    ][-1]
    order = {"day": str(quote.day), "interval": quote.interval, "side": "buy", "quantity": "0.1"}
    body = models.IntradayOrdersNewOrder.from_dict(order | {"price": "300", "type": "ioc"})
    entered = call(trader, "POST /intraday/orders", body=body)
    (trade,) = call(trader, "GET /intraday/orders/{order_id}", entered.id).trades
    assert trade.quantity == "0.1", trade


def follow_events_to_the_result(office, bidder, auction):
    after_the_gate = {"now": (auction.closes_at + timedelta(minutes=2)).isoformat()}
    call(office, "POST /simulation/clock", body=models.DemoNewTime.from_dict(after_the_gate))

    events, after = [], 0
    while (feed := call(bidder, "GET /events", after=after)).items:
        events, after = events + feed.items, feed.last_sequence
    (auction_id,) = (event.subject_id for event in events if event.kind == "capacity.result")
    (bid,) = call(bidder, "GET /capacity/auctions/{auction_id}/bids", auction_id).bids
    assert (auction_id, bid.allocated_mw) == (auction.id, 4)
    proof = call(bidder, "GET /capacity/auctions/{auction_id}/proof", auction_id)
    assert proof["format"].startswith("vardar-proof/")


if __name__ == "__main__":
    nothing_is_dropped()
    office, exchange, trader = (sign_in(DEMO[name]) for name in ("office", "exchange", "trader"))
    bidder = sign_in(DEMO["participants"][0])
    auction = bid_for_capacity(office, bidder)
    send_day_ahead_orders(trader)
    trade_intraday(trader)
    follow_events_to_the_result(office, bidder, auction)
    every_list_is_read(trader, bidder, office, exchange)
