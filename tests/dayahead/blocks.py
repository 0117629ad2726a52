"""Blocks for tests, and a market in which their effect can be worked out by hand."""

from tests.dayahead.market import AUCTION, RESULTS, body, orders_path, send
from tests.exchange.exchange import operator
from tests.support.clients import upload

# It buys 100 MW at 0.10 and ever less up to 50.10, then sells: 1 MW moves the price by 0.50.
SLOPE = [("0.10", 100), ("100.10", -100)]


def block(name, price, quantities, **ties):
    periods = [{"period": n, "quantity": str(mw)} for n, mw in quantities.items()]
    return {"name": name, "price": str(price), "periods": periods, **ties}


def send_blocks(user, *blocks, expect=200, day=None):
    path = orders_path(user, day) if day else orders_path(user)
    return user.api.patch(path, body({}, blocks=list(blocks)), expect=expect)


def names(user):
    return [each["name"] for each in user.api.get(orders_path(user))["blocks"]]


def results(user):
    return {each["block"]["name"]: each for each in user.api.get(f"{AUCTION}/own-blocks")["items"]}


def cleared(portal, bidder, market, *blocks):
    """The result of these blocks against `SLOPE` in the first four hours."""
    send(market, dict.fromkeys(range(1, 5), SLOPE))
    send_blocks(bidder, *blocks)
    portal.move_to(RESULTS)
    return results(bidder)


def mail(portal, user, time, form):
    """Have MEMO enter a member's e-mail, which has a form or else withdraws."""
    portal.set_time(f"2027-01-11 {time}")
    request = {"portfolio_id": str(user.portfolio_id), "requested_at": f"2027-01-11T{time}+01:00"}
    asked = {"file": upload(form)} if form else {"withdraw": True}
    operator(portal).api.post(f"{AUCTION}/on-behalf", request | asked)
