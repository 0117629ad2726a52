"""A file of order events for one interval, in the book's whole units."""

from array import array
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from app.core.exact import decimals_of, to_units
from app.core.refusal import Problem, TooLarge, refuse_any
from app.formats.table import Table
from app.formats.table_reader import Column, read_file, read_pieces
from app.intraday.engine.orders import Condition

ADD, REDUCE, CANCEL = "add", "reduce", "cancel"
RULE = "OPS 11/limit-order"
MAX_ALL_OR_NONE = 50_000  # each takes several times the memory of a limit order

_COLUMNS = (
    *map(Column, ("action", "order", "participant", "side", "quantity")),
    Column("price", unit="EUR/MWh"),
    Column("type", required=False),
)


@dataclass(frozen=True)
class Scale:
    lowest: Decimal
    highest: Decimal
    decimals: int
    unit: str

    def wrong(self, value: Decimal) -> str | None:
        if self.lowest <= value <= self.highest and decimals_of(value) <= self.decimals:
            return None
        step = Decimal(1).scaleb(-self.decimals)
        return f"It is {self.lowest} to {self.highest} {self.unit} in steps of {step}, not {value}."


PRICE = Scale(Decimal("0.1"), Decimal("9999.99"), 2, "EUR/MWh")
QUANTITY = Scale(Decimal("0.1"), Decimal(999), 1, "MW")


class Additions(NamedTuple):
    members: Sequence[str]
    buys: Sequence[bool]
    prices: Sequence[int]
    quantities: Sequence[int]
    conditions: Sequence[Condition]


@dataclass(frozen=True)
class Events:
    """Some of a file's events, as columns, which take less memory than an object for each row.

    `additions` and `reductions` have an item only for each event of their own kind.
    """

    row_numbers: Sequence[int]
    actions: Sequence[str]
    order_ids: Sequence[str]
    additions: Additions
    reductions: Sequence[int]


@dataclass(frozen=True)
class OrderFile:
    name: str
    pieces: Iterable[Events]
    price_decimals: int
    quantity_decimals: int


def _rows_of(table: Table, actions: Sequence[str], wanted: str) -> Table:
    """The rows of one action. Each is read on its own, since a cancellation has no price."""
    chosen = [action == wanted for action in actions]
    cells = {name: list(compress(column, chosen)) for name, column in table.cells.items()}
    numbers = array("i", compress(table.row_numbers, chosen))
    return Table(table.name, numbers, cells, table.usual_decimal_mark)


def _off_scale(
    table: Table, column: str, values: Sequence[Decimal], scale: Scale
) -> Iterator[Problem]:
    wrong = {value: message for value in set(values) if (message := scale.wrong(value))}
    for index, value in enumerate(values if wrong else ()):
        if value in wrong:
            yield table.problem(index, column, wrong[value], RULE)


def _repeated(added: Table, seen: set[str]) -> Iterator[Problem]:
    for index, order_id in enumerate(added.texts("order")):
        if order_id in seen:
            yield added.problem(index, "order", "An earlier order has this identifier.")
        seen.add(order_id)


def _in_units(values: Sequence[Decimal], decimals: int) -> list[int]:
    units = {value: to_units(value, decimals) for value in set(values)}
    return [units[value] for value in values]


class _Read(NamedTuple):
    """A piece of the file, in the units that its own numbers need."""

    events: Events
    price_decimals: int
    quantity_decimals: int

    def in_units_of(self, price_decimals: int, quantity_decimals: int) -> Events:
        by_price = 10 ** (price_decimals - self.price_decimals)
        by_quantity = 10 ** (quantity_decimals - self.quantity_decimals)
        if by_price == by_quantity == 1:
            return self.events
        additions = self.events.additions._replace(
            prices=[each * by_price for each in self.events.additions.prices],
            quantities=[each * by_quantity for each in self.events.additions.quantities],
        )
        reductions = [each * by_quantity for each in self.events.reductions]
        return replace(self.events, additions=additions, reductions=reductions)


def _read(table: Table, seen: set[str], *, limits: bool) -> _Read:
    actions = table.choices("action", {action: action for action in (ADD, REDUCE, CANCEL)})
    added, reduced = _rows_of(table, actions, ADD), _rows_of(table, actions, REDUCE)
    prices, quantities = added.decimals("price"), added.decimals("quantity")
    remainders = reduced.decimals("quantity")
    refuse_any(_repeated(added, seen))
    refuse_any(
        added.problem(n, "quantity", "It must be above 0.", RULE)
        for n, q in enumerate(quantities)
        if q <= 0
    )
    refuse_any(
        reduced.problem(n, "quantity", "It cannot be negative.")
        for n, q in enumerate(remainders)
        if q < 0
    )
    if limits:
        refuse_any(_off_scale(added, "price", prices, PRICE))
        refuse_any(_off_scale(added, "quantity", quantities, QUANTITY))
        refuse_any(
            _off_scale(reduced, "quantity", remainders, replace(QUANTITY, lowest=Decimal(0)))
        )
    price_decimals = max([PRICE.decimals, *map(decimals_of, set(prices))])
    quantity_decimals = max([QUANTITY.decimals, *map(decimals_of, {*quantities, *remainders})])
    additions = Additions(
        added.texts("participant"),
        added.choices("side", {"buy": True, "sell": False}),
        _in_units(prices, price_decimals),
        _in_units(quantities, quantity_decimals),
        added.choices("type", {condition.value: condition for condition in Condition}, "limit"),
    )
    reductions = _in_units(remainders, quantity_decimals)
    rows = array("i", table.row_numbers)
    events = Events(rows, actions, table.texts("order"), additions, reductions)
    return _Read(events, price_decimals, quantity_decimals)


def _handed_out(pieces: deque[_Read], *decimals: int) -> Iterator[Events]:
    while pieces:
        yield pieces.popleft().in_units_of(*decimals)


def read_events(path: Path, *, limits: bool) -> OrderFile:
    """Check the whole file. Its pieces can be walked once, and are let go on the way."""
    pieces, seen, all_or_none, mark = deque[_Read](), set[str](), 0, None
    for table in read_pieces(read_file(path), str(path), _COLUMNS):
        marked = replace(table, usual_decimal_mark=mark or table.usual_decimal_mark)
        mark = marked.decimal_mark("price")  # so that a piece with only 1,250 in it can be read
        pieces.append(piece := _read(marked, seen, limits=limits))
        all_or_none += piece.events.additions.conditions.count(Condition.AON)
        if all_or_none > MAX_ALL_OR_NONE:
            message = f"A file has at most {MAX_ALL_OR_NONE:,} all-or-none orders."
            raise TooLarge(Problem(message, file=table.name))
    decimals = max(p.price_decimals for p in pieces), max(p.quantity_decimals for p in pieces)
    return OrderFile(str(path), _handed_out(pieces, *decimals), *decimals)
