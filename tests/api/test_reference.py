"""The participants' reference: its examples are true, and its search finds."""

import json
import re

import pytest
from jsonschema import Draft202012Validator

from app.core.refusal import Refusal
from app.desk.reference import bodies, explaining, terms
from app.participants.event_kinds import EventKind
from app.runtime.inputs import parse
from tests.balancing import market as reserve
from tests.capacity import market as capacity
from tests.exchange import exchange
from tests.intraday.market import DAY
from tests.support.databases import on_sqlite
from tests.support.routes import routes

pytestmark = on_sqlite


@pytest.fixture
def description(portal):
    return portal.api.get("/openapi.json")


def own_routes(description):
    return [each for each in explaining.routes(description) if each.is_for_participants]


def fields(description):
    for owner, schema in description["components"]["schemas"].items():
        yield from ((owner, *field) for field in schema.get("properties", {}).items())
    for route in explaining.routes(description):
        yield from ((route.path, p["name"], p["schema"]) for p in route.operation["parameters"])


def faults(description, schema, example):
    whole = schema | {"components": description["components"]}
    check = Draft202012Validator(whole, format_checker=Draft202012Validator.FORMAT_CHECKER)
    return [error.message for error in check.iter_errors(example)]


def test_every_fields_example_fits_its_schema(description):
    shown = [
        (*field, each) for field in fields(description) for each in field[2].get("examples", ())
    ]
    wrong = [
        (owner, name, found)
        for owner, name, schema, example in shown
        if (found := faults(description, schema, example))
    ]
    assert not wrong, "\n".join(map(str, wrong))
    assert len(shown) > 1000


def test_no_term_or_body_is_of_something_that_is_gone(description):
    names = {name for _owner, name, _schema in fields(description)}
    plain = {key.rpartition(".")[2] for key in terms.TERMS if "*" not in key}
    assert plain - names == set()
    assert bodies.BY_SCHEMA.keys() - description["components"]["schemas"].keys() == set()


def test_every_participants_route_is_described_and_takes_its_example(portal, description):
    handles = {
        rule.endpoint.removeprefix("api_").replace(".", "_"): view.handle
        for rule, _method, view in routes(portal)
        if rule.endpoint.startswith("api_")
    }
    wrong = []
    for route in own_routes(description):
        assert route.operation["description"], route.path
        if route.body:
            example = route.body["example"]
            wrong += [(route.path, f) for f in faults(description, route.body["schema"], example)]
            try:
                parse(handles[route.operation["operationId"]].types["body"], example, json=True)
            except Refusal as refusal:
                wrong.append((route.path, example, str(refusal)))
    assert not wrong, "\n".join(map(str, wrong))


def test_the_examples_of_bids_and_orders_are_accepted_by_their_markets(portal, description):
    examples = {(r.method, r.path): r.body["example"] for r in own_routes(description) if r.body}
    member = exchange.member(portal, "Member", 100_000)
    order = member.api.post("/intraday/orders", examples["POST", "/intraday/orders"] | {"day": DAY})
    change = examples["PATCH", "/intraday/orders/{order_id}"]
    assert member.api.patch(f"/intraday/orders/{order['id']}", change)["price"] == "78.10"

    orders = "/day-ahead/auctions/{delivery_day}/portfolios/{portfolio_id}/orders"
    path = orders.format(delivery_day="2027-01-13", portfolio_id=member.portfolio_id)
    assert member.api.put(path, examples["PUT", orders])["receipt"]

    market = reserve.Market(portal)
    market.announce()
    reserve_bids = examples["PUT", "/balancing/auctions/{auction_id}/bids"]
    assert market.alpha.api.put(f"{reserve.CAPACITY}/bids", reserve_bids)["receipt"]

    bidder, auction = capacity.trader(portal, "Bidder"), capacity.announce(portal)
    portal.set_time(capacity.OPENS)
    bids = "/capacity/auctions/{auction_id}/bids"
    for route in (bids, f"{bids}/file"):
        assert bidder.api.put(
            route.format(auction_id=auction.rpartition("/")[2]), examples["PUT", route]
        )["receipt"]


def listed(portal, path):
    return re.findall(r"<b>(\w+)</b> /api/v1([^<]+)", portal.pages.get(path).html)


def test_participants_have_a_reference_of_their_own(portal, description):
    own, staffs = listed(portal, "/api-reference"), listed(portal, "/api-reference/operators")
    assert ("PUT", "/capacity/auctions/{auction_id}/bids") in own
    assert ("POST", "/capacity/auctions") in staffs
    assert sorted(own + staffs) == sorted(each[:2] for each in explaining.routes(description))
    assert 'href="/api-reference"' in portal.pages.get("/").html


def test_the_search_finds_by_words_and_else_by_fields(portal):
    assert listed(portal, "/api-reference?search=POST+intraday+batch") == [
        ("POST", "/intraday/batches")
    ]
    assert ("GET", "/notices") in listed(portal, "/api-reference?search=subject_id+notices")
    assert "No route has these words." in portal.pages.get("/api-reference?search=<b>zebra")


@pytest.mark.thorough
def test_every_route_has_a_page(portal, description):
    for route in explaining.routes(description):
        page = portal.pages.get(f"/api-reference/route?id={route.operation['operationId']}")
        assert "curl" in page
    portal.pages.get("/api-reference/route?id=gone", expect=404)


def test_a_routes_page_shows_its_fields_and_example(portal):
    page = portal.pages.get("/api-reference/route?id=capacity_replace_bids")
    assert json.dumps(bodies.BY_SCHEMA["capacity.auctions.BidSetIn"]) in page
    assert "/api/v1/capacity/auctions/MKRS-M-202703-1/bids" in page
    assert "bids[].allocated_mw" in page
    kinds = portal.pages.get("/api-reference/events")
    assert all(f"{kind} {kind.subject}" in kinds for kind in EventKind)
