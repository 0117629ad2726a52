"""A portfolio's blocks as rows: in a file, in a paste, and beside the grid.

A row gives one quantity to an interval or to a span of them. Rows of one name make one block.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from app.core import intervals
from app.core.exact import from_units
from app.core.i18n import _
from app.core.intervals import Interval
from app.core.refusal import Problem, Refusal, TooLarge, quoted, refuse_any
from app.dayahead.engine import block_orders
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.models import Auction
from app.dayahead.orders import coupling_files, order_files
from app.dayahead.orders.checking import Change, block_breaches
from app.dayahead.orders.columns import PARTICIPANT
from app.dayahead.orders.coupling_files import BLOCK_COLUMNS, Decimals, Known
from app.dayahead.terms import MAX_BLOCKS
from app.formats.table import Table
from app.formats.table_reader import read_table

MAX_ROWS = MAX_BLOCKS * 100  # a row for each quarter-hour of the longest day

_COLUMNS = [replace(c, required=False) if c is PARTICIPANT else c for c in BLOCK_COLUMNS]
_SPAN = re.compile(r"([^-–]+?) ?[-–] ?([^-–]+)")


class Row(NamedTuple):
    """A block's quantity through a run of intervals. Its fields are a file's columns."""

    block: str
    period: str
    price: Decimal
    quantity: Decimal
    parent: str | None
    group: str | None
    loop: str | None


def span_of(text: str, of_day: Sequence[Interval], heading: str = "") -> range:
    """The numbers of one interval, or of a span such as `9-20` or `08:00-20:00`."""
    if not (ends := _SPAN.fullmatch(text)) or (":" in text and text[-1] in "ABab"):
        first = last = intervals.find(text, of_day, heading).number
    else:
        start, end = ends.groups()
        first = intervals.find(start, of_day, heading).number
        if ":" not in end:
            last = intervals.find(end, of_day, heading).number
        else:
            clock = end.zfill(5).replace("00:00", "24:00")
            ending = [each.number for each in of_day if each.end_clock == clock]
            if len(ending) > 1:
                message = _("%(text)s occurs twice on this day. Use numbers.", text=quoted(end))
                raise ValueError(message)
            last = max(ending, default=0)
    if last < first:
        raise ValueError(_("Write a span of this day like 9-20 or 08:00-20:00."))
    return range(first, last + 1)


def span_text(first: int, last: int, of_day: Sequence[Interval]) -> str:
    """By the clock, unless the day has an hour twice."""
    if any(each.turn for each in of_day):
        return str(first) if first == last else f"{first}–{last}"
    return f"{of_day[first - 1].clock:%H:%M}–{of_day[last - 1].end_clock}"


def rows_of(blocks: Sequence[BlockOrder], of_day: Sequence[Interval]) -> list[Row]:
    rows = []
    for block in blocks:
        ties, numbers = (block.parent, block.group, block.loop), range(1, len(of_day) + 1)
        for tenths, run in groupby(numbers, block.quantities.get):
            if tenths:
                own = list(run)
                span = span_text(min(own), max(own), of_day)
                rows.append(Row(block.name, span, block.price, from_units(tenths, 1), *ties))
    return rows


def _by_interval(table: Table, auction: Auction) -> Table:
    """The table with a row for each interval of each span."""
    heading = table.headings.get("period", "")
    spans = table.values("period", lambda text: span_of(text, auction.intervals, heading))
    legs = [(place, number) for place, span in enumerate(spans) for number in span]
    cells = {name: [own[place] for place, _number in legs] for name, own in table.cells.items()}
    cells |= {"period": [str(number) for _place, number in legs], "participant": ["-"] * len(legs)}
    return replace(table, row_numbers=[table.row_numbers[place] for place, _n in legs], cells=cells)


def blocks_of(table: Table, auction: Auction) -> list[BlockOrder]:
    """Valid blocks, in the order of their first rows."""
    order_files.require_one_portfolio(table)
    names, known = table.texts("block"), Known([""], range(1, len(auction.intervals) + 1))
    try:
        filed = coupling_files.read_blocks(
            _by_interval(table, auction), known, Decimals(2, 1), auction.terms.limits
        )
    except Refusal as refusal:  # a span's mistake is found once for each of its intervals
        raise Refusal.of(*dict.fromkeys(refusal.problems)) from None
    blocks = [
        BlockOrder(
            name,
            block.price,
            {number: tenths for number, tenths in sorted(block.quantities.items()) if tenths},
            None if block.parent is None else filed.names[block.parent],
            *(None if tie is None else str(tie) for tie in (block.group, block.loop)),
        )
        for name, block in zip(filed.names, filed.blocks, strict=True)
    ]
    refuse_any(
        table.problem(names.index(blocks[place].name), column, cause, block_orders.RULE)
        for place, column, cause in block_breaches(auction, blocks)
    )
    return blocks


def read(source: bytes | str, name: str, auction: Auction) -> list[BlockOrder] | None:
    """A file's blocks, or None if it has no column `block` or the day takes no blocks."""
    if not auction.terms.max_blocks:
        return None
    try:
        table = read_table(source, name, _COLUMNS, max_rows=order_files.MAX_POINT_ROWS)
    except Refusal as refusal:
        if isinstance(refusal, TooLarge) or any(problem.row for problem in refusal.problems):
            raise
        return None
    if len(table) > MAX_ROWS:
        message = _("Blocks take at most %(limit)s rows.", limit=MAX_ROWS)
        raise TooLarge(Problem(message, file=name))
    if not table:
        raise Refusal(Problem(_("There are no orders below the header."), file=name))
    return blocks_of(table, auction)


def read_change(source: bytes | str, name: str, auction: Auction) -> Change:
    """A file of blocks replaces the blocks and keeps the curves, and any other the reverse."""
    if blocks := read(source, name, auction):
        return Change({}, keep_others=True, blocks=blocks)
    return Change(order_files.read_orders(source, name, auction))
