"""Members who trade intraday by API. At the tests' start, today's interval 15 is open."""

from decimal import Decimal

import pytest
from sqlmodel import func, select

from app.exchange.collateral import limits
from app.exchange.trades.models import Trade
from app.intraday.book import history
from app.intraday.book.journal import most_cost
from app.intraday.models import Order
from tests.exchange import exchange

DAY = "2027-01-11"
OF_DAY = f"/intraday/days/{DAY}"


def body(side, mw, price, **more):
    return {
        "day": DAY,
        "interval": 15,
        "side": side,
        "quantity": str(mw),
        "price": str(price),
    } | more


def buy(user, mw, price, expect=None, **more):
    return user.api.post("/intraday/orders", body("buy", mw, price, **more), expect=expect)


def sell(user, mw, price, expect=None, **more):
    return user.api.post("/intraday/orders", body("sell", mw, price, **more), expect=expect)


def order(user, entered):
    return user.api.get(f"/intraday/orders/{entered['id']}")


def rule(problem):
    return problem["errors"][0]["rule"]


def book(user):
    entries = user.api.get(f"{OF_DAY}/book")["entries"]
    return [(each["side"], float(each["quantity"]), float(each["price"])) for each in entries]


def trades(user):
    found = reversed(user.api.get(f"{OF_DAY}/trades")["items"])
    return [(float(each["quantity"]), float(each["price"])) for each in found]


def events(user, since=0):
    return user.api.get(f"{OF_DAY}/events?since={since}")["events"]


def free(user):
    return Decimal(exchange.limit(user, "free_eur"))


def require_consistent(portal):
    """Replay, exposures and booked trades all agree with the orders."""
    with portal.tx() as tx:
        orders = tx.all(select(Order))
        for day in {each.day for each in orders}:
            found = history.replay(tx, day)
            assert (found.gapless, found.same_trades) == (True, True)
            shown = history.book_at(tx, day, found.events)
            assert {e.order_id: (e.entry, e.price_cents, e.tenths) for e in shown} == {
                o.id: (o.entry, o.price_cents, o.shown_tenths)
                for o in orders
                if o.day == day and o.shown_tenths
            }
        for key in {each.company_id for each in orders}:
            cost = sum(most_cost(vars(each)) for each in orders if each.company_id == key)
            assert limits.limit_of(tx, key).reserved_cents == cost
        sums = select(Trade.order, func.sum(func.abs(Trade.tenths))).filter_by(reverses_id=None)
        booked = dict(tx.rows(sums.where(Trade.product != "day-ahead").group_by(Trade.order)))
        assert booked == {str(o.id): o.traded_tenths for o in orders if o.traded_tenths}


@pytest.fixture
def members(portal):
    yield [exchange.member(portal, name, 10_000) for name in ("Alpha", "Beta", "Gamma")]
    require_consistent(portal)
