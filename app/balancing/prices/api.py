from datetime import date
from decimal import Decimal

from app.balancing.engine.hours import Hours
from app.balancing.engine.price_limits import Limits
from app.balancing.permissions import RUN
from app.balancing.prices import hupx
from app.runtime.access import ANYONE, Organisation
from app.runtime.files import FileInput
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time

api = Api("balancing_prices", "/balancing", Organisation.MEPSO)


class LimitsOut(Output):
    period: int
    starts_at: Time
    hupx: Decimal | None
    cap_up: Decimal | None
    floor_down: Decimal | None


class LoadedPricesOut(Output):
    first_day: date
    last_day: date
    new: int
    corrected: int
    unchanged: int
    settled: int
    missing_hours: list[Time]


def _loaded_out(loaded: hupx.Loaded) -> LoadedPricesOut:
    return LoadedPricesOut.of(loaded, missing_hours=loaded.missing)


def limits_out(hours: Hours, period: int, limits: Limits) -> dict[str, object]:
    return {"period": period, "starts_at": hours.start_of(period), **limits.in_euros()}


@api.on("GET", "/price-limits/<date:day>", ANYONE)
def limits(tx: Transaction, day: date) -> Items[LimitsOut]:
    """A day's HUPX prices and price limits. What is not known is null."""
    hours, found = Hours.of_day(day), hupx.limits_of(tx, day).items()
    return Items(items=[LimitsOut.model_validate(limits_out(hours, *each)) for each in found])


@api.on("PUT", "/hupx-prices/<date:day>", RUN)
def enter(tx: Transaction, day: date, body: hupx.DayPrices) -> LoadedPricesOut:
    """Enter or correct hours of one day."""
    return _loaded_out(hupx.enter(tx, day, body))


@api.on("POST", "/hupx-prices/file", RUN)
def load(tx: Transaction, body: FileInput) -> LoadedPricesOut:
    """Load the Transparency Platform's CSV export or XML price document for Hungary."""
    return _loaded_out(hupx.load(tx, body.file))
