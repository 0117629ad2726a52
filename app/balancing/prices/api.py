from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.balancing.engine.hours import Hours
from app.balancing.engine.price_limits import Limits
from app.balancing.permissions import RUN
from app.balancing.prices import entering, hupx
from app.runtime.access import ANYONE, Organisation
from app.runtime.files import FileInput
from app.runtime.previews import Previewed
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time

api = Api("balancing_prices", "/balancing", Organisation.MEPSO)


class LimitsOut(Output):
    period: int
    starts_at: Time
    hupx: Decimal | None
    cap_up: Decimal | None
    floor_down: Decimal | None


class Previewable(Previewed):
    dry_run: bool = Field(default=False, description="Answer with the effect, and store nothing.")


class DayPrices(entering.DayPrices, Previewable):
    pass


class PriceFile(FileInput, Previewable):
    pass


class RepricingOut(Output):
    company_id: UUID
    company: str
    unit: str
    starts_at: Time
    ends_at: Time
    mw: int
    old_price: Decimal
    new_price: Decimal
    old_amount: Decimal
    new_amount: Decimal


class LoadedPricesOut(Output):
    first_day: date
    last_day: date
    new: int
    corrected: int
    unchanged: int
    settled: int
    missing_hours: list[Time]
    repriced: list[RepricingOut] = Field(description="Activated energy whose price changes.")
    preview: str


def _entered(tx: Transaction, prices: entering.Prices, how: Previewable) -> LoadedPricesOut:
    made = entering.plan(tx, prices) if how.dry_run else entering.store(tx, prices, how.preview)
    return LoadedPricesOut.of(made, repriced=list(map(RepricingOut.of, made.repriced)))


def limits_out(hours: Hours, period: int, limits: Limits) -> dict[str, object]:
    return {"period": period, "starts_at": hours.start_of(period), **limits.in_euros()}


@api.on("GET", "/price-limits/<date:day>", ANYONE)
def limits(tx: Transaction, day: date) -> Items[LimitsOut]:
    """A day's HUPX prices and price limits. What is not known is null."""
    hours, found = Hours.of_day(day), hupx.limits_of(tx, day).items()
    return Items(items=[LimitsOut.model_validate(limits_out(hours, *each)) for each in found])


@api.on("PUT", "/hupx-prices/<date:day>", RUN)
def enter(tx: Transaction, day: date, body: DayPrices) -> LoadedPricesOut:
    """Enter or correct hours of one day."""
    return _entered(tx, entering.typed(tx, day, body), body)


@api.on("POST", "/hupx-prices/file", RUN)
def load(tx: Transaction, body: PriceFile) -> LoadedPricesOut:
    """Load the Transparency Platform's CSV export or XML price document for Hungary."""
    return _entered(tx, entering.from_file(tx, body.file), body)
