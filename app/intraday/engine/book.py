"""Continuous matching for the intervals of one delivery day (OPS 10 to 15)."""

from collections.abc import Hashable
from itertools import count
from typing import NamedTuple

from app.intraday.engine.matching import Match, match
from app.intraday.engine.orders import (
    Allowance,
    Cause,
    Condition,
    Order,
    PriceLimits,
    Removal,
    Trade,
)
from app.intraday.engine.side import Side
from app.intraday.engine.volume import Volume
from app.intraday.engine.waiting import SideKey, Waiting

_NONE, _IOC, _FOK, _AON = Condition


class _Sides(dict[Hashable, tuple[Side, Side]]):
    """Each product's sales and purchases, in that order, so that an order's `buys` is its index."""

    def __missing__(self, key: Hashable) -> tuple[Side, Side]:
        self[key] = Side(buys=False), Side(buys=True)
        return self[key]


class _Trial(NamedTuple):
    """What an all-or-none order would meet in its intervals."""

    matches: list[Match]  # one for each interval, or none if the volumes alone rule it out
    short: list[int]  # intervals in which it cannot fill
    near_own: list[int]  # intervals in which it reaches an order of its own member

    @property
    def own_order(self) -> Order | None:
        return next((found.own_order for found in self.matches if found.own_order), None)

    @property
    def ends_order(self) -> bool:
        return not self.short or self.own_order is not None


