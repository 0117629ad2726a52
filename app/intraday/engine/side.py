"""One side of one book: orders by best price, then earliest time."""

from bisect import bisect_left, insort
from collections.abc import Iterator

from app.intraday.engine.orders import Order

# A plain dict keeps its order in half the memory of an OrderedDict, which a large book feels. But
# walking it steps over every removed key, so a long queue is copied now and then.
_COPIED_EVERY = 1024


class Side:
    """A rank is a price whose sign makes higher better, so both sides work alike."""

    __slots__ = ("_levels", "ranks", "sign")

    def __init__(self, *, buys: bool) -> None:
        self.sign = 1 if buys else -1
        self.ranks: list[int] = []  # the best is last, where a list changes cheaply
        self._levels: dict[int, dict[Order, None]] = {}

    def add(self, order: Order) -> None:
        rank = order.price * self.sign
        if (level := self._levels.get(rank)) is None:
            level = self._levels[rank] = {}
            insort(self.ranks, rank)
        level[order] = None

    def remove(self, order: Order) -> None:
        rank = order.price * self.sign
        level = self._levels[rank]
        del level[order]
        if not level:
            del self._levels[rank], self.ranks[bisect_left(self.ranks, rank)]
        elif not len(level) % _COPIED_EVERY:
            self._levels[rank] = dict(level)

    def within(self, price: int) -> Iterator[Order]:
        """The orders that an order of the other side reaches with this price, in priority."""
        worst = price * self.sign
        for rank in reversed(self.ranks):
            if rank < worst:
                return
            yield from self._levels[rank]

    def __iter__(self) -> Iterator[Order]:
        for rank in reversed(self.ranks):
            yield from self._levels[rank]
