"""The engine's book, reading from the database only the orders that it reaches.

It lives for one transaction, under the day's lock, and writes nothing: see `journal`.
"""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import count, islice, takewhile
from typing import Any, NamedTuple, cast
from uuid import UUID

from sqlalchemy import Select

from app.core.i18n import _
from app.core.refusal import Refusal
from app.exchange.market.models import OrderType
from app.intraday.book import queries
from app.intraday.engine.book import Book
from app.intraday.engine.matching import Match
from app.intraday.engine.orders import Condition, Order, PriceLimits
from app.intraday.engine.side import Side
from app.intraday.engine.volume import Volume
from app.intraday.engine.waiting import SideKey
from app.intraday.models import WAITING
from app.runtime.transaction import Transaction

Row = dict[str, Any]  # of `models.Order`

FIRST_PAGE = 4
MAX_TRADES = 2500  # the day's other orders wait while they are stored
_LATEST = 2**62  # what this transaction places comes after all that is stored
_COLUMNS = queries.ORDERS.c.keys()


@dataclass
class Budget:
    """How many more trades one transaction may make, on all its days together."""

    own: int  # by the orders that it enters or changes
    waiting: int  # by the waiting orders that it sets off

    @classmethod
    def full(cls) -> "Budget":
        return cls(MAX_TRADES, MAX_TRADES)

    def spend_own(self, trades: int) -> None:
        self.own -= trades
        if self.own < 0:
            message = _(
                "Nothing was done: this would make more than %(most)s trades at once. "
                "Send it in smaller parts.",
                most=MAX_TRADES,
            )
            raise Refusal(message)


class _Place(NamedTuple):
    rank: int
    time: int


class _Queued(NamedTuple):
    place: _Place
    order: Order


def _condition(kind: OrderType) -> Condition:
    return Condition.NONE if kind is OrderType.ICEBERG else Condition(kind.value)


