"""Capacity bids in a table."""

from collections.abc import Iterable

from app.capacity.limits import BidLine, Breach
from app.core.refusal import refuse_any
from app.formats.table import Table
from app.formats.table_reader import Column

PARTICIPANT = Column("participant", ("bidder", "учесник"))
PERIOD = Column("period", ("период",), required=False)
MW = Column("mw", ("quantity", "amount", "capacity", "volume", "количина", "капацитет"))
PRICE = Column("price", ("price EUR/MWh", "EUR/MWh", "bid price", "цена"))


def periods_of(table: Table) -> list[int]:
    return table.wholes("period") if "period" in table else [1] * len(table)


def lines_of(table: Table) -> list[BidLine]:
    columns = periods_of(table), table.decimals("mw"), table.decimals("price")
    return list(
        map(BidLine, *columns, table.texts("participant", None if "participant" in table else ""))
    )


def refuse_breaches(table: Table, breaches: Iterable[Breach], rule: str | None = None) -> None:
    refuse_any(table.problem(b.place, b.column, b.message, b.rule or rule) for b in breaches)
