"""Blocks as the API takes and gives them."""

from collections.abc import Sequence
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.core.exact import from_units, to_cents, to_units
from app.core.i18n import _
from app.core.refusal import Problem, refuse_any
from app.dayahead.engine.block_orders import RULE, BlockOrder
from app.dayahead.models import Auction
from app.dayahead.orders.checking import block_breaches
from app.dayahead.orders.shapes import Power
from app.dayahead.results.block_results import BlockReason
from app.runtime.inputs import Amount, Input, Line, Whole
from app.runtime.web.api import Output

_FIELDS = {"block": "name", "period": "periods", "quantity": "periods"}


class LegIn(Input):
    period: Whole = Field(description="The interval's number, from 1.")
    quantity: Power = Field(description="MW. A sale is negative.")


class BlockOrderIn(Input):
    name: Line = Field(description="Your own, unique among the portfolio's blocks of the day.")
    price: Amount = Field(description="The limit for the average price, EUR/MWh.")
    periods: list[LegIn] = Field(max_length=100)
    parent: Line | None = Field(default=None, description="It is accepted only with this block.")
    group: Line | None = Field(default=None, description="Of a group, at most one is accepted.")
    loop: Line | None = Field(default=None, description="A loop is accepted and judged as one.")

    @property
    def order(self) -> BlockOrder:
        legs = {leg.period: to_units(leg.quantity, 1) for leg in self.periods if leg.quantity}
        group, loop = (name and name.casefold() for name in (self.group, self.loop))  # as in files
        return BlockOrder(self.name, to_cents(self.price), legs, self.parent, group, loop)


def checked_blocks(given: Sequence[BlockOrderIn], auction: Auction) -> list[BlockOrder]:
    refuse_any(
        Problem(_("A block names each interval once."), RULE, f"blocks.{place}.periods")
        for place, block in enumerate(given)
        if len({leg.period for leg in block.periods}) < len(block.periods)
    )
    blocks = [block.order for block in given]
    refuse_any(
        Problem(cause, RULE, f"blocks.{place}.{_FIELDS.get(column, column)}")
        for place, column, cause in block_breaches(auction, blocks)
    )
    return blocks


class LegOut(Output):
    period: int
    quantity: Decimal


class BlockOrderOut(Output):
    name: str
    price: Decimal
    periods: list[LegOut]
    parent: str | None
    group: str | None
    loop: str | None


class BlockOutcomeOut(Output):
    portfolio_id: UUID
    portfolio: str
    block: BlockOrderOut
    accepted: bool
    average_price: Decimal | None = Field(description="Null if one of its intervals has no price.")
    mwh: Decimal
    amount: Decimal = Field(description="EUR to pay; negative to receive.")
    reason: BlockReason
    explanation: str


def block_out(block: BlockOrder) -> BlockOrderOut:
    legs = [LegOut(period=n, quantity=from_units(mw, 1)) for n, mw in block.quantities.items()]
    return BlockOrderOut.of(block, periods=legs)
