"""A portfolio's orders in a file or a paste: as a grid, or with one row for each point."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise

from app.core import intervals
from app.core.exact import from_cents, from_units
from app.core.i18n import _
from app.core.intervals import Interval, looks_like_interval
from app.core.refusal import Problem, Refusal, TooLarge, quoted, refuse_any
from app.dayahead.engine.block_orders import RULE
from app.dayahead.engine.curves import Curve, breaches
from app.dayahead.models import Auction
from app.dayahead.orders.columns import BLOCK, PARTICIPANT, PERIOD, PRICE, QUANTITY
from app.dayahead.orders.order_texts import Orders
from app.dayahead.orders.sheets import PRICE_ROW, Sheet, cents_of, column_prices, tenths_of
from app.formats.table import Table
from app.formats.table_reader import read_table
from app.formats.table_rows import MAX_ROWS_ABOVE_HEADER, Row, read_rows
from app.formats.table_writer import XLSX, Cell, write_csv, write_xlsx
from app.runtime.files import Download

MAX_POINT_ROWS = 30_000
MAX_GRID_ROWS = 500
MAX_GRID_COLUMNS = 1000
MAX_SHOWN_COLUMNS = 64  # orders that need more are listed point by point
_STARTING_CENTS = (5000, 10_000, 15_000)


@dataclass(frozen=True)
class FiledSheet:
    sheet: Sheet
    name: str
    row_numbers: dict[int, int]  # of each interval, and of the prices
    label_columns: int

    def orders(self, auction: Auction) -> dict[int, Curve]:
        orders, mistakes = self.sheet.read(auction.terms.limits)
        refuse_any(
            Problem(
                each.message,
                each.rule,
                file=self.name,
                row=self.row_numbers[each.interval],
                column=str(self.label_columns + each.column + 1),
            )
            for each in mistakes
        )
        return orders


def require_one_portfolio(table: Table) -> None:
    owners = table.texts("participant", "")
    refuse_any(
        table.problem(index, "participant", _("A file holds the orders of one portfolio."))
        for index, owner in enumerate(owners)
        if owner != owners[0]
    )


def read_points(table: Table, auction: Auction) -> dict[int, Curve]:
    require_one_portfolio(table)
    refuse_any(
        table.problem(index, "block", _("MEMO has not listed blocks for this day."), RULE)
        for index, name in enumerate(table.texts("block", "")[:1])
        if name
    )
    of_day, heading = auction.intervals, table.headings["period"]
    numbers = table.values("period", lambda text: intervals.find(text, of_day, heading).number)
    price_mark, quantity_mark = table.decimal_mark("price"), table.decimal_mark("quantity")
    prices = table.values("price", lambda text: cents_of(text, price_mark))
    quantities = table.values("quantity", lambda text: tenths_of(text, quantity_mark))
    rows = defaultdict(list)
    for index, number in enumerate(numbers):
        rows[number].append(index)
    orders: dict[int, Curve] = {
        number: [(prices[index], quantities[index]) for index in indexes]
        for number, indexes in rows.items()
    }
    limits = auction.terms.limits
    refuse_any(
        table.problem(
            rows[number][breach.point], breach.column, breach.message(number), breach.rule
        )
        for number, curve in orders.items()
        for breach in breaches(curve, limits)
    )
    return orders


def _grid_of(rows: Sequence[Row]) -> list[Row]:
    """From the row of prices on: the one above the first row that starts with an interval."""
    filled = [(n, [cell.strip() for cell in cells]) for n, cells in rows if "".join(cells).strip()]
    for place, (above, below) in enumerate(pairwise(filled[:MAX_ROWS_ABOVE_HEADER])):
        if looks_like_interval(below[1][0]):
            has_prices = any(char.isdigit() for cell in above[1][1:] for char in cell)
            return filled[place:] if has_prices and not looks_like_interval(above[1][0]) else []
    return []


def _interval_of(labels: Sequence[str], of_day: Sequence[Interval], heading: str) -> int:
    """A row may give its interval's number, its time, or both."""
    times = [label for label in labels if ":" in label]
    names = [label for label in labels if label and ":" not in label]
    found = {intervals.find(name, of_day, "" if times else heading).number for name in names}
    if times:
        found.add(intervals.find("-".join(times), of_day).number)
    if len(found) != 1:
        message = _(
            "%(text)s does not name one interval of this day. Is the form another day's?",
            text=quoted(" ".join(labels)),
        )
        raise ValueError(message)
    return found.pop()


