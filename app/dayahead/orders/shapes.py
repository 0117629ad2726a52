"""Ready shapes of blocks, for a trader who would rather not work out the rows."""

from collections.abc import Collection
from decimal import Decimal
from itertools import count
from typing import Annotated

from pydantic import AfterValidator, Field

from app.core.exact import decimals_of, to_cents, to_units
from app.core.i18n import N_, Labelled, _
from app.core.refusal import Problem, Refusal, refuse_any
from app.dayahead.engine import block_orders
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.models import Auction
from app.dayahead.orders import block_files
from app.dayahead.orders.checking import block_breaches
from app.runtime.inputs import Amount, Input, Line, Number


class Shape(Labelled):
    BASE = "base", N_("Base: the whole day")
    PEAK = "peak", N_("Peak: the peak hours")
    RUN = "run", N_("A unit's run")
    CYCLE = "cycle", N_("A battery's cycle")


def _in_tenths(mw: Decimal) -> Decimal:
    if decimals_of(mw) > 1:
        raise ValueError(_("A quantity has at most one decimal."))
    return mw


Power = Annotated[Number, AfterValidator(_in_tenths)]


class ShapeIn(Input):
    shape: Shape = Field(title=N_("Shape"))
    mw: Power = Field(
        title=N_("MW"),
        description=N_(
            "For base and peak a sale is negative. A run sells, and a cycle buys first."
        ),
    )
    limit_price: Amount = Field(
        title=N_("Limit, EUR/MWh"), description=N_("For the average price.")
    )
    hours: Line | None = Field(
        default=None,
        title=N_("Hours of the run, or of charging"),
        description=N_("Like 02:00-05:00, or 3-5 by number."),
    )
    sale_hours: Line | None = Field(default=None, title=N_("Cycle: hours of discharging"))
    sale_mw: Power | None = Field(
        default=None, title=N_("Cycle: MW of discharging"), description=N_("By default the same.")
    )
    sale_price: Amount | None = Field(default=None, title=N_("Cycle: limit of the sale, EUR/MWh"))


def _span(wanted: ShapeIn, field: str, auction: Auction) -> range:
    if not (text := getattr(wanted, field)):
        raise Refusal(_("Fill this in."), field=field)
    try:
        return block_files.span_of(text, auction.intervals)
    except ValueError as error:
        raise Refusal(str(error), field=field) from None


def _cycle(wanted: ShapeIn, auction: Auction, name: str) -> list[BlockOrder]:
    charging, selling = _span(wanted, "hours", auction), _span(wanted, "sale_hours", auction)
    if wanted.sale_price is None:
        raise Refusal(_("Fill this in."), field="sale_price")
    if not set(charging).isdisjoint(selling):
        raise Refusal(_("A battery cannot charge and discharge at once."), field="sale_hours")
    sale_mw = wanted.mw if wanted.sale_mw is None else wanted.sale_mw
    bought = dict.fromkeys(charging, abs(to_units(wanted.mw, 1)))
    sold = dict.fromkeys(selling, -abs(to_units(sale_mw, 1)))
    return [
        BlockOrder(f"{name}-buy", to_cents(wanted.limit_price), bought, loop=name),
        BlockOrder(f"{name}-sell", to_cents(wanted.sale_price), sold, loop=name),
    ]


def _single(wanted: ShapeIn, auction: Auction, name: str) -> BlockOrder:
    terms, tenths = auction.terms, to_units(wanted.mw, 1)
    if wanted.shape is Shape.RUN:
        quantities = dict.fromkeys(_span(wanted, "hours", auction), -abs(tenths))
    elif wanted.hours:
        raise Refusal(_("This shape has its own hours. Leave the field empty."), field="hours")
    else:
        quantities = {
            each.number: tenths
            for each in auction.intervals
            if wanted.shape is Shape.BASE or terms.peak_from <= each.clock < terms.peak_until
        }
    return BlockOrder(name, to_cents(wanted.limit_price), quantities)


def blocks_of(wanted: ShapeIn, auction: Auction, taken: Collection[str] = ()) -> list[BlockOrder]:
    """The shape's valid blocks, under names that begin like none of those `taken`."""
    numbered = (f"{wanted.shape.value}-{number}" for number in count(1))
    name = next(n for n in numbered if not any(other.startswith(n) for other in taken))
    is_cycle = wanted.shape is Shape.CYCLE
    blocks = _cycle(wanted, auction, name) if is_cycle else [_single(wanted, auction, name)]
    refuse_any(Problem(each.cause, block_orders.RULE) for each in block_breaches(auction, blocks))
    return blocks
