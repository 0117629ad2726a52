"""What the API takes and gives."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated
from uuid import UUID

from pydantic import Field, with_config
from typing_extensions import TypedDict  # Pydantic takes the standard one from Python 3.12 on

from app.core import intervals
from app.core.exact import from_cents, from_units, to_units
from app.core.i18n import _
from app.core.intervals import Interval
from app.core.refusal import Problem, refuse_any
from app.dayahead.block_bodies import BlockOrderIn, BlockOrderOut, block_out, checked_blocks
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.engine.curves import Breach, Curve, Limits, breaches
from app.dayahead.models import Auction, OrderSet, Origin, Phase
from app.dayahead.orders.order_texts import Orders, points_of
from app.dayahead.orders.sheets import CURVE_RULE, cents_of, tenths_of
from app.dayahead.results.publishing import Price
from app.dayahead.terms import MAX_BLOCKS
from app.runtime.inputs import Input, Number, Whole
from app.runtime.web.api import Output, Time
from app.safeguards.outputs import Warnings


# A set has thousands of points, and a model for each would take a quarter of the request's time.
@with_config(extra="forbid")
class PointIn(TypedDict):
    price: Annotated[Number, Field(description="EUR/MWh.")]
    quantity: Annotated[Number, Field(description="MW. A sale is negative.")]


class OrderIn(Input):
    period: Whole = Field(description="The interval's number, from 1.")
    points: list[PointIn] = Field(description="By rising price. With none, there is no order.")


class Replacing(Input):
    based_on: Whole | None = Field(
        default=None, description="The version to replace, 0 for none. 409 if another stands."
    )


class OrdersIn(Replacing):
    orders: list[OrderIn] = Field(max_length=100)
    blocks: list[BlockOrderIn] | None = Field(
        default=None,
        max_length=MAX_BLOCKS,
        description="They replace all blocks. Without this field, the standing ones stay.",
    )

    def checked_blocks(self, auction: Auction) -> list[BlockOrder] | None:
        return None if self.blocks is None else checked_blocks(self.blocks, auction)

    def checked(self, auction: Auction) -> dict[int, Curve]:
        orders: dict[int, Curve] = {}
        of_day, limits = auction.intervals, auction.terms.limits
        refuse_any(
            problem
            for place, order in enumerate(self.orders)
            for problem in _take(orders, order, f"orders.{place}", of_day, limits)
        )
        return orders


def _take(
    orders: dict[int, Curve], order: OrderIn, path: str, of_day: Sequence[Interval], limits: Limits
) -> Iterator[Problem]:
    number = order.period
    if not 1 <= number <= len(of_day):
        yield Problem(intervals.no_such_interval(number, of_day), intervals.RULE, f"{path}.period")
    if number in orders:
        message = _("Interval %(interval)s has two orders.", interval=number)
        yield Problem(message, "OPS 2/replace", f"{path}.period")
    try:
        curve = [(to_units(p["price"], 2), to_units(p["quantity"], 1)) for p in order.points]
        found = breaches(curve, limits) if curve else ()
    except ValueError:
        curve, found = [], _too_fine(order)
    orders[number] = curve
    for breach in found:
        yield _problem(breach, number, path)


def _too_fine(order: OrderIn) -> Iterator[Breach]:
    """The prices and quantities that have too many decimals."""
    for place, point in enumerate(order.points):
        cells = ("price", point["price"], cents_of), ("quantity", point["quantity"], tenths_of)
        for column, number, read in cells:
            try:
                read(f"{number:f}", ".")
            except ValueError as error:
                yield Breach(place, column, str(error), CURVE_RULE)


def _problem(breach: Breach, number: int, path: str) -> Problem:
    field = f"{path}.points.{breach.point}.{breach.column}"
    return Problem(breach.message(number), breach.rule, field)


class IntervalOut(Output):
    period: int
    label: str
    starts_at: Time
    ends_at: Time


class DayOut(Output):
    id: str
    day: date
    round: int
    status: Phase
    opens_at: Time
    closes_at: Time
    results_at: Time
    note: str | None


class AuctionOut(DayOut):
    minutes: int
    min_price: Decimal
    max_price: Decimal
    max_points: int
    max_blocks: int = Field(description="In a portfolio; 0 if blocks are not listed.")
    periods: list[IntervalOut]


class PointOut(TypedDict):  # a set has thousands, and a model costs three times as much
    price: Decimal
    quantity: Decimal


class OrderOut(Output):
    period: int
    points: list[PointOut]


class VersionOut(Output):
    auction_id: str
    portfolio_id: UUID
    version: int = 0
    received_at: Time | None = None
    entered_by: str | None = None
    origin: Origin | None = None
    exposure: Decimal = Field(default=Decimal("0.00"), description="The most it can cost, EUR.")


class OrderSetOut(VersionOut):
    orders: list[OrderOut]
    blocks: list[BlockOrderOut]
    receipt: str | None = None
    warnings: Warnings = ()


class PreviewOut(Output):
    exposure: Decimal
    limit: Decimal
    limit_left: Decimal
    fits: bool
    most_bought_mwh: Decimal
    most_sold_mwh: Decimal
    warnings: Warnings = ()


class CopyOut(Output):
    orders: list[OrderOut]
    blocks: list[BlockOrderOut] | None = Field(description="Null unless they are asked for.")


class PriceOut(IntervalOut):
    day: date
    price: Decimal | None
    volume: Decimal
    curtailed: bool
    fallback: bool
    taken_over: bool


class IndicesOut(Output):
    day: date
    base: Decimal | None
    peak: Decimal | None
    off_peak: Decimal | None
    volume_mwh: Decimal
    fallback: bool
    taken_over: bool = Field(description="From an earlier system, so without a proof.")
    prices_of: date | None = Field(description="The day from which fallback prices were taken.")


class ResultOut(IndicesOut):
    id: str
    periods: list[PriceOut]
    optimal: bool = Field(description="False if the search for blocks stopped at its limit.")
    gap: Decimal | None = Field(description="The EUR that a better choice could then add.")


class LevelOut(Output):
    price: Decimal
    demand: Decimal
    supply: Decimal


class CurvesOut(PriceOut):
    explanation: str
    levels: list[LevelOut] = Field(description="Empty if too few members bid to stay anonymous.")


class OutcomeOut(Output):
    portfolio_id: UUID
    portfolio: str
    period: int
    price: Decimal | None
    quantity: Decimal
    amount: Decimal = Field(description="EUR to pay; negative to receive.")
    explanation: str
    rule: str


class BidderOut(Output):
    company: str
    portfolio: str
    version: int
    received_at: Time
    origin: Origin
    withdrawn: bool


def orders_out(orders: Orders) -> list[OrderOut]:
    return [
        OrderOut(
            period=number,
            points=[PointOut(price=from_cents(p), quantity=from_units(q, 1)) for p, q in curve],
        )
        for number, curve in orders.items()
    ]


def order_set_out(order_set: OrderSet, warnings: Sequence[str] = ()) -> OrderSetOut:
    orders = [
        {"period": number, "points": [{"price": p, "quantity": q} for p, q in points_of(text)]}
        for number, text in order_set.texts.items()
    ]
    blocks = list(map(block_out, order_set.blocks))
    return OrderSetOut.of(order_set, orders=orders, blocks=blocks, warnings=warnings)


def price_fields(price: Price) -> dict[str, object]:
    """The fields of a `PriceOut` that do not come from its interval."""
    result = price.result
    return {
        "period": result.number,
        "day": price.auction.day,
        "price": result.price,
        "volume": result.volume,
        "curtailed": result.curtailed,
        "fallback": price.is_fallback,
        "taken_over": price.auction.taken_over,
    }


def price_out(price: Price) -> PriceOut:
    return PriceOut.of(price.interval, **price_fields(price))
