from datetime import timedelta

import pytest

from app.runtime import scheduler, uptime
from tests.exchange import exchange
from tests.intraday.market import book, buy, free, order, sell, trades

pytestmark = pytest.mark.rule("OPS 17/halt")


def pulse(portal):
    uptime.pulse(portal.runtime, timedelta(minutes=2))


def outage_mail(user):
    return [each.subject for each in user.mail() if "after an outage" in each.subject]


@pytest.mark.parametrize("sign_of_life_comes_first", [False, True])
def test_the_first_order_after_an_outage_meets_an_empty_book(
    portal, members, sign_of_life_comes_first
):
    a, b, c = members
    pulse(portal)
    before, stale = free(a), sell(a, 5, 80)
    buy(a, 5, 70)
    portal.set_time("2027-01-11 10:30")
    if sign_of_life_comes_first:
        pulse(portal)
    buy(b, 5, 90)
    assert (trades(b), order(a, stale)["status"], free(a)) == ([], "stopped", before)
    assert outage_mail(a) == [
        "Intraday orders for 2027-01-11 are cancelled after an outage",
        "Your intraday orders cancelled after an outage: 2",
    ]

    pulse(portal)
    sell(c, 1, 90)
    assert (book(b), len(outage_mail(c))) == ([("buy", 4, 90)], 1)


def test_the_scheduler_clears_the_book_if_no_order_comes(portal, members):
    a = members[0]
    pulse(portal)
    sell(a, 5, 80)
    portal.set_time("2027-01-11 10:30")
    scheduler.tick(portal.runtime)
    assert book(a) == []
    assert "Withdrawn by MEMO" in a.pages.get("/intraday")


def test_orders_stay_while_every_sign_of_life_comes_in_time(portal, members):
    a, b, _c = members
    pulse(portal)
    sell(a, 5, 80)
    for minute in ("02", "04"):
        portal.set_time(f"2027-01-11 10:{minute}")
        pulse(portal)
    assert buy(b, 5, 80)["status"] == "filled"


def test_a_measure_after_an_outage_lets_no_old_order_trade(portal, members):
    a, b, c = members
    pulse(portal)
    buy(b, 5, 80, type="aon"), sell(c, 4, 70, type="aon"), sell(a, 5, 60, length=2)
    portal.set_time("2027-01-11 10:30")
    stop = {"products": ["intraday-block"], "reason": "A test."}
    exchange.operator(portal).api.post("/exchange/measures/suspension", stop)
    assert (book(a), trades(a)) == ([], [])
