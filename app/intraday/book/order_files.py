"""A file of order events for one interval, in the book's whole units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import compress
from pathlib import Path

from app.core.exact import decimals_of, to_units
from app.core.refusal import Problem, refuse_any
from app.formats.table import Table
from app.formats.table_reader import Column, read_table_file
from app.intraday.engine.orders import Condition

ADD, REDUCE, CANCEL = "add", "reduce", "cancel"
RULE = "OPS 11/limit-order"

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


@dataclass(frozen=True)
class Events:
    """By column. Each kind of event takes the next of its own details."""

    actions: Sequence[str]
    order_ids: Sequence[str]
    additions: Sequence[tuple[str, bool, int, int, Condition]]  # as an `Order` takes them
    reductions: Sequence[int]
    price_decimals: int
    quantity_decimals: int


def _rows_of(table: Table, actions: Sequence[str], wanted: str) -> Table:
    """A cancellation needs no price, so each kind of event is read on its own."""
    chosen = [action == wanted for action in actions]
    cells = {name: list(compress(column, chosen)) for name, column in table.cells.items()}
    numbers = list(compress(table.row_numbers, chosen))
    return Table(table.name, numbers, cells, table.usual_decimal_mark)


def _off_scale(
    table: Table, column: str, values: Sequence[Decimal], scale: Scale
) -> Iterator[Problem]:
    wrong = {value: message for value in set(values) if (message := scale.wrong(value))}
    for index, value in enumerate(values if wrong else ()):
        if value in wrong:
            yield table.problem(index, column, wrong[value], RULE)


def _repeated(added: Table) -> Iterator[Problem]:
    seen = set()
    for index, order_id in enumerate(added.texts("order")):
        if order_id in seen:
            yield added.problem(index, "order", "An earlier order has this identifier.")
        seen.add(order_id)


def _in_units(values: Sequence[Decimal], decimals: int) -> list[int]:
    units = {value: to_units(value, decimals) for value in set(values)}
    return [units[value] for value in values]


def read_events(path: Path, *, limits: bool) -> Events:
    table = read_table_file(path, _COLUMNS)
    actions = table.choices("action", {action: action for action in (ADD, REDUCE, CANCEL)})
    added, reduced = _rows_of(table, actions, ADD), _rows_of(table, actions, REDUCE)
    prices, quantities = added.decimals("price"), added.decimals("quantity")
    remainders = reduced.decimals("quantity")
    refuse_any(_repeated(added))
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
    additions = zip(
        added.texts("participant"),
        added.choices("side", {"buy": True, "sell": False}),
        _in_units(prices, price_decimals),
        _in_units(quantities, quantity_decimals),
        added.choices("type", {condition.value: condition for condition in Condition}, "limit"),
        strict=True,
    )
    reductions = _in_units(remainders, quantity_decimals)
    return Events(
        actions,
        table.texts("order"),
        list(additions),
        reductions,
        price_decimals,
        quantity_decimals,
    )
