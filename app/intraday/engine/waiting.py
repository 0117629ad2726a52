"""All-or-none orders and blocks that wait in the book, and which of them to try again.

An order waits on one interval in which it cannot fill, and only a change there makes it due.
Orders of one quantity queue together: if the first cannot fill in an interval, none behind it can.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import takewhile
from typing import NamedTuple

from app.intraday.engine.orders import Order
from app.intraday.engine.volume import Totals, Volume


class SideKey(NamedTuple):
    interval: int
    buys: bool

    @property
    def opposite(self) -> "SideKey":
        return SideKey(self.interval, not self.buys)


class _Turn(NamedTuple):
    """Sorts purchases first, then by price and time. No two orders have the same `since`."""

    sells: bool
    rank: int
    since: int
    order: Order


def _drop(turns: list[_Turn], turn: _Turn) -> bool:
    """Remove a turn from a sorted list, and tell whether it was the first."""
    place = bisect_left(turns, turn)
    del turns[place]
    return not place


class _Queues:
    """The orders that wait on one side of one interval, by quantity and the TSO's mark."""

    def __init__(self) -> None:
        self.ranks, self._quantities = Totals(), Totals()
        self._queues: dict[tuple[int, bool], list[_Turn]] = {}

    def add(self, turn: _Turn) -> None:
        insort(self._queues.setdefault((turn.order.quantity, turn.order.balancing), []), turn)
        self.ranks.add(turn.rank, 1)
        self._quantities.add(turn.order.quantity, 1)

    def remove(self, turn: _Turn) -> _Turn | None:
        """Take a turn out, and give the one that thereby comes first in its queue."""
        key = turn.order.quantity, turn.order.balancing
        self.ranks.add(turn.rank, -1)
        self._quantities.add(turn.order.quantity, -1)
        was_first = _drop(queue := self._queues[key], turn)
        if not queue:
            del self._queues[key]
        return queue[0] if queue and was_first else None

    def firsts(self, spans: Iterable[range]) -> Iterator[_Turn]:
        """The first of each queue whose quantity lies in one of the spans."""
        known = self._quantities.keys
        for span in spans:
            for quantity in known[bisect_left(known, span.start) : bisect_left(known, span.stop)]:
                queues = (self._queues.get((quantity, tso)) for tso in (False, True))
                yield from (queue[0] for queue in queues if queue)


class Waiting:
    def __init__(self) -> None:
        self.turns: dict[Order, _Turn] = {}
        self._waits_on: dict[Order, SideKey] = {}
        self._queues: dict[SideKey, _Queues] = defaultdict(_Queues)
        self._of_member: dict[tuple[SideKey, Hashable], list[_Turn]] = defaultdict(list)
        # Blocks that reach their member's own order behind others that would fill them. They are
        # stopped once those others go, whichever interval they wait on.
        self._near_own: dict[SideKey, set[Order]] = defaultdict(set)
        self._due: list[_Turn] = []  # a heap, in which only the turns of `_due_orders` count
        self._due_orders: set[Order] = set()

    def add(self, order: Order, since: int, interval: int) -> None:
        turn = self.turns[order] = _Turn(not order.buys, order.rank, since, order)
        for number in order.intervals:
            insort(self._of_member[SideKey(number, order.buys), order.member], turn)
        self._queue(order, interval)

    def remove(self, order: Order) -> int:
        """Take an order out, and give its place in time."""
        self._unqueue(order)
        turn = self.turns.pop(order)
        self._due_orders.discard(order)
        for number in order.intervals:
            side = SideKey(number, order.buys)
            self._near_own[side].discard(order)
            _drop(own := self._of_member[side, order.member], turn)
            if not own:
                del self._of_member[side, order.member]
        return turn.since

    def _queue(self, order: Order, interval: int) -> None:
        side = self._waits_on[order] = SideKey(interval, order.buys)
        self._queues[side].add(self.turns[order])

    def _unqueue(self, order: Order) -> None:
        if first := self._queues[self._waits_on.pop(order)].remove(self.turns[order]):
            self.make_due(first.order)

    def wait_on(self, order: Order, intervals: list[int], near_own: Iterable[int] = ()) -> None:
        """Note that the order was tried, and cannot fill in any of these intervals."""
        self._due_orders.discard(order)
        if self._waits_on[order].interval not in intervals:
            self._unqueue(order)
            self._queue(order, intervals[0])
        for number in near_own:
            self._near_own[SideKey(number, order.buys)].add(order)

    def make_due(self, *orders: Order) -> None:
        for order in orders:
            if order not in self._due_orders:
                self._due_orders.add(order)
                heappush(self._due, self.turns[order])

    def note_arrival(self, order: Order) -> None:
        """Make due the member's own waiting orders that reach its new resting one (OPS 10)."""
        own = self._of_member.get((SideKey(order.interval, not order.buys), order.member), ())
        self.make_due(*(t.order for t in takewhile(lambda t: t.rank <= -order.rank, own)))

    def note_change(self, side: SideKey, rank: int, volume: Callable[[SideKey], Volume]) -> None:
        """Make due the orders that could fill after a change of this side at this rank."""
        self.make_due(*(each for each in self._near_own[side.opposite] if each.rank <= -rank))
        queues = self._queues[side.opposite]
        if (ranks := queues.ranks.keys) and ranks[0] <= -rank:
            firsts = queues.firsts(volume(side).quantities(ranks[0]))
            self.make_due(*(first.order for first in firsts if first.rank <= -rank))

    def first_due(self) -> Order | None:
        """The next order to try. It stays due until it is removed or waits again."""
        while self._due:
            order = (turn := self._due[0]).order
            if order in self._due_orders and self.turns[order] == turn:
                return order
            heappop(self._due)
        return None
