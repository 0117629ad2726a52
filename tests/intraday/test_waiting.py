"""What all-or-none orders and blocks cost while they cross the book and cannot fill."""

import random
import sys

import pytest

from app.intraday.engine.book import Book
from app.intraday.engine.orders import Allowance, Cause, Condition, Order, PriceLimits
from tests.intraday.reference import Reference

AON, FOK = Condition.AON, Condition.FOK


def sale(n, quantity=1, price=10_000, condition=Condition.NONE, **more):
    return Order(f"s{n}", f"S{n}", False, price, quantity, condition, **more)


def purchase(n, quantity=9990, price=10_100, condition=AON, **more):
    return Order(f"b{n}", f"B{n}", True, price, quantity, condition, **more)


STUCK = {
    "too large": (sale, purchase),
    "fill or kill": (sale, lambda n: purchase(n, condition=FOK)),
    "all different": (
        lambda n: sale(n, 1, 10_000 - n),
        lambda n: purchase(n, 9990 - n, 10_100 + n),
    ),
    "blocks": (sale, lambda n: purchase(n, length=4)),
    "blocks with an empty interval": (
        lambda n: sale(n, 50),
        lambda n: purchase(n, n + 1, length=2),
    ),
    "sales too large": (lambda n: sale(n, 9990 - n, condition=AON), lambda n: purchase(n, 1)),
    "odd against even": (lambda n: sale(n, 2, condition=AON), lambda n: purchase(n, 3)),
    "depth out of reach": (lambda n: sale(n, *[(1,), (9990, 20_000)][n % 2]), purchase),
}


def calls_made(orders):
    """Python's calls, and its generators' steps, while the orders are entered and cancelled."""
    book, calls = Book(PriceLimits(1, 999_999)), 0

    def count(*_event):
        nonlocal calls
        calls += 1

    sys.setprofile(count)
    try:
        for order in orders:
            book.submit(order)
        for order in orders:
            book.cancel(order.id)
    finally:
        sys.setprofile(None)
    assert not book.trades
    return calls


@pytest.mark.rule("OPS 13/aon")
@pytest.mark.parametrize("case", STUCK)
def test_four_times_the_stuck_orders_cost_under_five_times_the_work(case):
    def orders(size):
        halves = range(size), range(size, 2 * size)
        return [make(n) for half in halves for make in STUCK[case] for n in half]

    assert calls_made(orders(200)) < 5 * calls_made(orders(50))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.thorough
def test_a_book_of_mostly_waiting_orders_agrees_with_a_plain_book(seed):
    dice, book, plain = random.Random(seed), Book(PriceLimits(1, 4)), Reference(1, 4)
    members = range(dice.choice([4, 30]))
    for number in range(70):
        if book.orders and dice.random() < 0.25:
            chosen = book.orders[dice.choice(list(book.orders))]
            smaller = chosen.id, chosen.price, dice.randint(1, chosen.quantity)
            action, arguments = dice.choice([("cancel", [chosen.id]), ("change", smaller)])
            for each in (book, plain):
                getattr(each, action)(*arguments)
        else:
            kind, first = dice.choice(["limit", "aon", "aon"]), dice.randint(0, 1)
            length = dice.randint(1, 2) if kind == "aon" else 1
            terms = {
                "id": number,
                "member": dice.choice(members),
                "buys": dice.random() < (0.7 if kind == "aon" else 0.2),
                "price": dice.randint(1, 4),
                "quantity": dice.choice([2, 3, 4, 6, 9]),
            }
            intervals = [*range(first, first + length)]
            plain.submit(**terms, kind=kind, intervals=intervals, peak=0, step=0, balancing=False)
            book.submit(Order(**terms, condition=Condition(kind), interval=first, length=length))
        assert [(t.buy.id, t.sell.id, *t[2:5]) for t in book.trades] == plain.trades
        assert set(book.orders) == {each.id for each in plain.resting}


def test_a_block_is_stopped_when_the_order_before_its_members_own_goes():
    book = Book(PriceLimits(1, 999_999))
    book.submit(sale(1, 5))
    book.submit(Order("own", "B1", False, 10_050, 5))
    book.submit(purchase(1, 5, length=2))
    assert "b1" in book.orders
    book.cancel("s1")
    assert [(each.order.id, each.cause) for each in book.removals] == [("b1", Cause.SELF_TRADE)]


def test_a_paused_block_does_not_hold_up_an_order_behind_it():
    book = Book(PriceLimits(1, 999_999))
    book.submit(purchase(1, 5, length=2))
    book.submit(purchase(2, 5))
    book.paused = {1}
    book.submit(sale(1, 2))
    book.submit(sale(2, 3))
    assert {trade.buy.id for trade in book.trades} == {"b2"}


def test_orders_beyond_the_allowance_keep_their_turn():
    book = Book(PriceLimits(1, 999_999))
    book.submit(sale(0, 99, interval=1))
    for number, quantity in enumerate([2, 2, 1]):
        book.submit(purchase(number, quantity, length=2))
    book.allowance = Allowance(of_one_order=5, left=5)
    book.submit(sale(1, 99, peak=1))
    # The first took 3 trades. The last would fit into the 2 that are left, but is not next.
    assert ({trade.buy.id for trade in book.trades}, book.has_backlog) == ({"b0"}, True)
    book.allowance = Allowance(of_one_order=5, left=5)
    book.try_waiting()
    assert [trade.buy.id for trade in book.trades[3:]] == ["b1"] * 3 + ["b2"] * 2
    assert not book.has_backlog