class Book:
    """The orders of one delivery day. Each call adds what it caused to `trades` and `removals`."""

    def __init__(self, limits: PriceLimits) -> None:
        self.trades: list[Trade] = []
        self.removals: list[Removal] = []
        self.orders: dict[Hashable, Order] = {}
        self.balancing: set[int] = set()  # the intervals that are in their balancing phase
        self.paused: set[int] = set()  # in these, no waiting order is tried again
        self.allowance: Allowance | None = None
        self.has_backlog = False  # waiting orders are still to be tried, for lack of allowance
        self._limits = limits
        self._books: dict[Hashable, tuple[Side, Side]] = _Sides()  # by each order's `product`
        self._clock = count()
        self._waiting = Waiting()
        self._restrictions: tuple[set[int], set[int]] = set(), set()  # at the last retry
        # Changes are counted from the first all-or-none order on, so a plain book pays nothing.
        self._counting = False
        self._volumes: dict[SideKey, Volume] = {}
        self._changed: dict[SideKey, int] = {}  # the best rank that changed since the last retry

    def submit(self, order: Order) -> None:
        """Match a new order. What is left of it rests, if its condition allows."""
        if order.quantity <= 0 or order.id in self.orders:
            raise ValueError("An order needs a quantity, and an identifier of its own")
        if order.condition is _NONE and order.length == 1:
            sides = self._books[order.interval]
            opposite = sides[not order.buys]
            prices = opposite.prices
            if order.peak or (prices and prices[-1] >= order.price * opposite.sign):
                self._enter_limit(order)
            elif self._counting:
                self._rest(order)
            else:  # most orders only join the book, so they take the shortest way
                order.shown = order.quantity
                self.orders[order.id] = order
                sides[order.buys].add(order)
                return
        elif order.peak or (order.length > 1 and order.condition not in (_IOC, _AON)):
            raise ValueError("An iceberg has no condition, and a block is all-or-none or a sweep")
        elif order.condition is _IOC:
            self._enter_immediate(order)
        elif order.length == 1 or not self._fill_by_block(order):
            self._enter_whole(order)
        if self._counting:
            self.try_waiting()

    def cancel(self, order_id: Hashable) -> None:
        """Take an order out. Nothing happens if it has already left the book."""
        order = self.orders.pop(order_id, None)
        if order is None:
            return
        if self._counting:
            self._unlist(order)
            self.try_waiting()
        else:
            self._books[order.interval][order.buys].remove(order)

    def change(self, order_id: Hashable, price: int, quantity: int) -> None:
        """Give an order a new price or quantity. Only a reduction keeps its place in time."""
        if quantity <= 0:
            raise ValueError("An order needs a quantity")
        order = self.orders[order_id]
        if price == order.price and quantity <= order.quantity:
            self._reduce(order, quantity)
        else:
            self._take_out(order)
            order.price, order.quantity = price, quantity
            self.submit(order)

    def expire(self, *order_ids: Hashable) -> None:
        """Remove orders all at once, so that none of them trades because another has gone."""
        for order in filter(None, map(self.orders.get, order_ids)):
            self._remove(order, Cause.EXPIRED)
        self.try_waiting()

    def close(self, interval: int) -> None:
        """Begin an interval's balancing phase, which expires its orders."""
        self.balancing.add(interval)
        self.expire(*(order.id for order in self.orders.values() if interval in order.intervals))

    def depth(self, interval: int, *, buys: bool) -> list[tuple[int, int]]:
        """Prices and quantities in priority, as members see them."""
        return [(order.price, order.shown) for order in self._books[interval][buys]]

    def _volume(self, side: SideKey) -> Volume:
        if side not in self._volumes:
            self._counting, self._volumes[side] = True, Volume()
            for order in self._books[side.interval][side.buys]:
                self._volumes[side].count(order, 1)
        return self._volumes[side]

    def _count(self, order: Order, times: int) -> None:
        """Note that a resting order joins (1) or leaves (-1) its side. Blocks fill no others."""
        if order.length == 1:
            side = SideKey(order.interval, order.buys)
            self._changed[side] = min(self._changed.get(side, order.rank), order.rank)
            if volume := self._volumes.get(side):
                volume.count(order, times)

    def _rest(self, order: Order) -> None:
        if not order.peak:
            order.shown = order.quantity
        self.orders[order.id] = order
        self._books[order.product][order.buys].add(order)
        if self._counting and order.length == 1:
            self._count(order, 1)
            self._waiting.note_arrival(order)

    def _reduce(self, order: Order, quantity: int) -> None:
        since = self._waiting.remove(order) if order.condition is _AON else None
        self._count(order, -1)
        order.quantity, order.shown = quantity, min(order.shown, quantity)
        self._count(order, 1)
        if since is not None:
            self._waiting.add(order, since, order.interval)
            self._waiting.make_due(order)
        if self._counting:
            self.try_waiting()

    def _take_out(self, order: Order) -> None:
        if self.orders.pop(order.id, None) is not None:
            self._unlist(order)

    def _unlist(self, order: Order) -> None:
        self._books[order.product][order.buys].remove(order)
        if self._counting:
            self._count(order, -1)
            if order in self._waiting.turns:
                self._waiting.remove(order)

    def _remove(self, order: Order, cause: Cause, own_order: Order | None = None) -> None:
        self._take_out(order)
        self.removals.append(Removal(order, cause, own_order))

    def _stop_self_trade(self, order: Order, own_order: Order) -> None:
        self._remove(order, Cause.SELF_TRADE, own_order)
        if own_order.price == order.price and order.condition is not _FOK:
            self._remove(own_order, Cause.SELF_TRADE, order)

    def _match(self, order: Order, interval: int, wanted: int) -> Match:
        side = self._books[interval][not order.buys]
        # Rather than walk past waiting orders that are too large, ask whether there is any other.
        first = next(side.within(order.price), None) if self._counting else None
        if first and first.condition is _AON and first.quantity > wanted:
            volume = self._volume(SideKey(interval, not order.buys))
            if volume.has_nothing_for(order, wanted):
                return Match((), wanted, None)
        return match(order, wanted, side, self._limits, interval in self.balancing)

    def _record(self, order: Order, other: Order, interval: int, quantity: int) -> None:
        buy, sell = (order, other) if order.buys else (other, order)
        self.trades.append(Trade(buy, sell, interval, other.price, quantity, order.buys))

    def _execute(self, order: Order, interval: int, found: Match) -> None:
        for other, quantity in found.fills:
            self._record(order, other, interval, quantity)
            used_up = quantity == other.shown
            if used_up:
                self._take_out(other)
            elif self._counting:
                self._count(other, -1)
            other.quantity -= quantity
            other.shown -= quantity
            if used_up and other.quantity:
                other.price = self._limits.next_peak(other, other.price, other.price)
                other.shown = min(other.peak, other.quantity)
                self._rest(other)
            elif not used_up and self._counting:
                self._count(other, 1)

    def _enter_limit(self, order: Order) -> None:
        """Match a limit order, or an iceberg peak by peak, and rest what is left."""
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
        """Fill each of the order's intervals as far as it can be, and drop the rest."""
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
        """Meet a block of the same intervals, and tell whether that has ended this one."""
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

    def _try_whole(self, order: Order) -> _Trial:
        """Look at the volumes first, and at single orders only if those leave a chance."""
        short, near_own = [], []
        for number in order.intervals:
            volume = self._volume(SideKey(number, not order.buys))
            if not volume.could_fill(order, balancing=number in self.balancing):
                short.append(number)
            if volume.has_order_of(order.member, order.rank):
                near_own.append(number)
        if short and not near_own:
            return _Trial([], short, near_own)
        matches = {number: self._match(order, number, order.quantity) for number in order.intervals}
        short = [number for number, found in matches.items() if found.unfilled]
        return _Trial([*matches.values()], short, near_own)

    def _end_whole(self, order: Order, trial: _Trial) -> None:
        """Fill an order in all its intervals, or stop it at its member's own."""
        if own_order := trial.own_order:
            return self._stop_self_trade(order, own_order)
        self._take_out(order)
        for interval, found in zip(order.intervals, trial.matches, strict=True):
            self._execute(order, interval, found)
        order.quantity = 0
        return None

    def _enter_whole(self, order: Order) -> None:
        trial = self._try_whole(order)
        if trial.ends_order:
            self._end_whole(order, trial)
        elif order.condition is _FOK:
            self.removals.append(Removal(order, Cause.NOT_IMMEDIATE))
        else:
            self._rest(order)
            self._waiting.add(order, next(self._clock), trial.short[0])
            self._waiting.wait_on(order, trial.short, trial.near_own)

    def _note_change(self, side: SideKey, rank: int) -> None:
        self._waiting.note_change(side, rank, self._volume)

    def _first_due(self) -> Order | None:
        while self._changed:
            self._note_change(*self._changed.popitem())
        return self._waiting.first_due()

    def _retry(self, order: Order) -> None:
        if self.allowance and not self.allowance.left:
            self.has_backlog = True
            return None
        if paused := sorted(self.paused.intersection(order.intervals)):
            return self._waiting.wait_on(order, paused)
        trial = self._try_whole(order)
        if not trial.ends_order:
            return self._waiting.wait_on(order, trial.short, trial.near_own)
        if allowance := self.allowance:
            fills = sum(len(found.fills) for found in trial.matches)
            if (cost := min(fills, allowance.of_one_order)) > allowance.left:
                self.has_backlog, allowance.left = True, 0
                return None
            allowance.left -= cost
            if fills > cost and not trial.own_order:
                return self._remove(order, Cause.TOO_MANY_TRADES)
        return self._end_whole(order, trial)

    def _note_restrictions(self) -> None:
        """Make every waiting order due if a pause or a balancing phase has begun or ended."""
        if self._restrictions != (self.balancing, self.paused):
            self._restrictions = set(self.balancing), set(self.paused)
            self._waiting.make_due(*self._waiting.turns)

    def try_waiting(self) -> None:
        """Let the waiting orders trade that can: purchases first, each side by price and time.

        One that trades can free any other, so the choice is made anew after each.
        """
        self._note_restrictions()
        self.has_backlog = False
        while not self.has_backlog and (order := self._first_due()):
            self._retry(order)
