"""Blocks, and the links between zones, from tables."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from app.core.exact import decimals_of, from_units, to_units
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, quoted, refuse_any
from app.dayahead.engine.coupled.blocks import Block, Link, block_breaches
from app.dayahead.engine.curves import MAX_TENTHS, Limits, price_fault
from app.dayahead.orders.columns import BLOCK, PARTICIPANT, PERIOD, PRICE, QUANTITY, ZONE
from app.formats.table import Table
from app.formats.table_reader import Column

MAX_BLOCKS = 2_000
MAX_ROWS = 100_000

_TIES = "parent", "group", "loop"
BLOCK_COLUMNS = (
    *(PARTICIPANT, BLOCK, PERIOD, PRICE, QUANTITY, ZONE),
    Column("parent", ("родител",), required=False),
    Column("group", ("група",), required=False),
    Column("loop", ("циклус",), required=False),
)
LINK_COLUMNS = (
    Column("from", ("од",)),
    Column("to", ("до", "кон")),
    PERIOD,
    Column("mw", ("capacity", "капацитет"), unit="MW"),
)


class Known(NamedTuple):
    """What the curves' file has, and so what a block or a link can name."""

    zones: Collection[str]  # the one zone "" if it names none
    periods: Collection[int]


class Decimals(NamedTuple):
    price: int
    quantity: int


@dataclass(frozen=True)
class FiledBlocks:
    blocks: Sequence[Block] = ()
    names: Sequence[str] = ()
    participants: Sequence[str] = ()


def _zones(table: Table, column: str, known: Known) -> list[str]:
    """A column's zones, in any letter case. A single zone need not be named."""
    by_name = {zone.casefold(): zone for zone in known.zones}

    def find(text: str) -> str:
        if not text and len(by_name) == 1:
            return next(iter(known.zones))
        if (zone := by_name.get(" ".join(text.split()).casefold())) is None:
            raise ValueError(_("The orders have no zone %(zone)s.", zone=quoted(text)))
        return zone

    return table.values(column, find, blank="" if len(by_name) == 1 else None)


def _periods(table: Table, known: Known) -> list[int]:
    periods = table.wholes("period")
    refuse_any(
        table.problem(place, "period", _("The orders have no period %(number)s.", number=period))
        for place, period in enumerate(periods)
        if period not in known.periods
    )
    return periods


def _units(table: Table, column: str, decimals: int) -> list[int]:
    numbers = table.decimals(column)
    message = _("It has at most %(count)s decimals.", count=decimals)
    refuse_any(
        table.problem(place, column, message, "OPS 3/curve")
        for place, number in enumerate(numbers)
        if decimals_of(number) > decimals
    )
    return [to_units(number, decimals) for number in numbers]


def _disagreements(
    table: Table, rows: Mapping[str, Sequence[int]], shared: Mapping[str, Sequence[object]]
) -> Iterator[Problem]:
    for name, (first, *others) in rows.items():
        for column, cells in shared.items():
            if odd := [place for place in others if cells[place] != cells[first]]:
                message = _(
                    "This differs from row %(row)s. All rows of block %(block)s must agree here.",
                    row=table.row_numbers[first],
                    block=quoted(name),
                )
                yield table.problem(odd[0], column, message)


def _repeats(table: Table, keys: Sequence[object]) -> Iterator[Problem]:
    firsts: dict[object, int] = {}
    for place, key in enumerate(keys):
        if (first := firsts.setdefault(key, place)) != place:
            message = _("Row %(row)s already has this period.", row=table.row_numbers[first])
            yield table.problem(place, "period", message)


def _beyond(
    table: Table, prices: Sequence[int], quantities: Sequence[int], limits: Limits
) -> Iterator[Problem]:
    for place, (price, quantity) in enumerate(zip(prices, quantities, strict=True)):
        if fault := price_fault(price, limits):
            yield table.problem(place, "price", fault, "OPS 3/curve")
        if abs(quantity) > MAX_TENTHS:
            message = _("A quantity is at most %(most)s MW.", most=from_units(MAX_TENTHS, 1))
            yield table.problem(place, "quantity", message, "OPS 3/curve")


def _tie(table: Table, column: str, rows: Mapping[str, Sequence[int]]) -> list[str]:
    """A parent, group or loop need be named in only one of a block's rows."""
    cells = table.texts(column, blank="")
    for places in rows.values():
        named = next((cells[place] for place in places if cells[place]), "")
        for place in places:
            cells[place] = cells[place] or named
    return cells


def read_blocks(
    table: Table, known: Known, decimals: Decimals, limits: Limits | None
) -> FiledBlocks:
    """Blocks come in the order of their first rows. Every name holds for the whole file."""
    names, rows = table.texts("block"), defaultdict(list)
    for place, name in enumerate(names):
        rows[name].append(place)
        if len(rows) > MAX_BLOCKS:
            message = _("There are at most %(limit)s blocks.", limit=MAX_BLOCKS)
            raise Refusal(table.problem(place, "block", message))
    periods, zones = _periods(table, known), _zones(table, "zone", known)
    prices = _units(table, "price", decimals.price)
    quantities = _units(table, "quantity", decimals.quantity)
    owners, ties = (
        table.texts("participant"),
        {column: _tie(table, column, rows) for column in _TIES},
    )
    if limits:
        refuse_any(_beyond(table, prices, quantities, limits))
    shared: dict[str, Sequence[object]] = {"participant": owners, "zone": zones, "price": prices}
    refuse_any(_disagreements(table, rows, {**shared, **ties}))
    refuse_any(_repeats(table, list(zip(names, periods, strict=True))))
    places, firsts = {name: n for n, name in enumerate(rows)}, [own[0] for own in rows.values()]
    blocks = [
        Block(
            prices[first],
            {periods[place]: quantities[place] for place in own},
            zones[first],
            places.get(parent, -1) if (parent := ties["parent"][first]) else None,
            ties["group"][first].casefold() or None,
            ties["loop"][first].casefold() or None,
        )
        for first, own in zip(firsts, rows.values(), strict=True)
    ]
    refuse_any(table.problem(firsts[b.block], b.column, b.cause) for b in block_breaches(blocks))
    return FiledBlocks(blocks, list(rows), [owners[first] for first in firsts])


def read_links(table: Table, known: Known, decimals: Decimals) -> list[Link]:
    """A direction and period without a row has no capacity."""
    ends = _zones(table, "from", known), _zones(table, "to", known)
    links = list(map(Link, *ends, _periods(table, known), _units(table, "mw", decimals.quantity)))

    def problems() -> Iterator[Problem]:
        for place, link in enumerate(links):
            if link.source == link.target:
                yield table.problem(place, "to", _("A link joins two different zones."))
            if link.capacity < 0:
                message = _("A capacity is not negative. Give each direction its own row.")
                yield table.problem(place, "mw", message)
        yield from _repeats(table, [(link.source, link.target, link.interval) for link in links])

    refuse_any(problems())
    return links


def numbers_in(table: Table | None, column: str) -> list[Decimal]:
    return table.decimals(column) if table else []
