"""Lists of `participant,period,mw,price`, and what `vardar clear` prints of them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Protocol

from app.core.exact import decimals_of, from_units, to_units
from app.formats.table import Table
from app.formats.table_reader import Column

PARTICIPANT = Column("participant", ("bidder", "учесник"))
PERIOD = Column("period", ("период",), required=False)
MW = Column("mw", ("quantity", "amount", "capacity", "volume", "количина", "капацитет"), unit="MW")
PRICE = Column("price", ("price EUR/MWh", "EUR/MWh", "bid price", "цена"), unit="EUR/MWh")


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

    def rows(self, lines: Sequence[Line], awards: Sequence[int]) -> list[Row]:
        return [
            (line.participant, self.mw(self.of[line.mw]), line.price, self.mw(award))
            for line, award in zip(lines, awards, strict=True)
        ]

    def json_bids(self, lines: Sequence[Line], awards: Sequence[int]) -> list[dict[str, object]]:
        return [
            {"participant": participant, "mw": mw, "price": price, "allocated_mw": award}
            for participant, mw, price, award in self.rows(lines, awards)
        ]


def json_pieces(periods: Iterable[Mapping[str, object]], engine_seconds: float) -> Iterator[str]:
    """A period at a time, so that a month's answer is never in memory whole."""
    yield '{"periods": ['
    for place, period in enumerate(periods):
        yield (", " if place else "") + json.dumps(period, default="{:f}".format)
    yield f'], "engine_seconds": {engine_seconds}}}'
