"""A slow book that is plainly right: one list, sorted anew for every fill; trials run on a copy."""

from copy import deepcopy
from types import SimpleNamespace


class Reference:
    def __init__(self, lowest, highest):
        self.limits, self.resting, self.trades, self.time, self.closed = (
            (lowest, highest),
            [],
            [],
            0,
            set(),
        )

    def _stamp(self, order):
        self.time += 1
        order.time = self.time

    def _drop(self, *orders):
        self.resting = [each for each in self.resting if each.id not in [o.id for o in orders]]

    def _reached(self, order, intervals):
        """In priority. An order for one interval is a limit order; any other is a block."""
        sign = 1 if order.buys else -1
        others = [o for o in self.resting if o.buys != order.buys and o.intervals == intervals]
        crossing = [o for o in others if o.price * sign <= order.price * sign]
        return sorted(crossing, key=lambda o: (o.price * sign, o.time))

    def _allowed(self, order, other):
        return order.balancing or other.balancing or not self.closed & set(other.intervals)

    def _trade(self, order, other, interval, quantity):
        pair = (order.id, other.id) if order.buys else (other.id, order.id)
        self.trades.append((*pair, interval, other.price, quantity))

    def _new_peak(self, order, traded_at):
        if order.step:
            price = traded_at + (-order.step if order.buys else order.step)
            order.price = min(max(price, self.limits[0]), self.limits[1])
        order.shown = min(order.peak or order.quantity, order.quantity)
        self._stamp(order)

    def _take(self, order, interval, wanted):
        """What stays unfilled, and the member's own order if one was reached."""
        passed = set()
        while wanted:
            other = next((o for o in self._reached(order, [interval]) if o.id not in passed), None)
            if other is None or other.member == order.member:
                return wanted, other
            if not self._allowed(order, other) or (other.kind == "aon" and other.quantity > wanted):
                passed.add(other.id)
                continue
            quantity = min(wanted, other.shown)
            self._trade(order, other, interval, quantity)
            wanted, other.quantity, other.shown = (
                n - quantity for n in (wanted, other.quantity, other.shown)
            )
            if not other.quantity:
                self._drop(other)
            elif not other.shown:
                self._new_peak(other, other.price)
        return 0, None

    def _self_trade(self, order, own):
        self._drop(order)
        if own.price == order.price and order.kind != "fok":
            self._drop(own)

    def _whole(self, order):
        trial = deepcopy(self)
        outcomes = [trial._take(order, interval, order.quantity) for interval in order.intervals]
        if owns := [own for _left, own in outcomes if own]:
            self._self_trade(order, owns[0])
            return True
        if any(left for left, _own in outcomes):
            return False
        vars(self).update(vars(trial))
        self._drop(order)
        return True

    def _block_against_block(self, order):
        for other in self._reached(order, order.intervals):
            if other.member == order.member:
                self._self_trade(order, other)
                return True
            if other.quantity == order.quantity and self._allowed(order, other):
                for interval in order.intervals:
                    self._trade(order, other, interval, order.quantity)
                self._drop(other)
                return True
        return False

    def _limit(self, order):
        while order.quantity:
            left, own = self._take(order, order.intervals[0], order.shown)
            order.quantity, order.shown = order.quantity - (order.shown - left), left
            if own:
                return self._self_trade(order, own)
            if left:
                self._stamp(order)
                return self.resting.append(order)
            self._new_peak(order, self.trades[-1][3])
        return None

    def _retry(self):
        waiting = [order for order in self.resting if order.kind == "aon"]
        waiting.sort(key=lambda o: (not o.buys, -o.price if o.buys else o.price, o.time))
        if any(self._whole(order) for order in waiting):
            self._retry()

    def submit(self, **fields):
        order = SimpleNamespace(**fields)
        order.shown = min(order.peak or order.quantity, order.quantity)
        self._stamp(order)
        if order.kind == "limit":
            self._limit(order)
        elif order.kind == "ioc":
            for _left, own in [self._take(order, n, order.quantity) for n in order.intervals]:
                if own:
                    self._self_trade(order, own)
        else:
            is_block = len(order.intervals) > 1
            done = (is_block and self._block_against_block(order)) or self._whole(order)
            if not done and order.kind == "aon":
                self.resting.append(order)
        self._retry()

    def cancel(self, order_id):
        self._drop(SimpleNamespace(id=order_id))
        self._retry()

    def change(self, order_id, price, quantity):
        (order,) = [each for each in self.resting if each.id == order_id]
        if price == order.price and quantity <= order.quantity:
            order.quantity, order.shown = quantity, min(order.shown, quantity)
            self._retry()
        else:
            self._drop(order)
            self.submit(**vars(order) | {"price": price, "quantity": quantity})

    def close(self, interval):
        self.closed.add(interval)
        self._drop(*(order for order in self.resting if interval in order.intervals))
        self._retry()
