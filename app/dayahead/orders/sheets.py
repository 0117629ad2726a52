"""Orders as a grid of text: prices across, intervals down, and a quantity in each cell.

An empty cell is no point. A price that heads two columns makes a step.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache

from app.core.exact import decimals_of, from_cents, from_units, to_units
from app.core.i18n import _
from app.core.refusal import Problem
from app.dayahead.engine.curves import Curve, Limits, breaches, price_fault
from app.dayahead.orders.order_texts import Orders
from app.formats.numbers import decimal_mark_of, parse_number, write_number

CURVE_RULE = "OPS 3/curve"
PRICE_ROW = 0


def cents_of(text: str, decimal_mark: str | None = None) -> int:
    if decimals_of(price := parse_number(text, decimal_mark)) > 2:
        raise ValueError(_("A price has at most two decimals."))
    return to_units(price, 2)


def tenths_of(text: str, decimal_mark: str | None = None) -> int:
    if decimals_of(quantity := parse_number(text, decimal_mark)) > 1:
        raise ValueError(_("A quantity has at most one decimal."))
    return to_units(quantity, 1)


@dataclass(frozen=True, slots=True)
class Mistake:
    interval: int  # or PRICE_ROW
    column: int  # counted from 0
    message: str
    rule: str = CURVE_RULE

    @property
    def cell(self) -> str:
        return f"cell-{self.interval}-{self.column}"

    @property
    def problem(self) -> Problem:
        return Problem(self.message, self.rule, self.cell)


def _unreadable_last(column: tuple[int | str, int]) -> tuple[bool, int | str, int]:
    price, repetition = column
    return isinstance(price, str), price, repetition


@dataclass
class Sheet:
    prices: Sequence[str] = ()
    rows: Mapping[int, Sequence[str]] = field(default_factory=dict)  # by the interval's number

    @classmethod
    def of(cls, orders: Orders) -> "Sheet":
        prices = column_prices(orders)
        first = {price: place for place, price in reversed(list(enumerate(prices)))}
        rows = {}
        for number, curve in orders.items():
            rows[number], place = [""] * len(prices), -1
            for price, tenths in curve:
                place = max(place + 1, first[price])
                rows[number][place] = str(from_units(tenths, 1))
        return cls([str(from_cents(price)) for price in prices], rows)

    def as_typed(self) -> "Sheet":
        """A sheet that the portal wrote, with the reader's decimal mark."""

        def typed(cells: Sequence[str]) -> list[str]:
            return [cell and write_number(Decimal(cell)) for cell in cells]

        return Sheet(typed(self.prices), {number: typed(row) for number, row in self.rows.items()})

    def _columns(self) -> dict[tuple[int | str, int], int]:
        """The places of the columns with quantities, by their price and its repetition."""
        used = {column for row in self.rows.values() for column, text in enumerate(row) if text}
        seen, columns = Counter[int | str](), {}
        for place in sorted(used):
            price: int | str = self.prices[place] if place < len(self.prices) else ""
            with suppress(ValueError):
                price = cents_of(str(price))
            columns[price, seen[price]] = place
            seen[price] += 1
        return columns

    def overlaid(self, other: "Sheet") -> "Sheet":
        """This sheet with the intervals that the other names replaced, mistakes and all."""
        kept = {n: row for n, row in self.rows.items() if n not in other.rows and any(row)}
        if not kept:
            return other
        parts = [(sheet, sheet._columns()) for sheet in (Sheet(self.prices, kept), other)]
        headings = {
            key: "".join(sheet.prices[place : place + 1])
            for sheet, columns in reversed(parts)
            for key, place in columns.items()
        }
        keys = sorted(headings, key=_unreadable_last)
        rows = {
            number: ["".join(row[at[k] : at[k] + 1]) if k in at else "" for k in keys]
            for sheet, at in parts
            for number, row in sheet.rows.items()
        }
        return Sheet([headings[key] for key in keys], rows)

    @property
    def width(self) -> int:
        """The number of columns up to the last with anything in it."""
        lines = (self.prices, *self.rows.values())
        return max((n for line in lines for n, cell in enumerate(line, 1) if cell), default=0)

    def read(self, limits: Limits) -> tuple[dict[int, Curve], list[Mistake]]:
        """The orders without a mistake, and the mistakes. Columns may come in any order."""
        texts = {cell for line in (self.prices, *self.rows.values()) for cell in line}
        marks = set(map(decimal_mark_of, texts)) - {None}
        mark = marks.pop() if len(marks) == 1 else None
        prices, mistakes = self._read_prices(limits, mark)
        quantity_of = cache(lambda text: tenths_of(text, mark))
        orders: dict[int, Curve] = {}
        for number, row in sorted(self.rows.items()):
            filled = {column: text for column, text in enumerate(row) if text}
            found = list(_unreadable(number, filled, quantity_of))
            if filled and not found and filled.keys() <= prices.keys():
                columns = sorted(filled, key=prices.__getitem__)
                curve = [(prices[column], quantity_of(filled[column])) for column in columns]
                found = [
                    Mistake(number, columns[breach.point], breach.message(number), breach.rule)
                    for breach in breaches(curve, limits)
                ]
                if not found:
                    orders[number] = curve
            mistakes += found
        return orders, mistakes

    def _read_prices(
        self, limits: Limits, mark: str | None
    ) -> tuple[dict[int, int], list[Mistake]]:
        used = {column for row in self.rows.values() for column, text in enumerate(row) if text}
        prices, mistakes = {}, []
        for column in range(self.width):
            fault: str | None = None
            if column < len(self.prices) and self.prices[column]:
                try:
                    prices[column] = cents_of(self.prices[column], mark)
                    fault = price_fault(prices[column], limits)
                except ValueError as error:
                    fault = str(error)
            elif column in used:
                fault = _("The column has quantities, but no price.")
            if fault:
                prices.pop(column, None)
                place = _("Price %(column)s", column=column + 1)
                mistakes.append(Mistake(PRICE_ROW, column, f"{place}: {fault}"))
        return prices, mistakes


def _unreadable(
    number: int, filled: Mapping[int, str], quantity_of: Callable[[str], int]
) -> Iterator[Mistake]:
    for point, (column, text) in enumerate(filled.items(), 1):
        try:
            quantity_of(text)
        except ValueError as error:
            place = _("Interval %(interval)s, point %(point)s", interval=number, point=point)
            yield Mistake(number, column, f"{place}: {error}")


def column_prices(orders: Orders) -> list[int]:
    """The headings that a grid of these orders needs."""
    columns: Counter[int] = Counter()
    for curve in orders.values():
        columns |= Counter(price for price, _quantity in curve)
    return sorted(columns.elements())
