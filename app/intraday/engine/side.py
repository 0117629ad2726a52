"""One side of one book: orders by best price, then earliest time."""

from bisect import bisect_left, insort
from collections.abc import Iterator

from app.intraday.engine.orders import Order

# A plain dict keeps its order in half the memory of an OrderedDict, which a large book feels. But
# walking it steps over every removed key, so a long queue is copied now and then.
_COPIED_EVERY = 1024


class Side:
    """Prices are kept times `sign`, which makes higher better, so that both sides work alike."""

    __slots__ = ("_levels", "prices", "sign")

    def __init__(self, *, buys: bool) -> None:
        self.sign = 1 if buys else -1
        self.prices: list[int] = []  # the best is last, where a list changes cheaply
        self._levels: dict[int, dict[Order, None]] = {}

    def add(self, order: Order) -> None:
        price = order.price * self.sign
        if (level := self._levels.get(price)) is None:
            level = self._levels[price] = {}
            insort(self.prices, price)
        level[order] = None

    def remove(self, order: Order) -> None:
        price = order.price * self.sign
        level = self._levels[price]
        del level[order]
        if not level:
            del self._levels[price], self.prices[bisect_left(self.prices, price)]
        elif not len(level) % _COPIED_EVERY:
            self._levels[price] = dict(level)

    def within(self, limit: int) -> Iterator[Order]:
        """The orders that an order of the other side reaches with this limit, in priority."""
        worst = limit * self.sign
        for price in reversed(self.prices):
            if price < worst:
                return
            yield from self._levels[price]

    def __iter__(self) -> Iterator[Order]:
        for price in reversed(self.prices):
            yield from self._levels[price]
