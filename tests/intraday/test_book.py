import random
from itertools import count

import pytest

from app.intraday.engine.book import Book
from app.intraday.engine.orders import Cause, Condition, Order, PriceLimits
from tests.intraday.reference import Reference


class Desk:
    def __init__(self):
        self.book, self._ids = Book(PriceLimits(1, 100)), count()

    def _enter(self, member, buys, quantity, price, kind="limit", **more):
        """Gives the trades that it caused, as seller or buyer, price and quantity."""
        before = len(self.book.trades)
        self.last = next(self._ids)
        self.book.submit(Order(self.last, member, buys, price, quantity, Condition(kind), **more))
        trades = self.book.trades[before:]
        return [((t.sell if buys else t.buy).member, t.price, t.quantity) for t in trades]

    def buy(self, member, *terms, **more):
        return self._enter(member, True, *terms, **more)

    def sell(self, member, *terms, **more):
        return self._enter(member, False, *terms, **more)

    def depth(self, interval=0):
        return self.book.depth(interval, buys=True), self.book.depth(interval, buys=False)


@pytest.fixture
def desk():
    return Desk()


@pytest.mark.rule("OPS 15/priority")
def test_best_price_then_earliest_and_a_partial_fill_keeps_its_place(desk):
    desk.sell("C", 1, 81)
    desk.sell("A", 5, 80)
    desk.sell("B", 5, 80)
    assert desk.buy("X", 2, 90) == [("A", 80, 2)]
    assert desk.buy("X", 10, 90) == [("A", 80, 3), ("B", 80, 5), ("C", 81, 1)]
    assert desk.depth() == ([(90, 1)], [])


@pytest.mark.rule("OPS 15/priority")
@pytest.mark.parametrize(("quantity", "first"), [(4, "A"), (6, "B")])
def test_only_a_smaller_quantity_keeps_time_priority(desk, quantity, first):
    desk.sell("A", 5, 80)
    desk.sell("B", 5, 80)
    desk.book.change(0, 80, quantity)
    assert desk.buy("X", 1, 80) == [(first, 80, 1)]


@pytest.mark.rule("OPS 13/ioc")
@pytest.mark.rule("OPS 13/fok")
def test_immediate_orders_never_enter_the_book(desk):
    desk.sell("A", 5, 80)
    assert desk.buy("X", 6, 80, "fok") == []
    assert desk.buy("X", 2, 80, "fok") == [("A", 80, 2)]
    assert desk.buy("X", 6, 80, "ioc") == [("A", 80, 3)]
    assert desk.depth() == ([], [])
    assert [removal.cause for removal in desk.book.removals] == [Cause.NOT_IMMEDIATE] * 2


@pytest.mark.rule("OPS 13/aon")
def test_all_or_none_is_passed_by_until_several_orders_fill_it(desk):
    desk.buy("X", 10, 82, "aon")
    desk.buy("Y", 1, 79)
    assert desk.sell("A", 6, 79) == [("Y", 79, 1)]
    assert desk.sell("B", 5, 81) == [("X", 79, 5), ("X", 81, 5)]


@pytest.mark.rule("OPS 14/iceberg")
def test_an_icebergs_next_peak_goes_to_the_back(desk):
    desk.sell("A", 10, 80, peak=2)
    desk.sell("B", 3, 80)
    assert desk.buy("X", 8, 80) == [("A", 80, 2), ("B", 80, 3), ("A", 80, 2), ("A", 80, 1)]
    assert (desk.depth(), desk.book.orders[0].quantity) == (([], [(80, 1)]), 5)


@pytest.mark.rule("OPS 14/iceberg")
def test_later_peaks_step_away_stop_at_the_limit_and_fill_a_fok(desk):
    desk.sell("A", 8, 97, peak=2, step=2)
    assert desk.buy("X", 5, 99, "fok") == []
    assert desk.buy("X", 7, 100, "fok") == [
        ("A", 97, 2),
        ("A", 99, 2),
        ("A", 100, 2),
        ("A", 100, 1),
    ]


@pytest.mark.rule("OPS 11/block")
def test_a_block_waits_until_all_its_intervals_fill_at_once(desk):
    desk.sell("A", 5, 78, interval=0)
    assert desk.buy("X", 5, 80, "aon", length=2) == []
    assert desk.sell("B", 4, 70, "aon", length=2) == []  # blocks need equal quantities
    assert desk.sell("C", 9, 79, interval=1) == [("X", 78, 5), ("X", 79, 5)]
    assert desk.buy("Y", 4, 75, "aon", length=2) == [("B", 70, 4), ("B", 70, 4)]


