"""All portfolios' orders in one table, with a row for each point of a curve or span of a block.

A portfolio's rows replace its orders. One without rows stays as it is, so a withdrawal is spelled
out: a row with the word `withdraw` as its period.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from uuid import UUID

from app.core.exact import from_cents, from_units
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, quoted, refuse_any
from app.dayahead.models import Auction
from app.dayahead.orders import block_files, order_files
from app.dayahead.orders.columns import BLOCK, PERIOD, PRICE, QUANTITY
from app.dayahead.orders.coupling_files import BLOCK_COLUMNS
from app.dayahead.orders.together.sending import Entry, Wanted
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.formats.table_writer import XLSX, Cell, write_csv, write_xlsx
from app.runtime.files import Download

_WITHDRAW = ("withdraw", "повлечи")
_TIES = ("parent", "group", "loop")
_COLUMNS = (
    Column("portfolio", ("портфолио",), prose=True),
    PERIOD,
    replace(PRICE, unit="EUR/MWh"),
    replace(QUANTITY, unit="MW"),
    replace(BLOCK, required=False),
    *(column for column in BLOCK_COLUMNS if column.name in _TIES),
)


def _rows(auction: Auction, entry: Entry) -> Iterator[Sequence[Cell]]:
    name, of_day = entry.portfolio.name, auction.intervals
    for number, curve in sorted(entry.orders.items()):
        for cents, tenths in curve:
            yield [name, of_day[number - 1].label, from_cents(cents), from_units(tenths, 1)]
    for row in block_files.rows_of(entry.blocks, of_day):
        yield [
            name,
            row.period,
            row.price,
            row.quantity,
            row.block,
            row.parent,
            row.group,
            row.loop,
        ]
    if not (entry.orders or entry.blocks):
        yield from ([name, interval.label] for interval in of_day)  # to be filled in


def write(auction: Auction, entries: Sequence[Entry], suffix: str) -> Download:
    """The orders as a file that `read` takes back unchanged."""
    headings = ["portfolio", "period", "price", "quantity"]
    if auction.terms.max_blocks:
        headings += ["block", *_TIES]
    rows = [row for each in entries if not each.portfolio.closed_at for row in _rows(auction, each)]
    name = f"orders-all-portfolios-{auction.day}.{suffix}"
    if suffix == "xlsx":
        return Download(write_xlsx(headings, rows), name, XLSX)
    padded = ([*row, *[None] * (len(headings) - len(row))] for row in rows)
    return Download(write_csv(headings, padded), name, "text/csv")


def _part(table: Table, places: Sequence[int]) -> Table:
    cells = {name: [own[place] for place in places] for name, own in table.cells.items()}
    return replace(table, row_numbers=[table.row_numbers[place] for place in places], cells=cells)


def _wanted(table: Table, auction: Auction, entry: Entry) -> Wanted | None:
    """What one portfolio's rows ask for. Rows that name an interval and no order are skipped."""
    periods, blocks = table.texts("period", ""), table.texts("block", "")
    points = zip(table.texts("price", ""), table.texts("quantity", ""), blocks, strict=True)
    filled = [place for place, cells in enumerate(points) if any(cells)]
    if withdrawing := [n for n, text in enumerate(periods) if text.casefold() in _WITHDRAW]:
        if filled:
            message = _("The portfolio has orders in this file too. Remove those, or this row.")
            raise Refusal(table.problem(withdrawing[0], "period", message))
        return Wanted({}, ())
    if not filled and (entry.orders or entry.blocks):
        message = _(
            "The portfolio has orders, and its rows are empty. To take them back, write withdraw "
            "as the period. To keep them, remove its rows."
        )
        raise Refusal(table.problem(0, "period", message))
    if not filled:
        return None
    of_blocks = _part(table, [place for place in filled if blocks[place]])
    curves = order_files.read_points(_part(table, [n for n in filled if not blocks[n]]), auction)
    if "block" not in table:
        return Wanted(curves)
    return Wanted(curves, block_files.blocks_of(of_blocks, auction) if of_blocks else [])


def read(
    source: bytes | str, name: str, auction: Auction, standing: Sequence[Entry]
) -> dict[UUID, Wanted]:
    """The valid orders of each portfolio that the file names, by the portfolio's id."""
    table = read_table(source, name, _COLUMNS, max_rows=order_files.MAX_POINT_ROWS)
    known = {e.portfolio.name.casefold(): e for e in standing if not e.portfolio.closed_at}

    def key_of(text: str) -> str:
        named = " ".join(text.split()).casefold()
        # A CSV download puts an apostrophe before a name that looks like a formula.
        if key := next((each for each in (named, named.removeprefix("'")) if each in known), None):
            return key
        raise ValueError(_("You have no open portfolio named %(name)s.", name=quoted(text)))

    places = defaultdict(list)
    for place, key in enumerate(table.values("portfolio", key_of)):
        places[key].append(place)
    found, problems = {}, []
    for key, own in places.items():
        try:
            if wanted := _wanted(_part(table, own), auction, known[key]):
                found[known[key].portfolio.id] = wanted
        except Refusal as refusal:
            problems += refusal.problems
    refuse_any(problems)
    if not found:
        raise Refusal(Problem(_("There are no orders below the header."), file=name))
    return found