def _read_grid(grid: Sequence[Row], name: str, auction: Auction) -> FiledSheet:
    (header_row, header), *body = grid
    if max(len(cells) for _number, cells in grid) > MAX_GRID_COLUMNS:
        message = _("A grid has at most %(limit)s columns.", limit=MAX_GRID_COLUMNS)
        raise TooLarge(Problem(message, file=name))
    labels = max(n for n, cell in enumerate(body[0][1][:3], 1) if n == 1 or ":" in cell)
    rows, row_numbers, problems = {}, {PRICE_ROW: header_row}, []
    blank: dict[int, list[str]] = {}
    for row, cells in body:
        if not any(cells[labels:]):
            with suppress(ValueError):
                blank[_interval_of(cells[:labels], auction.intervals, header[0])] = []
            continue
        try:
            if (number := _interval_of(cells[:labels], auction.intervals, header[0])) in rows:
                raise ValueError(_("Interval %(interval)s has two rows.", interval=number))
            rows[number], row_numbers[number] = cells[labels:], row
        except ValueError as error:
            problems.append(Problem(str(error), intervals.RULE, file=name, row=row))
    refuse_any(problems)
    return FiledSheet(Sheet(header[labels:], blank | rows), name, row_numbers, labels)


def read(source: bytes | str, name: str, auction: Auction) -> FiledSheet | dict[int, Curve]:
    """A grid as it is written, mistakes and all, or the valid orders of a list of points."""
    try:
        columns = [replace(PARTICIPANT, required=False), PERIOD, PRICE, QUANTITY]
        columns.append(replace(BLOCK, required=False))  # lest its rows be taken for points
        table = read_table(source, name, columns, max_rows=MAX_POINT_ROWS)
    except Refusal as refusal:
        if isinstance(refusal, TooLarge) or refusal.problems[0].row:
            raise
    else:
        return read_points(table, auction)
    grids = []
    for delimiter, rows in read_rows(source, name, max_rows=MAX_GRID_ROWS):
        if grid := _grid_of(rows):
            if len(rows) > MAX_GRID_ROWS:
                message = _("A grid has at most %(limit)s rows.", limit=MAX_GRID_ROWS)
                raise TooLarge(Problem(message, file=name))
            grids.append(grid)
            if delimiter:
                break
    if len(grids) == 1:
        return _read_grid(grids[0], name, auction)
    message = (
        _("Several sheets hold a grid. Keep one.")
        if grids
        else _(
            "No orders were found. Give a row of prices above one row for each interval, "
            "which starts with its number or time; or the columns period, price and quantity."
        )
    )
    raise Refusal(Problem(message, file=name))


def read_orders(source: bytes | str, name: str, auction: Auction) -> dict[int, Curve]:
    """Valid orders, and at least one."""
    found = read(source, name, auction)
    if not (orders := found.orders(auction) if isinstance(found, FiledSheet) else found):
        raise Refusal(Problem(_("There are no orders below the header."), file=name))
    return orders


def starting_prices(auction: Auction) -> list[str]:
    """The headings of an empty grid."""
    limits = auction.terms.limits
    inner = [cents for cents in _STARTING_CENTS if limits.min_cents < cents < limits.max_cents]
    return [str(from_cents(cents)) for cents in (limits.min_cents, *inner, limits.max_cents)]


def fits_grid(orders: Orders) -> bool:
    return len(column_prices(orders)) <= MAX_SHOWN_COLUMNS


def point_rows(orders: Orders) -> tuple[list[str], list[list[Cell]]]:
    rows: list[list[Cell]] = [
        [number, from_cents(cents), from_units(tenths, 1)]
        for number, curve in sorted(orders.items())
        for cents, tenths in curve
    ]
    return ["period", "price", "quantity"], rows


def _grid_rows(auction: Auction, orders: Orders) -> tuple[list[str], list[list[Cell]]]:
    sheet = Sheet.of(orders)
    rows: list[list[Cell]] = [
        [
            each.number,
            each.label,
            *(Decimal(cell) if cell else None for cell in sheet.rows.get(each.number, ())),
        ]
        for each in auction.intervals
    ]
    return ["Interval", "Time", *(sheet.prices or starting_prices(auction))], rows


def write(auction: Auction, orders: Orders, suffix: str) -> Download:
    """Without orders, the day's empty order form. `read` takes whatever this writes."""
    headings, rows = _grid_rows(auction, orders) if fits_grid(orders) else point_rows(orders)
    name = f"{'orders' if orders else 'order-form'}-{auction.day}.{suffix}"
    if suffix == "xlsx":
        return Download(write_xlsx(headings, rows), name, XLSX)
    # A negative price as a heading must stay a number.
    prices = [h if h[0].isalpha() else Decimal(h) for h in headings]
    return Download(write_csv(prices, rows), name, "text/csv")
