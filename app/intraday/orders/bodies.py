"""What a member sends to the book, and the checks of it that need only the session's terms."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Self
from uuid import UUID

from pydantic import Field, model_validator

from app.core.exact import decimals_of
from app.core.i18n import N_, Labelled, _
from app.core.refusal import Problem
from app.exchange.market.models import OrderType, Product
from app.intraday.models import Side
from app.intraday.terms import Terms
from app.runtime.inputs import Day, Exact, Input, Instant, Line, Whole

MAX_BATCH = 200
MAX_INTERVALS = 100

_LIMIT, _ICEBERG = "OPS 11/limit-order", "OPS 14/iceberg"
_CENT, _TENTH = Decimal("0.01"), Decimal("0.1")


class IntradayOrderType(Labelled):
    """The intraday members of `OrderType`."""

    LIMIT = "limit", N_("Limit order")
    IOC = "ioc", N_("Immediate or cancel")
    FOK = "fok", N_("Fill or kill")
    AON = "aon", N_("All or none")
    ICEBERG = "iceberg", N_("Iceberg")


class NewOrder(Input):
    day: Day = Field(title=N_("Delivery day"))
    interval: Whole = Field(
        ge=1, le=MAX_INTERVALS, title=N_("Interval"), description=N_("Its number in the day.")
    )
    side: Side = Field(title=N_("Side"))
    quantity: Exact = Field(title=N_("Quantity, MW"))
    price: Exact = Field(title=N_("Price, EUR/MWh"))
    type: IntradayOrderType = Field(default=IntradayOrderType.LIMIT, title=N_("Type"))
    length: Whole = Field(
        default=1,
        ge=1,
        le=MAX_INTERVALS,
        title=N_("Intervals"),
        description=N_("More than one make a block or, if immediate or cancel, a sweep."),
    )
    peak: Exact | None = Field(default=None, title=N_("Peak, MW"))
    step: Exact | None = Field(default=None, title=N_("Price step, EUR/MWh"))
    valid_until: Instant | None = Field(default=None, title=N_("Valid until"))
    portfolio_id: UUID | None = Field(
        default=None, title=N_("Portfolio"), description=N_("By default the oldest.")
    )
    reference: Line | None = Field(
        default=None,
        max_length=64,
        title=N_("Your reference"),
        description=N_("An order sent again with the same reference and day is entered once."),
    )
    balancing: bool = Field(default=False, title=N_("A balancing order of the TSO"))

    @property
    def numbers(self) -> range:
        return range(self.interval, self.interval + self.length)

    @property
    def order_type(self) -> OrderType:
        is_block = self.length > 1 and self.type is IntradayOrderType.LIMIT
        return OrderType.AON if is_block else OrderType(self.type)


class Amendment(Input):
    quantity: Exact | None = Field(
        default=None, title=N_("Quantity, MW"), description=N_("What is still to be traded.")
    )
    price: Exact | None = Field(default=None, title=N_("Price, EUR/MWh"))
    version: Whole | None = Field(
        default=None,
        title=N_("Version"),
        description=N_("If the order has traded or changed since this version, nothing is done."),
    )

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.price is None and self.quantity is None:
            raise ValueError(_("Give a price, a quantity or both."))
        return self

    def of(self, order_id: UUID) -> "Change":
        return Change(order_id=order_id, **self.model_dump(exclude_none=True))


class Change(Amendment):
    order_id: UUID


class Cancel(Input):
    order_id: UUID


Command = NewOrder | Change | Cancel


class BatchItem(Input):
    enter: NewOrder | None = None
    change: Change | None = None
    cancel: Cancel | None = None

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if len(self._given()) != 1:
            raise ValueError(_("Give exactly one of enter, change and cancel."))
        return self

    def _given(self) -> list[Command]:
        return [each for each in (self.enter, self.change, self.cancel) if each]

    @property
    def command(self) -> Command:
        return self._given()[0]


class Batch(Input):
    commands: list[BatchItem] = Field(min_length=1, max_length=MAX_BATCH)


class Scope(Input):
    """Which of a member's orders. What is left out narrows nothing."""

    day: Day | None = Field(default=None, title=N_("Delivery day"))
    interval: Whole | None = Field(default=None, title=N_("Interval"))
    side: Side | None = Field(default=None, title=N_("Side"))
    portfolio_id: UUID | None = Field(default=None, title=N_("Portfolio"))


def product_of(length: int) -> Product:
    return Product.INTRADAY_BLOCK if length > 1 else Product.INTRADAY


def _off_scale(
    field: str, value: Decimal | None, least: Decimal, most: Decimal, tick: Decimal, rule: str
) -> Iterator[Problem]:
    if value is not None and not (
        least <= value <= most and decimals_of(value) <= decimals_of(tick)
    ):
        message = _(
            "Enter %(least)s to %(most)s, in steps of %(tick)s.", least=least, most=most, tick=tick
        )
        yield Problem(message, rule, field)


def size_problems(wanted: NewOrder | Amendment, terms: Terms) -> Iterator[Problem]:
    yield from _off_scale(
        "quantity", wanted.quantity, _TENTH, Decimal(terms.max_mw), _TENTH, _LIMIT
    )
    yield from _off_scale("price", wanted.price, terms.min_price, terms.max_price, _CENT, _LIMIT)


def _iceberg_problems(order: NewOrder, terms: Terms) -> Iterator[Problem]:
    if order.type is not IntradayOrderType.ICEBERG:
        for field in ("peak", "step"):
            if getattr(order, field) is not None:
                yield Problem(_("Only an iceberg has this."), _ICEBERG, field)
        return
    least = Decimal(terms.min_peak_mw)
    if order.length > 1:
        yield Problem(_("An iceberg cannot be a block."), _ICEBERG, "length")
    if order.peak is None:
        yield Problem(_("An iceberg needs a peak."), _ICEBERG, "peak")
    elif order.peak > order.quantity:
        yield Problem(_("The peak cannot be larger than the order."), _ICEBERG, "peak")
    else:
        yield from _off_scale("peak", order.peak, least, Decimal(terms.max_mw), _TENTH, _ICEBERG)
    yield from _off_scale("step", order.step, _CENT, Decimal("1.00"), _CENT, _ICEBERG)


def problems(order: NewOrder, terms: Terms, now: datetime) -> Iterator[Problem]:
    yield from size_problems(order, terms)
    yield from _iceberg_problems(order, terms)
    if order.length > 1 and order.type is IntradayOrderType.FOK:
        yield Problem(_("A block cannot be fill or kill."), "OPS 11/block", "type")
    if order.valid_until and order.valid_until <= now:
        yield Problem(_("Give a time in the future."), "OPS 13/validity", "valid_until")
