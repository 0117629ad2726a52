"""What a revoked credential or a removed trader leaves open, and its cancellation."""

from dataclasses import replace

import pytest
from sqlmodel import select, update

from app.exchange.membership.models import Trader
from app.intraday.models import Order
from app.participants.accounts.open_orders import OrderMarket
from app.runtime.access import Role
from tests.balancing import market as balancing
from tests.capacity import market as capacity
from tests.capacity import test_borders as borders
from tests.dayahead import market as day_ahead
from tests.exchange.exchange import add_portfolio, certify, member, refusing_rule
from tests.intraday.market import book, sell

EVERYWHERE = [market.value for market in OrderMarket]


@pytest.fixture
def desk(portal):
    """An administrator who cannot trade, and two traders whose programs have the same name."""
    stays = member(portal)
    leaves = certify(stays.colleague(Role.BIDDING, name="Leaver"))
    leaves.portfolio_id = add_portfolio(stays, "Solar")
    for user, mw in (stays, 1), (leaves, 7):
        sell(user, mw, 50 + mw)
        day_ahead.send(user, {1: day_ahead.buy(mw, 60)})
    return stays.colleague(Role.ADMIN), stays, leaves


def left_by(admin, sender_id):
    found = admin.api.get(f"/company/senders/{sender_id}/open-orders")["items"]
    return {each["market"]: each["can_cancel"] for each in found}


def cancel(admin, sender_id, markets=EVERYWHERE):
    path = f"/company/senders/{sender_id}/open-orders/cancel"
    return [each["market"] for each in admin.api.post(path, {"cancel_in": markets})["items"]]


def test_revoking_shows_the_orders_and_cancels_those_chosen(desk):
    admin, stays, leaves = desk
    path = f"/company/credentials/{leaves.credential_id}/revoke"
    page = admin.pages.get(path)
    assert "Sell 7.0 MW at 57.00 EUR/MWh" in page
    assert "Orders of Solar" in page
    assert "Main" not in page

    assert "still bind: 1" in admin.pages.post(path, {"cancel_in": ["intraday"]})

    assert book(stays) == [("sell", 1, 51)]
    assert left_by(admin, leaves.credential_id) == {"day-ahead": True}
    leaves.api.get("/intraday/orders", expect=401)


@pytest.mark.parametrize("what", ["person", "certificate"])
def test_removing_a_trader_cancels_their_programs_orders_too(desk, what):
    admin, stays, leaves = desk
    with admin.tx() as tx:
        trader = tx.first(select(Trader.id).filter_by(person_id=leaves.id))
    path = {
        "person": f"/company/people/{leaves.id}/remove",
        "certificate": f"/exchange/membership/traders/{trader}/remove",
    }[what]

    assert "orders are cancelled" in admin.pages.post(path, {"cancel_in": EVERYWHERE})

    assert book(stays) == [("sell", 1, 51)]
    assert stays.api.get(day_ahead.orders_path(leaves))["orders"] == []
    assert list(day_ahead.standing(stays)) == [1]
    assert day_ahead.limit(stays).reserved_cents == 6000


def test_by_api_revoking_keeps_the_orders_until_they_are_cancelled(desk):
    admin, _stays, leaves = desk
    admin.api.delete(f"/company/credentials/{leaves.credential_id}", expect=204)
    assert left_by(admin, leaves.credential_id) == {"intraday": True, "day-ahead": True}
    assert cancel(admin, leaves.credential_id) == []


def test_a_colleagues_order_that_the_leaver_has_changed_is_among_theirs(desk):
    admin, stays, leaves = desk
    changed = sell(stays, 2, 60)
    leaves.pages.post(f"/intraday/orders/{changed['id']}/change", {"quantity": "40"})
    stays.api.patch(f"/intraday/orders/{sell(stays, 3, 70)['id']}", {"price": "71"})

    assert "Sell 40.0 MW" in admin.pages.get(f"/company/people/{leaves.id}/remove")
    cancel(admin, leaves.id)

    assert book(stays) == [("sell", 1, 51), ("sell", 3, 71)]


def test_orders_behind_a_closed_gate_stay_and_are_shown_so(portal, desk):
    admin, _stays, leaves = desk
    portal.set_time(day_ahead.CLOSES)
    assert cancel(admin, leaves.id) == ["day-ahead"]
    assert left_by(admin, leaves.id) == {"day-ahead": False}


def test_an_order_on_its_way_is_refused_once_its_credential_is_revoked(desk):
    admin, _stays, leaves = desk
    program = replace(leaves.actor, id=leaves.credential_id, is_person=False)
    assert refusing_rule(leaves, actor=program) is None
    admin.api.delete(f"/company/credentials/{leaves.credential_id}")
    assert refusing_rule(leaves, actor=program) == "MKT 20/traders"


def test_an_order_of_the_first_release_is_known_by_its_senders_name(portal, desk):
    admin, _stays, leaves = desk
    with portal.tx() as tx:
        tx.run(update(Order).filter_by(tenths=70).values(sender_id=None, entered_by="Leaver"))
    assert "intraday" in left_by(admin, leaves.id)


def test_capacity_bids_and_standing_instructions_are_withdrawn(portal):
    alpha = capacity.trader(portal, "Alpha")
    auction = capacity.announce(portal)
    portal.set_time(capacity.OPENS)
    capacity.bid(alpha, auction, (10, "2.0"))
    serbia, *others = borders.present(portal)
    borders.change(portal, [serbia | {"daily": True}, *others], valid_from="2027-02-09")
    alpha.api.put("/capacity/standing-bids/MK-RS", {"bids": [{"mw": 5, "price": "1.0"}]})
    alpha.api.put("/capacity/nominations/standing/MK-RS", {})
    (program,) = (each["client_id"] for each in alpha.api.get("/company/credentials")["items"])
    admin = alpha.colleague(Role.ADMIN)
    assert left_by(admin, program) == {
        "capacity": True,
        "standing-bids": True,
        "standing-nominations": True,
    }

    assert cancel(admin, program) == []

    assert alpha.api.get("/capacity/standing-bids")["items"][0]["bids"] == []
    assert alpha.api.get("/capacity/nominations/standing")["items"] == []
    assert alpha.api.get(f"{auction}/bids")["bids"] == []


def test_balancing_bids_are_withdrawn(portal):
    market = balancing.Market(portal)
    market.announce()
    balancing.bid(market.alpha, balancing.CAPACITY, balancing.row("all", "up", 10, "5"))
    (program,) = (e["client_id"] for e in market.alpha.api.get("/company/credentials")["items"])
    admin = market.alpha.colleague(Role.ADMIN)
    assert left_by(admin, program) == {"balancing": True}

    assert cancel(admin, program) == []

    assert market.alpha.api.get(f"{balancing.CAPACITY}/bids")["bids"] == []
