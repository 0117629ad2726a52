"""Orders and auctions for tests. The clock starts on 11 January 2027 at 10:00."""

from decimal import Decimal

from app.dayahead.auctions.finding import TERMS
from app.dayahead.terms import Terms
from app.exchange.collateral import limits
from app.formats.dates import parse_date
from tests.exchange.exchange import operator

DAY = "2027-01-12"
CLOSES, RESULTS = "2027-01-11 10:35", "2027-01-11 10:45"
AUCTION = f"/day-ahead/auctions/{DAY}"
PAGE = f"/day-ahead/{DAY}"


def buy(mw, price):
    return [(price, mw), (price, 0)]


def sell(mw, price):
    return [(price, 0), (price, -mw)]


def body(orders, **more):
    listed = [
        {"period": period, "points": [{"price": str(p), "quantity": str(q)} for p, q in curve]}
        for period, curve in orders.items()
    ]
    return {"orders": listed, **more}


def orders_path(user, day=DAY, portfolio=None):
    return f"/day-ahead/auctions/{day}/portfolios/{portfolio or user.portfolio_id}/orders"


def grid_path(user, day=DAY):
    return f"/day-ahead/orders/{day}/{user.portfolio_id}"


def send(user, orders, day=DAY, portfolio=None, expect=200, **more):
    return user.api.put(orders_path(user, day, portfolio), body(orders, **more), expect=expect)


def standing(user, day=DAY):
    return {
        order["period"]: [(Decimal(p["price"]), Decimal(p["quantity"])) for p in order["points"]]
        for order in user.api.get(orders_path(user, day))["orders"]
    }


def prices(portal, day=DAY):
    periods = portal.api.get(f"/day-ahead/auctions/{day}/result")["periods"]
    return {p["period"]: (p["price"], p["volume"]) for p in periods if p["price"] is not None}


def limit(user):
    with user.tx() as tx:
        return limits.limit_of(tx, user.company_id)


def set_terms(portal, first_day=DAY, **values):
    with operator(portal).tx() as tx:
        TERMS.change(tx, parse_date(first_day), Terms(**values))


def problem(answer):
    first = answer["errors"][0]
    return first["rule"], first["message"]
