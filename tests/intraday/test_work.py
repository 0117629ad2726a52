"""How much one request may do, and how many statements the usual ones take."""

import re

import pytest

from app.intraday.book import stored_book
from app.intraday.book.stored_book import StoredBook
from app.runtime import scheduler
from tests.intraday.market import body, buy, events, order, sell, trades
from tests.support.databases import on_postgresql


@pytest.fixture
def few_trades(monkeypatch):
    monkeypatch.setattr(stored_book, "MAX_TRADES", 4)


def batch(user, *orders, expect=None):
    commands = [{"enter": each} for each in orders]
    return user.api.post("/intraday/batches", {"commands": commands}, expect=expect)


def statuses(user, orders):
    return [order(user, each)["status"] for each in orders]


def test_a_request_is_refused_whole_for_too_many_trades_of_its_own(members, few_trades):
    a, b, _c = members
    sell(a, 12, 80, type="iceberg", peak="1")
    assert "more than 4 trades" in buy(b, 5, 80, expect=422)["detail"]
    assert batch(b, body("buy", 3, 80), body("buy", 2, 80), expect=422)["errors"][0]["row"] == 2
    assert (trades(b), buy(b, 4, 80)["status"]) == ([], "filled")


@pytest.mark.rule("OPS 11/block")
def test_a_waiting_block_that_needs_too_many_trades_is_cancelled_with_a_notice(members, few_trades):
    a, b, c = members
    sell(a, 9, 80, type="iceberg", peak="1")
    large, small = buy(b, 4, 81, length=2), buy(b, 1, 80, length=2)
    assert sell(c, 9, 80, interval=16)["status"] == "open"
    sell(c, 1, 99)
    assert statuses(b, [large, small]) == ["stopped", "filled"]
    assert "more than 4 trades" in b.mail()[-1].body


@pytest.fixture
def backlog(members, few_trades):
    """Four blocks of three trades each are set off at once, and one request makes only four."""
    a, b, c = members
    sell(a, 8, 80, type="iceberg", peak="1")
    blocks = [buy(b, 2, 81, length=2) for _block in range(4)]
    sell(c, 8, 80, interval=16)
    assert statuses(b, blocks) == ["filled", "open", "open", "open"]
    return blocks


@pytest.mark.rule("OPS 15/priority")
def test_no_new_order_goes_ahead_of_blocks_that_are_still_to_trade(members, backlog):
    _a, b, c = members
    buy(c, 8, 90, expect=503)
    assert statuses(b, backlog) == ["filled", "filled", "open", "open"]
    buy(c, 8, 90, expect=503)
    assert buy(c, 8, 90)["traded_mwh"] == "0.000"
    assert statuses(b, backlog) == ["filled"] * 4


def test_a_backlog_lets_a_cancellation_through_and_the_scheduler_ends_it(portal, members, backlog):
    b = members[1]
    b.api.delete(f"/intraday/orders/{backlog[-1]['id']}")
    scheduler.tick(portal.runtime)
    assert statuses(b, backlog) == ["filled", "filled", "filled", "cancelled"]


def test_a_batch_cannot_go_ahead_of_the_blocks_that_it_sets_off(members, few_trades):
    a, b, c = members
    sell(a, 8, 80, type="iceberg", peak="1")
    buy(b, 2, 81, length=2), buy(b, 2, 81, length=2)
    refused = batch(c, body("sell", 8, 80, interval=16), body("buy", 8, 90), expect=422)
    assert (refused["errors"][0]["row"], trades(c)) == (2, [])


def test_an_order_reads_none_of_the_waiting_orders_that_are_too_large(members, monkeypatch):
    a, b, _c = members
    batch(a, *[body("sell", "0.1", 1)] * 30)
    batch(b, *[body("buy", 99, 2, type="aon")] * 30)
    adopted, adopt = set(), StoredBook._adopt
    monkeypatch.setattr(
        StoredBook, "_adopt", lambda book, row: adopted.add(row["id"]) or adopt(book, row)
    )
    buy(b, 99, 2, type="aon"), sell(a, "0.1", 3)
    assert len(adopted) <= stored_book.FIRST_PAGE


def counted(portal, work):
    with portal.counting_queries() as statements:
        work()
    return [" ".join(each.split())[:90] for each in statements]


@on_postgresql
def test_an_order_takes_at_most_20_statements(portal, members):
    a, b, c = members
    sell(a, 9, 80), buy(b, 1, 80), buy(c, 9, 70), buy(c, 5, 60, length=2)
    orders = {
        "rests": lambda: buy(b, 1, 70, reference="1"),
        "trades": lambda: buy(b, 1, 80, reference="2"),
        "sells and frees a limit": lambda: sell(a, 1, 70, reference="3"),
        "trades and rests": lambda: buy(b, 9, 80, reference="4"),
        "is the first to trade in an interval": lambda: buy(b, 1, 80, interval=14, reference="5"),
        "is all or none": lambda: sell(a, 1, 70, type="aon"),
    }
    sell(a, 1, 80, interval=14)
    for name, work in orders.items():
        assert len(statements := counted(portal, work)) <= 20, "\n".join([name, *statements])


@on_postgresql
def test_a_poll_with_nothing_new_takes_at_most_4_statements(portal, members):
    a, b, _c = members
    sell(a, 5, 80)
    version = re.search('data-version="([^"]+)', b.pages.get("/intraday").html)[1]
    answers = []

    def poll():
        answers.append(b.pages.http.get(f"/intraday/panels?version={version}").status_code)

    assert len(counted(portal, poll)) <= 4
    assert len(counted(portal, lambda: answers.append(events(b, since=1)))) <= 4
    assert answers == [204, []]
