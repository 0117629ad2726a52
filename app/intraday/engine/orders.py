"""Orders, and what becomes of them."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Condition(Enum):
    NONE = "limit"
    IOC = "ioc"  # immediate or cancel; on a block, a market sweep
    FOK = "fok"  # fill or kill
    AON = "aon"  # all or none, which every other block is


@dataclass(slots=True, eq=False)
class Order:
    """An order in whole units. The book keeps this very object, and changes it as it trades."""

    id: Hashable
    member: Hashable
    buys: bool
    price: int
    quantity: int  # what is left of it, an iceberg's hidden part included
    condition: Condition = Condition.NONE
    interval: int = 0
    length: int = 1  # a block covers this many intervals from `interval`
    peak: int = 0  # of an iceberg
    step: int = 0  # by which each new peak moves away from the market
    balancing: bool = False  # the TSO's
    shown: int = 0  # set by the book

    @property
    def intervals(self) -> range:
        return range(self.interval, self.interval + self.length)

    @property
    def rank(self) -> int:
        """The price, signed so that the best is lowest. Two ranks cross if their sum is <= 0."""
        return -self.price if self.buys else self.price

    @property
    def product(self) -> int | range:
        """The key of the book that the order stands in: its interval, or a block's intervals."""
        return self.interval if self.length == 1 else self.intervals


class PriceLimits(NamedTuple):
    lowest: int
    highest: int

    def next_peak(self, iceberg: Order, price: int, traded_at: int) -> int:
        """The price of the peak after one that stood at `price` (OPS 14)."""
        if not iceberg.step:
            return price
        moved = traded_at - iceberg.step if iceberg.buys else traded_at + iceberg.step
        return min(max(moved, self.lowest), self.highest)


class Trade(NamedTuple):
    buy: Order
    sell: Order
    interval: int
    price: int
    quantity: int
    buyer_took: bool  # whether the purchase was the incoming order


class Cause(Enum):
    """Why the book, and not its owner, took an order out."""

    NOT_IMMEDIATE = "not-immediate"  # what was left of an IOC order, or a whole FOK order
    SELF_TRADE = "self-trade"
    EXPIRED = "expired"
    TOO_MANY_TRADES = "too-many-trades"  # a waiting order, and only under an `Allowance`


@dataclass(slots=True)
class Allowance:
    """A bound on the trades of waiting orders, which keeps one change from setting off too many."""

    of_one_order: int  # a waiting order that needs more is removed
    left: int  # once the next order needs more, it and all others wait for a new allowance


class Removal(NamedTuple):
    order: Order
    cause: Cause
    own_order: Order | None = None  # in a self-trade, the other of the two
