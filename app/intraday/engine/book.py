"""Continuous matching for the intervals of one delivery day (OPS 10 to 15)."""

from collections.abc import Hashable, Iterator
from itertools import count

from app.intraday.engine.matching import Match, match
from app.intraday.engine.orders import Cause, Condition, Order, PriceLimits, Removal, Trade
from app.intraday.engine.side import Side

_NONE, _IOC, _FOK, _AON = Condition


class _Sides(dict[Hashable, tuple[Side, Side]]):
    """Sales and purchases, so that an order's `buys` picks its own side."""

    def __missing__(self, key: Hashable) -> tuple[Side, Side]:
        self[key] = Side(buys=False), Side(buys=True)
        return self[key]


class Book:
    """Each call adds what it caused to `trades` and `removals`."""

    def __init__(self, limits: PriceLimits) -> None:
        self.trades: list[Trade] = []
        self.removals: list[Removal] = []
        self.orders: dict[Hashable, Order] = {}
        self.balancing: set[int] = set()  # the intervals that are in their balancing phase
        self.paused: set[int] = set()  # in these, no waiting order is tried again
        self._limits = limits
        self._books: dict[Hashable, tuple[Side, Side]] = _Sides()  # by each order's `product`
        self._waiting = _Sides()  # by range of intervals: all-or-none orders and blocks
        self._waiting_since: dict[Order, int] = {}
        self._clock = count()

    def submit(self, order: Order) -> None:
        if order.quantity <= 0 or order.id in self.orders:
            raise ValueError("An order needs a quantity, and an identifier of its own")
        if order.condition is _NONE and order.length == 1:
            sides = self._books[order.interval]
            opposite = sides[not order.buys]
            ranks = opposite.ranks
            if order.peak or (ranks and ranks[-1] >= order.price * opposite.sign):
                self._enter_limit(order)
            else:  # most orders only join the book, so they take the shortest way
                order.shown = order.quantity
                self.orders[order.id] = order
                sides[order.buys].add(order)
        elif order.peak or (order.length > 1 and order.condition not in (_IOC, _AON)):
            raise ValueError("An iceberg has no condition, and a block is all-or-none or a sweep")
        elif order.condition is _IOC:
            self._enter_immediate(order)
        elif not self._fill_whole(order):
            if order.condition is _FOK:
                self.removals.append(Removal(order, Cause.NOT_IMMEDIATE))
            else:
                self._rest(order)
        if self._waiting:
            self.try_waiting()

    def cancel(self, order_id: Hashable) -> None:
        """An order that is gone stays gone."""
        order = self.orders.pop(order_id, None)
        if order is None:
            return
        if order.condition is _NONE:  # as most are, so they take the shortest way
            self._books[order.interval][order.buys].remove(order)
        else:
            self._unlist(order)
        if self._waiting:
            self.try_waiting()

    def change(self, order_id: Hashable, price: int, quantity: int) -> None:
        """Only a smaller quantity keeps the order's place in time."""
        if quantity <= 0:
            raise ValueError("An order needs a quantity")
        order = self.orders[order_id]
        if price == order.price and quantity <= order.quantity:
            order.quantity, order.shown = quantity, min(order.shown, quantity)
            self.try_waiting()
        else:
            self._take_out(order)
            order.price, order.quantity = price, quantity
            self.submit(order)

    def expire(self, *order_ids: Hashable) -> None:
        """All go at once, so that none of them trades because another has gone."""
        for order in filter(None, map(self.orders.get, order_ids)):
            self._remove(order, Cause.EXPIRED)
        self.try_waiting()

    def close(self, interval: int) -> None:
        """The interval's orders expire. Any that come later are of its balancing phase."""
        self.balancing.add(interval)
        self.expire(*(order.id for order in self.orders.values() if interval in order.intervals))

    def depth(self, interval: int, *, buys: bool) -> list[tuple[int, int]]:
        """Prices and quantities in priority, as members see them."""
        return [(order.price, order.shown) for order in self._books[interval][buys]]

    def _rest(self, order: Order) -> None:
        if not order.peak:
            order.shown = order.quantity
        self.orders[order.id] = order
        self._books[order.product][order.buys].add(order)
        if order.condition is _AON:
            self._wait(order, next(self._clock))

    def _wait(self, order: Order, since: int) -> None:
        self._waiting[order.intervals][order.buys].add(order)
        self._waiting_since[order] = since

    def _take_out(self, order: Order) -> None:
        if self.orders.pop(order.id, None) is not None:
            self._unlist(order)

    def _unlist(self, order: Order) -> None:
        self._books[order.product][order.buys].remove(order)
        if order.condition is _AON:
            sales, purchases = sides = self._waiting[order.intervals]
            sides[order.buys].remove(order)
            del self._waiting_since[order]
            if not sales.ranks and not purchases.ranks:
                del self._waiting[order.intervals]

    def _remove(self, order: Order, cause: Cause, own_order: Order | None = None) -> None:
        self._take_out(order)
        self.removals.append(Removal(order, cause, own_order))

    def _stop_self_trade(self, order: Order, own_order: Order) -> None:
        self._remove(order, Cause.SELF_TRADE, own_order)
        if own_order.price == order.price and order.condition is not _FOK:
            self._remove(own_order, Cause.SELF_TRADE, order)

    def _match(self, order: Order, interval: int, wanted: int) -> Match:
        side = self._books[interval][not order.buys]
        return match(order, wanted, side, self._limits, interval in self.balancing)

    def _record(self, order: Order, other: Order, interval: int, quantity: int) -> None:
        buy, sell = (order, other) if order.buys else (other, order)
        self.trades.append(Trade(buy, sell, interval, other.price, quantity, order.buys))

    def _execute(self, order: Order, interval: int, found: Match) -> None:
        for other, quantity in found.fills:
            self._record(order, other, interval, quantity)
            other.quantity -= quantity
            other.shown -= quantity
            if not other.shown:
                self._take_out(other)
                if other.quantity:
                    other.price = self._limits.next_peak(other, other.price, other.price)
                    other.shown = min(other.peak, other.quantity)
                    self._rest(other)

    def _enter_limit(self, order: Order) -> None:
        """An iceberg enters peak by peak."""
        while order.quantity:
            order.shown = min(order.peak, order.quantity) if order.peak else order.quantity
            found = self._match(order, order.interval, order.shown)
            self._execute(order, order.interval, found)
            order.quantity -= order.shown - found.unfilled
            order.shown = found.unfilled
            if found.own_order:
                return self._stop_self_trade(order, found.own_order)
            if found.unfilled:
                return self._rest(order)
            if order.quantity:
                order.price = self._limits.next_peak(order, order.price, self.trades[-1].price)
        return None

    def _enter_immediate(self, order: Order) -> None:
        """A sweep fills each of its intervals as far as it can."""
        wanted, unfilled, own_orders = order.quantity, 0, []
        for interval in order.intervals:
            found = self._match(order, interval, wanted)
            self._execute(order, interval, found)
            unfilled = max(unfilled, found.unfilled)
            if found.own_order:
                own_orders.append(found.own_order)
        order.quantity = unfilled
        for own_order in own_orders:
            self._stop_self_trade(order, own_order)
        if unfilled and not own_orders:
            self._remove(order, Cause.NOT_IMMEDIATE)

    def _fill_by_block(self, block: Order) -> bool:
        needs_tso = not block.balancing and not self.balancing.isdisjoint(block.intervals)
        for other in self._books[block.product][not block.buys].within(block.price):
            if other.member == block.member:
                self._stop_self_trade(block, other)
                return True
            if other.quantity == block.quantity and (other.balancing or not needs_tso):
                for interval in block.intervals:
                    self._record(block, other, interval, block.quantity)
                self._take_out(other)
                block.quantity = other.quantity = 0
                return True
        return False

    def _fill_whole(self, order: Order) -> bool:
        """Whether the order is done with: filled in all its intervals, or stopped."""
        if order.length > 1 and order.id not in self.orders and self._fill_by_block(order):
            return True
        matches = [self._match(order, interval, order.quantity) for interval in order.intervals]
        if own_order := next((found.own_order for found in matches if found.own_order), None):
            self._stop_self_trade(order, own_order)
            return True
        if any(found.unfilled for found in matches):
            return False
        self._take_out(order)
        for interval, found in zip(order.intervals, matches, strict=True):
            self._execute(order, interval, found)
        order.quantity = 0
        return True

    def _crossing(self) -> Iterator[Order]:
        """The waiting orders that reach the other side in at least one of their intervals."""
        for sides in list(self._waiting.values()):  # a stored book reads more on the way
            for buys, waiting in zip((False, True), sides, strict=True):
                intervals = next(iter(waiting)).intervals if waiting.ranks else ()
                if not self.paused.isdisjoint(intervals):
                    continue
                others = [self._books[interval][not buys] for interval in intervals]
                if best := [side.ranks[-1] for side in others if side.ranks]:
                    yield from waiting.within(max(best) * -waiting.sign)

    def try_waiting(self) -> None:
        """Purchases first, each side by priority. One that trades can free any other."""

        def priority(order: Order) -> tuple[bool, int, int]:
            return (
                not order.buys,
                -order.price if order.buys else order.price,
                self._waiting_since[order],
            )

        while any(map(self._fill_whole, sorted(self._crossing(), key=priority))):
            pass
