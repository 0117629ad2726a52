"""Lists of `participant,period,mw,price`, and what `vardar clear` prints of them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

from app.core.exact import decimals_of, from_units, to_units
from app.formats.table import Table
from app.formats.table_reader import Column, read_table_file
from app.formats.table_writer import write_text

PARTICIPANT = Column("participant", ("bidder", "учесник"))
PERIOD = Column("period", ("период",), required=False)
MW = Column("mw", ("quantity", "amount", "capacity", "volume", "количина", "капацитет"), unit="MW")
PRICE = Column("price", ("price EUR/MWh", "EUR/MWh", "bid price", "цена"), unit="EUR/MWh")

PIECE_BIDS = 10_000
_BID_FIELDS = "participant", "mw", "price", "allocated_mw"


def read_bid_list(path: Path, *more: Column) -> Table:
    return read_table_file(path, [PARTICIPANT, PERIOD, MW, PRICE, *more], of_bids=True)


def periods_of(table: Table) -> list[int]:
    return table.wholes("period") if "period" in table else [1] * len(table)


class Line(Protocol):
    @property
    def participant(self) -> str: ...
    @property
    def mw(self) -> Decimal: ...
    @property
    def price(self) -> Decimal: ...


Row = tuple[str, int | Decimal, Decimal, int | Decimal]


class Units:
    """An engine counts in whole units: MW, or the finest part of one that the input has."""

    def __init__(self, quantities: set[Decimal]) -> None:
        self._decimals = max(map(decimals_of, quantities))
        self.of = {mw: to_units(mw, self._decimals) for mw in quantities}

    def mw(self, units: int) -> int | Decimal:
        return from_units(units, self._decimals) if self._decimals else units

    def rows(self, lines: Sequence[Line], awards: Sequence[int]) -> Iterator[Row]:
        for line, award in zip(lines, awards, strict=True):
            yield line.participant, self.mw(self.of[line.mw]), line.price, self.mw(award)


class Period(NamedTuple):
    """One period of a command's answer."""

    facts: Mapping[str, object]  # for JSON
    headline: str  # for text
    lines: Sequence[Line]
    awards: Sequence[int]


def _json(value: object) -> str:
    return json.dumps(value, default="{:f}".format)


def json_pieces(periods: Iterable[Period], units: Units, engine_seconds: float) -> Iterator[str]:
    """Some bids at a time, so that the answer is never in memory whole."""
    yield '{"periods": ['
    for place, period in enumerate(periods):
        yield (", " if place else "") + _json(period.facts)[:-1] + ', "bids": ['
        rows, gap = units.rows(period.lines, period.awards), ""
        while bids := [
            dict(zip(_BID_FIELDS, row, strict=True)) for row in islice(rows, PIECE_BIDS)
        ]:
            yield gap + _json(bids)[1:-1]
            gap = ", "
        yield "]}"
    yield f'], "engine_seconds": {engine_seconds}}}\n'


def text_pieces(periods: Iterable[Period], units: Units, price_unit: str) -> Iterator[str]:
    """A long period is printed as several tables, so that it is never in memory whole."""
    headings = ["Participant", "MW", price_unit, "Allocated MW"]
    for place, period in enumerate(periods):
        yield ("\n" if place else "") + period.headline + "\n"
        rows = units.rows(period.lines, period.awards)
        for _piece in range(0, len(period.lines) or 1, PIECE_BIDS):
            yield "\n" + write_text(headings, list(islice(rows, PIECE_BIDS))) + "\n"
