"""One intraday interval, matched by the portal's own engine. Traders are coroutines.

A trader yields the seconds that it waits. Prices are EUR/MWh and quantities MW.
"""

from datetime import timedelta
from heapq import heappop, heappush
from itertools import count
from math import exp, sqrt

from app.intraday.engine.book import Book
from app.intraday.engine.orders import Cause, Condition, Order, PriceLimits
from app.surveillance.patterns.values import Act, Event

IOC = Condition.IOC


class Floor:
    def __init__(self, dice, opens_at, seconds, day_ahead):
        self.dice, self.opens_at, self.seconds, self.now = dice, opens_at, seconds, 0.0
        self.events, self.immediate = [], set()
        self.fair = day_ahead * exp(dice.gauss(0, 0.04))  # what the interval is worth now
        self._book, self._waiting, self._numbers = Book(PriceLimits(10, 999_999)), [], count(1)

    def start(self, trader, after=0.0):
        heappush(self._waiting, (self.now + after, next(self._numbers), trader))

    def run(self):
        while self._waiting and self._waiting[0][0] < self.seconds:
            due, _number, trader = heappop(self._waiting)
            self.fair *= exp(self.dice.gauss(0, 0.03 * sqrt((due - self.now) / 3600)))
            self.now = due
            if (wait := next(trader, None)) is not None:
                self.start(trader, wait)
        return self.events

    def _note(self, act, order, price, quantity, other=None):
        at, met = self.opens_at + timedelta(seconds=self.now), other and other.id
        self.events.append(Event(at, act, order.id, order.member, order.buys, price, quantity, met))

    def enter(self, member, buys, price, mw, condition=Condition.NONE):
        cents, tenths = max(round(price * 100), 10), max(round(mw * 10), 1)
        order = Order(next(self._numbers), member, buys, cents, tenths, condition)
        self._note(Act.ENTERED, order, cents, tenths)
        if condition is IOC:
            self.immediate.add(order.id)
        self._book.submit(order)
        for trade in self._book.trades:
            self._note(Act.TRADED, trade.buy, trade.price, trade.quantity, trade.sell)
            self._note(Act.TRADED, trade.sell, trade.price, trade.quantity, trade.buy)
        for gone, cause, own in self._book.removals:
            act = Act.SELF_TRADE if cause is Cause.SELF_TRADE else Act.REMOVED
            self._note(act, gone, gone.price, gone.quantity, own)
        self._book.trades.clear()
        self._book.removals.clear()
        return order

    def is_open(self, order):
        return order is not None and order.id in self._book.orders

    def cancel(self, order):
        if self.is_open(order):
            self._note(Act.CANCELLED, order, order.price, order.quantity)
            self._book.cancel(order.id)

    def depth(self, buys):
        return [(cents / 100, tenths / 10) for cents, tenths in self._book.depth(0, buys=buys)]

    def best(self, buys):
        depth = self.depth(buys)
        return depth[0][0] if depth else self.fair * (0.97 if buys else 1.03)

    def inside(self):
        """A price between the best purchase and the best sale."""
        low, high = sorted((self.best(True), self.best(False)))
        return round(low + (high - low) * self.dice.uniform(0.3, 0.7), 2)

    def take(self, member, buys, mw, slip):
        """Trade at once, paying up to `slip` beyond the fair price. Gives the MW traded.

        Many just click on the best order, and so send its very price, as an accomplice would.
        """
        price, shown = self.fair * (1 + (slip if buys else -slip)), self.depth(not buys)
        if (
            shown
            and shown[0][1] >= mw
            and (shown[0][0] < price) == buys
            and self.dice.random() < 0.5
        ):
            price = shown[0][0]
        order = self.enter(member, buys, price, mw, IOC)
        return round(mw, 1) - order.quantity / 10
