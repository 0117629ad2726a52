"""A program's orders go when it falls silent. The clock starts at 10:00:00."""

import pytest

from app.intraday.book import books
from app.runtime.access import Role
from tests.exchange.exchange import certify, operator, subjects
from tests.intraday.market import DAY, book, buy, order, sell, trades

pytestmark = pytest.mark.rule("OPS 16/api")

HEARTBEAT = "/intraday/heartbeat"


def beat(user, seconds=10, expect=None):
    return user.api.put(HEARTBEAT, {"seconds": seconds}, expect=expect)


def at(portal, time):
    portal.set_time(f"{DAY} {time}")


def test_an_order_trades_until_the_deadline_and_not_at_it_though_no_job_has_run(portal, members):
    robot, taker, _gamma = members
    beat(robot)
    offer = sell(robot, 10, 50)

    at(portal, "10:00:09")
    buy(taker, 1, 50)
    at(portal, "10:00:10")
    late = buy(taker, 2, 50)

    assert (trades(taker), late["status"]) == ([(1, 50)], "open")
    assert order(robot, offer)["status"] == "cancelled"
    assert subjects(robot) == ["Robot (API) fell silent, so its intraday orders are cancelled"]
    event = robot.api.get("/events")["items"][-1]
    assert event["kind"] == "intraday.program-silent"
    assert event["subject_id"] == str(robot.credential_id)


def test_a_heartbeat_in_time_keeps_the_orders_and_a_late_one_revives_none(portal, members):
    robot, taker, _gamma = members
    beat(robot)
    sell(robot, 10, 50)
    at(portal, "10:00:09")
    assert beat(robot)["lapsed"] is False
    at(portal, "10:00:18")
    buy(taker, 1, 50)

    at(portal, "10:00:19")
    assert robot.api.get(HEARTBEAT)["lapsed"] is True
    assert beat(robot)["lapsed"] is True

    assert (trades(taker), book(taker)) == ([(1, 50)], [])
    assert sell(robot, 1, 60)["status"] == "open"


@pytest.mark.parametrize(("time", "left"), [("10:00:09", [("sell", 10, 50)]), ("10:00:10", [])])
def test_stopping_keeps_the_orders_only_in_time(portal, members, time, left):
    robot, taker, _gamma = members
    beat(robot)
    sell(robot, 10, 50)
    at(portal, time)
    robot.api.delete(HEARTBEAT)
    at(portal, "10:05:00")
    books.CATCH_UP.run(portal.runtime)
    assert book(taker) == left


def test_a_silent_program_takes_nothing_until_its_next_heartbeat(portal, members):
    robot, maker, _gamma = members
    beat(robot)
    sell(maker, 5, 50)
    at(portal, "10:00:10")
    assert "heartbeat was due" in buy(robot, 5, 50, expect=409)["detail"]
    assert trades(maker) == []


def test_the_scheduler_cancels_only_the_silent_programs_orders_and_tells_once(portal, members):
    robot, _beta, _gamma = members
    colleague = certify(robot.colleague(Role.BIDDING))
    beat(robot)
    sell(robot, 10, 50)
    sell(colleague, 3, 60)
    at(portal, "10:01:00")

    for _round in range(2):
        books.CATCH_UP.run(portal.runtime)

    assert book(robot) == [("sell", 3, 60)]
    assert len(colleague.mail()) == 1


def test_another_members_suspension_takes_silent_orders_along(portal, members):
    robot, beta, _gamma = members
    beat(robot)
    offer = sell(robot, 10, 50)
    sell(beta, 1, 70)
    at(portal, "10:00:10")
    sanction = {"segments": ["intraday"], "ground": "other", "reason": "Test"}

    operator(portal).api.post(f"{beta.path}/suspensions", sanction)

    assert order(robot, offer)["status"] != "open"
    assert any("fell silent" in subject for subject in subjects(robot))


@pytest.mark.parametrize("seconds", [4, 3601])
def test_the_time_has_limits(members, seconds):
    robot, _beta, _gamma = members
    assert beat(robot, seconds, expect=422)["errors"][0]["field"] == "seconds"
    assert robot.api.get(HEARTBEAT) == {"lapses_at": None, "lapsed": False}
