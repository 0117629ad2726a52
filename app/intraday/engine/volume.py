"""Running totals of one side of an interval, which tell without matching what cannot fill."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable
from functools import cached_property
from math import gcd
from typing import NamedTuple

from app.intraday.engine.orders import Condition, Order


class Totals:
    """Sums by a whole-number key, in the order of the keys. A sum of zero has no key."""

    __slots__ = ("_all", "_sums", "keys")

    def __init__(self) -> None:
        self.keys: list[int] = []
        self._sums: list[int] = []
        self._all = 0

    def add(self, key: int, amount: int) -> None:
        place = bisect_left(self.keys, key)
        if place == len(self.keys) or self.keys[place] != key:
            self.keys.insert(place, key)
            self._sums.insert(place, 0)
        self._sums[place] += amount
        self._all += amount
        if not self._sums[place]:
            del self.keys[place], self._sums[place]

    def up_to(self, key: int) -> int:
        end = bisect_right(self.keys, key)
        if end > len(self.keys) // 2:
            return self._all - sum(self._sums[end:])
        return sum(self._sums[:end])


class Lots(NamedTuple):
    """The quantities of a side's all-or-none orders."""

    smallest: int
    divisor: int


class Volume:
    """Orders are counted in and out in any sequence. Ranks are those of `Order.rank`."""

    def __init__(self) -> None:
        self._divisible, self._whole, self._lot_sizes = Totals(), Totals(), Totals()
        self._of_tso = Totals()
        self._of_member: dict[Hashable, Totals] = {}

    def count(self, order: Order, times: int) -> None:
        """Add so many orders like this one, or take them out if `times` is negative."""
        rank, quantity = order.rank, order.quantity * times
        if order.condition is Condition.AON:
            self._whole.add(rank, quantity)
            self._lot_sizes.add(order.quantity, times)
            vars(self).pop("_lots", None)
        else:
            self._divisible.add(rank, quantity)
        if order.balancing:
            self._of_tso.add(rank, quantity)
        own = self._of_member.setdefault(order.member, Totals())
        own.add(rank, times)
        if not own.keys:
            del self._of_member[order.member]

    @cached_property
    def _lots(self) -> Lots:
        sizes = self._lot_sizes.keys
        return Lots(sizes[0], gcd(*sizes))

    def total(self, rank: int) -> int:
        """All that an opposite order of this rank reaches."""
        return self._divisible.up_to(-rank) + self._whole.up_to(-rank)

    def quantities(self, rank: int) -> list[range]:
        """The only quantities that an opposite order of this rank could fill in whole."""
        divisible, whole = self._divisible.up_to(-rank), self._whole.up_to(-rank)
        found = [range(1, divisible + 1)]
        if whole:
            found.append(range(max(self._lots.smallest, divisible + 1), divisible + whole + 1))
        return found

    def could_fill(self, order: Order, *, balancing: bool) -> bool:
        """False only if matching would leave some of the opposite `order` unfilled."""
        reach, wanted = -order.rank, order.quantity
        if balancing and not order.balancing and self._of_tso.up_to(reach) < wanted:
            return False
        divisible = self._divisible.up_to(reach)
        return divisible >= wanted or (
            divisible + self._whole.up_to(reach) >= wanted >= self._lots.smallest
            and wanted % self._lots.divisor <= divisible
        )

    def has_nothing_for(self, order: Order, wanted: int) -> bool:
        """True only if the opposite `order` reaches nothing but others' too large lots."""
        sizes = self._lot_sizes.keys
        return not (
            self._divisible.up_to(-order.rank)
            or (sizes and sizes[0] <= wanted)
            or self.has_order_of(order.member, order.rank)
        )

    def has_order_of(self, member: Hashable, rank: int) -> bool:
        """Whether an opposite order of this rank reaches one of the member's."""
        own = self._of_member.get(member)
        return own is not None and own.keys[0] <= -rank

    def members(self, rank: int) -> list[Hashable]:
        """Those whose orders an opposite order of this rank reaches."""
        return [member for member in self._of_member if self.has_order_of(member, rank)]