def for_engine(row: Mapping[str, Any]) -> Order:
    return Order(
        str(row["id"]),
        str(row["company_id"]),
        row["buys"],
        row["price_cents"],
        row["tenths"],
        _condition(row["type"]),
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
        self._queue: list[_Queued] = []
        self._places: dict[Order, _Place] = {}
        self._read_to: _Place | None = _Place(-(2**31), 0)  # None: all is read
        self._size = FIRST_PAGE

    @property
    def prices(self) -> list[int]:  # type: ignore[override]
        """The best price alone, since the book looks at no other."""
        return [order.price * self.sign for order in islice(self, 1)]

    def put(self, order: Order, time: int) -> None:
        self._places[order] = _Place(order.rank, time)
        insort(self._queue, _Queued(self._places[order], order))

    def add(self, order: Order) -> None:
        self.put(order, self._book.note_placed(order))

    def remove(self, order: Order) -> None:
        del self._queue[bisect_left(self._queue, (self._places.pop(order),))]

    def within(self, limit: int) -> Iterator[Order]:
        return takewhile(lambda order: order.price * self.sign >= limit * self.sign, self)

    def __iter__(self) -> Iterator[Order]:
        for n in count():
            while self._read_to and (n == len(self._queue) or self._queue[n].place > self._read_to):
                self._read_page(*self._read_to)
            if n == len(self._queue):
                return
            yield self._queue[n].order

    def _read_page(self, rank: int, entry: int) -> None:
        rows = self._book.read_page(rank=rank, entry=entry, size=self._size, **self._which)
        last = rows[-1] if len(rows) == self._size else None
        self._read_to = _Place(last["rank"], last["entry"]) if last else None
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

    `placed` tells of one instruction, and is emptied with `trades` and `removals`. The database
    holds the book as it was before this transaction, so a row that is known is never read anew.
    """

    def __init__(self, tx: Transaction, day: date, limits: PriceLimits, budget: Budget) -> None:
        super().__init__(limits)
        self.rows: dict[Hashable, Row] = {}
        self.known: dict[Hashable, Order] = {}
        self.placed: dict[Order, int] = {}
        self._tx, self._day, self._budget = tx, day, budget
        self._books, self._clock = _StoredSides(self), count(_LATEST)
        self._counting, self._retrying = True, False
        # A volume holds this transaction's changes. The stored orders are added on first use.
        self._volumes_read: set[SideKey] = set()
        self._best_waiting: dict[SideKey, int | None] = {}
        self._waiting_reads: Counter[SideKey] = Counter()

    def _run(self, query: Select[*tuple[Any, ...]], **values: object) -> list[Mapping[Any, Any]]:
        found = self._tx.session.connection().execute(query, {"day": self._day, **values})
        return [*found.mappings()]

    def read(self, query: Select[*tuple[Any, ...]], **values: object) -> list[str]:
        """Make the orders of a query known, and give their identifiers."""
        return [self._adopt(row) for row in self._run(query, **values)]

    def read_where(self, *conditions: Any) -> list[str]:
        return self.read(queries.OF_DAY.where(*conditions))

    def read_named(self, order_ids: Iterable[UUID]) -> None:
        if missing := [key for key in order_ids if str(key) not in self.rows]:
            self.read(queries.NAMED, ids=missing)

    def read_page(self, *, interval: int, **values: object) -> list[Mapping[str, Any]]:
        found = self._run(queries.PAGE, interval=interval, **values)
        self._note_best_waiting(interval, found[0])
        rows = [row for row in found if row["id"]]
        for row in rows:
            self._adopt(row)
        return rows

    def _adopt(self, row: Mapping[str, Any]) -> str:
        if (key := str(row["id"])) not in self.rows:
            order = self.known[key] = for_engine(row)
            self.rows[key] = {name: row[name] for name in _COLUMNS}
            if order.shown:
                self.orders[key] = order
                cast(_StoredSide, self._books[order.product][order.buys]).put(order, row["entry"])
                if order.condition is Condition.AON:
                    self._waiting.add(order, row["entry"], order.interval)
        return key

    def submit(self, order: Order) -> None:
        self.known[order.id] = order
        super().submit(order)

    def note_placed(self, order: Order) -> int:
        self.placed[order] = next(self._clock)
        return self.placed[order]

    def forget_instruction(self) -> None:
        for news in (self.trades, self.removals, self.placed):
            news.clear()

    def wake_all(self) -> None:
        """Have the next instruction try every waiting order, whatever it changes."""
        self._wake(self.read_where(WAITING))

    def _wake(self, order_ids: Iterable[str]) -> None:
        self._waiting.make_due(*filter(None, map(self.orders.get, order_ids)))

    def _note_restrictions(self) -> None:
        """Do nothing: this book cannot know the earlier ones, so its journal calls `wake_all`."""

    def _retry(self, order: Order) -> None:
        self._retrying = True
        super()._retry(order)
        self._retrying = False

    def _execute(self, order: Order, interval: int, found: Match) -> None:
        if not self._retrying:
            self._budget.spend_own(len(found.fills))
        super()._execute(order, interval, found)

    def _count(self, order: Order, times: int) -> None:
        self._volumes.setdefault(SideKey(order.interval, order.buys), Volume())
        super()._count(order, times)

    def _volume(self, side: SideKey) -> Volume:
        volume = self._volumes.setdefault(side, Volume())
        if side not in self._volumes_read:
            self._volumes_read.add(side)
            for row in self._run(queries.VOLUME, length=1, **side._asdict()):
                terms = row["price_cents"], row["tenths"], _condition(row["type"])
                alike = Order("", str(row["company_id"]), side.buys, *terms)
                alike.balancing = row["balancing"]
                volume.count(alike, row["orders"])
        return volume

    def _note_best_waiting(self, interval: int, row: Mapping[str, Any]) -> None:
        self._best_waiting[SideKey(interval, False)] = row["waiting_sale"]
        self._best_waiting[SideKey(interval, True)] = row["waiting_purchase"]

    def _note_change(self, side: SideKey, rank: int) -> None:
        """Read the stored waiting orders that the change could let fill.

        The first time, the database picks them. A batch that goes on changing the side reads the
        rest once, and from then on the engine has them all.
        """
        waiting = side.opposite
        if waiting not in self._best_waiting:
            (row,) = self._run(queries.BEST_WAITING, interval=side.interval)
            self._note_best_waiting(side.interval, row)
        best = self._best_waiting[waiting]
        if best is not None and best <= -rank:
            self._waiting_reads[waiting] += 1
            if self._waiting_reads[waiting] == 1:
                volume = self._volume(side)
                members = [UUID(str(member)) for member in volume.members(best)]
                chance = {"rank": -rank, "tenths": volume.total(best), "members": members}
                self._wake(self.read(queries.WAITING_WITH_A_CHANCE, **waiting._asdict(), **chance))
            elif self._waiting_reads[waiting] == 2:
                self._wake(self.read(queries.WAITING_IN, **waiting._asdict()))
        super()._note_change(side, rank)
