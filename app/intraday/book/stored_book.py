"""The engine's book, reading from the database only the orders that it reaches.

It lives for one transaction, under the day's lock, and writes nothing: see `journal`.
"""

from bisect import bisect_left, insort
from collections.abc import Hashable, Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from itertools import count, islice, product, takewhile
from typing import Any, cast
from uuid import UUID

from sqlalchemy import Select, bindparam, select, tuple_

from app.exchange.market.models import OrderType
from app.intraday import models
from app.intraday.engine.book import Book
from app.intraday.engine.orders import Condition, Order, PriceLimits
from app.intraday.engine.side import Side
from app.intraday.models import IN_BOOK, WAITING
from app.runtime.transaction import Transaction

Row = dict[str, Any]  # of `models.Order`

ORDERS = models.Order.metadata.tables["intraday_order"]
FIRST_PAGE = 4
_LATEST = 2**62  # what this transaction places comes after all that is stored

_c = ORDERS.c
_OF_DAY = select(ORDERS).where(_c.day == bindparam("day"))
_OF_SIDE = _OF_DAY.where(_c.buys == bindparam("buys"))
_PAGE = (
    _OF_SIDE.where(IN_BOOK, _c.interval == bindparam("interval"), _c.length == bindparam("length"))
    .where(tuple_(_c.rank, _c.entry) > tuple_(bindparam("rank"), bindparam("entry")))
    .order_by(_c.rank, _c.entry)
    .limit(bindparam("size"))
)
_ANY_WAITING = _OF_DAY.where(WAITING, _c.buys.in_([False, True])).limit(1)
_CROSSING = _OF_SIDE.where(
    WAITING,
    _c.rank <= bindparam("rank"),
    _c.interval <= bindparam("interval"),
    _c.interval + _c.length > bindparam("interval"),
)


def rank_of(buys: bool, price: int) -> int:
    return -price if buys else price


def for_engine(row: Mapping[str, Any]) -> Order:
    kind = row["type"]
    return Order(
        str(row["id"]),
        str(row["company_id"]),
        row["buys"],
        row["price_cents"],
        row["tenths"],
        Condition.NONE if kind is OrderType.ICEBERG else Condition(kind.value),
        row["interval"],
        row["length"],
        row["peak_tenths"],
        row["step_cents"],
        row["balancing"],
        row["shown_tenths"],
    )


class _StoredSide(Side):
    """Holds every order up to `_read_to`, and any others that were named or placed."""

    def __init__(self, book: "StoredBook", intervals: range, *, buys: bool) -> None:
        self.sign = 1 if buys else -1
        self._book = book
        self._which = {"interval": intervals.start, "length": len(intervals), "buys": buys}
        self._queue: list[tuple[tuple[int, int], Order]] = []
        self._places: dict[Order, tuple[int, int]] = {}
        self._read_to: tuple[int, int] | None = (-(2**31), 0)  # None: all is read
        self._size = FIRST_PAGE

    @property
    def ranks(self) -> list[int]:  # type: ignore[override]
        """Only the best, which is all that the book asks of them."""
        return [order.price * self.sign for order in islice(self, 1)]

    def put(self, order: Order, time: int) -> None:
        self._places[order] = rank_of(order.buys, order.price), time
        insort(self._queue, (self._places[order], order))

    def add(self, order: Order) -> None:
        self.put(order, self._book.note_placed(order))

    def remove(self, order: Order) -> None:
        del self._queue[bisect_left(self._queue, (self._places.pop(order),))]

    def within(self, price: int) -> Iterator[Order]:
        return takewhile(lambda order: order.price * self.sign >= price * self.sign, self)

    def __iter__(self) -> Iterator[Order]:
        for n in count():
            while self._read_to and (n == len(self._queue) or self._queue[n][0] > self._read_to):
                self._read_page(*self._read_to)
            if n == len(self._queue):
                return
            yield self._queue[n][1]

    def _read_page(self, rank: int, entry: int) -> None:
        rows = self._book.read(_PAGE, rank=rank, entry=entry, size=self._size, **self._which)
        self._read_to = (rows[-1]["rank"], rows[-1]["entry"]) if len(rows) == self._size else None
        self._size *= 4


class _StoredSides(dict[Hashable, tuple[Side, Side]]):
    def __init__(self, book: "StoredBook") -> None:
        self._book = book

    def __missing__(self, key: int | range) -> tuple[Side, Side]:
        intervals = key if isinstance(key, range) else range(key, key + 1)
        sales, purchases = (_StoredSide(self._book, intervals, buys=b) for b in (False, True))
        self[key] = sales, purchases
        return self[key]


class StoredBook(Book):
    """`rows` are the orders met so far, and `known` the same as the engine has them.

    `changed` and `placed` tell of one instruction, and are emptied with `trades` and `removals`.
    """

    def __init__(self, tx: Transaction, day: date, limits: PriceLimits) -> None:
        super().__init__(limits)
        self.rows: dict[Hashable, Row] = {}
        self.known: dict[Hashable, Order] = {}
        self.changed: set[int] = set()  # intervals
        self.placed: dict[Order, int] = {}
        self._tx, self._day = tx, day
        self._books, self._clock = _StoredSides(self), count(_LATEST)
        self._waiting_read_to: dict[tuple[int, bool], int] = {}

    def read(self, query: Select[Any], **values: object) -> list[Row]:
        found = self._tx.session.connection().execute(query, {"day": self._day, **values})
        rows = [dict(row) for row in found.mappings()]
        for row in rows:
            if str(row["id"]) not in self.rows:  # or else the book's own state is the newer
                self._adopt(dict(row))
        return rows

    def read_where(self, *conditions: Any) -> list[str]:
        return [str(row["id"]) for row in self.read(_OF_DAY.where(*conditions))]

    def read_named(self, order_ids: Iterable[UUID]) -> None:
        if missing := [key for key in order_ids if str(key) not in self.rows]:
            self.read_where(_c.id.in_(missing))

    def _adopt(self, row: Row) -> None:
        order = for_engine(row)
        self.rows[order.id], self.known[order.id] = row, order
        if order.shown:
            self.orders[order.id] = order
            side = self._books[order.product][order.buys]
            cast(_StoredSide, side).put(order, row["entry"])
            if order.condition is Condition.AON:
                self._wait(order, row["entry"])

    def submit(self, order: Order) -> None:
        self.known[order.id] = order
        super().submit(order)

    def note_placed(self, order: Order) -> int:
        self.placed[order] = next(self._clock)
        return self.placed[order]

    def forget_instruction(self) -> None:
        for news in (self.trades, self.removals, self.changed, self.placed):
            news.clear()

    @cached_property
    def _any_waiting(self) -> bool:
        return bool(self.read(_ANY_WAITING))

    def _crossing(self) -> Iterator[Order]:
        """A waiting order could not trade before, so it can now only if its intervals changed."""
        if self._any_waiting:
            self.changed.update(trade.interval for trade in self.trades)
            self.changed.update(n for gone in self.removals for n in gone.order.intervals)
            for interval, buys in product(sorted(self.changed), (False, True)):
                for best in islice(self._books[interval][not buys], 1):
                    self._read_waiting(interval, buys, rank_of(buys, best.price))
        return super()._crossing()

    def _read_waiting(self, interval: int, buys: bool, rank: int) -> None:
        if rank > self._waiting_read_to.get((interval, buys), -_LATEST):
            self._waiting_read_to[interval, buys] = rank
            self.read(_CROSSING, interval=interval, buys=buys, rank=rank)