@pytest.mark.rule("OPS 11/sweep")
def test_a_sweep_fills_each_interval_as_far_as_it_can_from_limit_orders(desk):
    desk.sell("A", 2, 80, interval=0)
    desk.sell("B", 9, 80, interval=2)
    desk.sell("C", 5, 70, "aon", length=3)
    assert desk.buy("X", 5, 80, "ioc", length=3) == [("A", 80, 2), ("B", 80, 5)]
    assert desk.last not in desk.book.orders


@pytest.mark.rule("OPS 10/self-trade")
@pytest.mark.parametrize(
    ("price", "kind", "trades", "sales"),
    [
        (81, "limit", [("B", 80, 4)], []),
        (82, "limit", [("B", 80, 4)], [(81, 6)]),
        (81, "aon", [], [(80, 4)]),
        (81, "fok", [], [(80, 4), (81, 6)]),
    ],
)
def test_an_order_stops_at_its_members_own(desk, price, kind, trades, sales):
    desk.sell("B", 4, 80)
    desk.sell("A", 6, 81)
    assert desk.buy("A", 10, price, kind) == trades
    assert desk.depth() == ([], sales)
    assert desk.book.removals[0].cause is Cause.SELF_TRADE


@pytest.mark.rule("OPS 10/balancing-phase")
def test_after_closing_only_the_tso_can_trade(desk):
    desk.sell("Early", 5, 70)
    desk.book.close(0)
    desk.sell("A", 5, 80)
    assert desk.buy("X", 5, 90) == []
    assert desk.buy("TSO", 2, 90, balancing=True) == [("A", 80, 2)]


def random_order(dice, number):
    kind = dice.choice(["limit"] * 5 + ["ioc", "fok", "aon", "aon"])
    length = dice.choice([1, 2]) if kind in ("ioc", "aon") else 1
    peak = dice.choice([0, 0, 1, 2]) if kind == "limit" else 0
    terms = dice.choice("ABCDEFGH"), dice.random() < 0.5, dice.randint(1, 6), dice.randint(1, 7)
    iceberg = peak, dice.choice([0, 1]) if peak else 0
    return Order(
        number, *terms, Condition(kind), dice.randint(0, 1), length, *iceberg, dice.random() < 0.3
    )


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.thorough
def test_every_kind_of_order_agrees_with_a_plain_book(seed):
    dice, book, plain = random.Random(seed), Book(PriceLimits(1, 6)), Reference(1, 6)
    for number in range(100):
        draw, standing = dice.random(), list(book.orders)
        if draw < 0.8 or not standing:
            order = random_order(dice, number)
            names = ("id", "member", "buys", "price", "quantity", "peak", "step", "balancing")
            fields = {name: getattr(order, name) for name in names}
            plain.submit(**fields, kind=order.condition.value, intervals=list(order.intervals))
            book.submit(order)
        else:
            chosen = dice.choice(standing)
            price = dice.choice([book.orders[chosen].price, dice.randint(1, 6)])
            action, *arguments = (
                ("cancel", chosen)
                if draw < 0.88
                else ("change", chosen, price, dice.randint(1, 7))
                if draw < 0.995
                else ("close", 0)
            )
            for each in (book, plain):
                getattr(each, action)(*arguments)

        assert [(t.buy.id, t.sell.id, *t[2:5]) for t in book.trades] == plain.trades
        assert {o.id: (o.price, o.quantity, o.shown) for o in book.orders.values()} == {
            o.id: (o.price, o.quantity, o.shown) for o in plain.resting
        }
    assert book.trades
    assert all(trade.buy.member != trade.sell.member for trade in book.trades)


def test_a_long_queue_at_one_price_keeps_its_order():
    book = Book(PriceLimits(1, 6))
    for number in range(3000):
        book.submit(Order(number, "A", False, 3, 1))
    for number in range(0, 3000, 2):
        book.cancel(number)
    book.submit(Order("all", "B", True, 3, 3000))
    assert [trade.sell.id for trade in book.trades] == list(range(1, 3000, 2))
