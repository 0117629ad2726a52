"""The rows of blocks on the bidding page, as they are typed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import zip_longest
from typing import Self

from flask import request

from app.core.i18n import _
from app.core.refusal import Problem, Refusal
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.models import Auction
from app.dayahead.orders import block_files
from app.formats.numbers import write_number
from app.formats.table import Table

COLUMNS = block_files.Row._fields
SPARE_ROWS = 2


def headings() -> dict[str, str]:
    labels = (
        _("Block"),
        _("Interval"),
        _("Price"),
        _("Quantity"),
        _("Parent"),
        _("Group"),
        _("Loop"),
    )
    return dict(zip(COLUMNS, labels, strict=True))


def _typed(value: str | Decimal | None) -> str:
    return write_number(value) if isinstance(value, Decimal) else value or ""


@dataclass
class BlockSheet:
    rows: list[dict[str, str]] = field(default_factory=list)  # by column

    @classmethod
    def of(cls, blocks: Sequence[BlockOrder], auction: Auction) -> Self:
        rows = block_files.rows_of(blocks, auction.intervals)
        return cls([dict(zip(COLUMNS, map(_typed, row), strict=True)) for row in rows])

    @classmethod
    def typed(cls) -> Self:
        """The request's rows. Empty ones between others stay, so that each keeps its number."""
        cells = (map(str.strip, request.form.getlist(f"block_{name}")) for name in COLUMNS)
        rows = [dict(zip(COLUMNS, row, strict=True)) for row in zip_longest(*cells, fillvalue="")]
        while rows and not any(rows[-1].values()):
            rows.pop()
        if len(rows) > block_files.MAX_ROWS:
            raise Refusal(_("Blocks take at most %(limit)s rows.", limit=block_files.MAX_ROWS))
        return cls(rows)

    @property
    def shown(self) -> list[dict[str, str]]:
        return [*self.rows, *[dict.fromkeys(COLUMNS, "")] * SPARE_ROWS]

    @property
    def names(self) -> set[str]:
        return {name for row in self.rows for name in (row["block"], row["loop"].casefold())}

    def read(self, auction: Auction) -> tuple[list[BlockOrder], list[Problem]]:
        """The blocks, or else the mistakes, each with its cell as its field."""
        filled = {number: row for number, row in enumerate(self.rows, 1) if any(row.values())}
        if not filled:
            return [], []
        cells = {name: [row[name] for row in filled.values()] for name in COLUMNS}
        try:
            return block_files.blocks_of(Table(_("Blocks"), list(filled), cells), auction), []
        except Refusal as refusal:
            labels = headings()
            return [], [
                replace(p, field=f"block-{p.row}-{p.column}", column=labels.get(p.column or ""))
                for p in refusal.problems
            ]
