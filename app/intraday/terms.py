"""The rulebook's numbers for the trading in one delivery day."""

from datetime import time
from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from app.core.exact import to_cents
from app.core.i18n import N_, _
from app.core.intervals import require_length
from app.intraday.engine.orders import PriceLimits
from app.runtime.inputs import Amount, Input, TimeOfDay, Whole

FARTHEST_PRICE = 100_000
MOST_MW = 100_000


class Closing(Input):
    closes_minutes: Whole = Field(
        default=60, ge=0, le=720, title=N_("Trading closes, minutes before delivery")
    )
    balancing_minutes: Whole = Field(
        default=30, ge=0, le=720, title=N_("The balancing phase ends, minutes before delivery")
    )

    @model_validator(mode="after")
    def _phases_are_in_order(self) -> Self:
        if self.balancing_minutes > self.closes_minutes:
            raise ValueError(_("The balancing phase cannot end before trading closes."))
        return self


class Terms(Closing):
    minutes: Annotated[Whole, AfterValidator(require_length)] = Field(
        default=60, title=N_("Trading interval, minutes"), description=N_("15, 30 or 60.")
    )
    opens: TimeOfDay = Field(default=time(18), title=N_("Trading opens, on the day before"))
    min_price: Amount = Field(
        default=Decimal("0.10"), ge=-FARTHEST_PRICE, title=N_("Lowest price, EUR/MWh")
    )
    max_price: Amount = Field(
        default=Decimal("9999.99"), le=FARTHEST_PRICE, title=N_("Highest price, EUR/MWh")
    )
    max_mw: Whole = Field(default=999, ge=1, le=MOST_MW, title=N_("Largest order, MW"))
    min_peak_mw: Whole = Field(
        default=1, ge=1, le=MOST_MW, title=N_("Smallest peak of an iceberg, MW")
    )

    @model_validator(mode="after")
    def _prices_are_in_order(self) -> Self:
        if self.min_price >= self.max_price:
            raise ValueError(_("The lowest price must be below the highest."))
        return self

    @property
    def limits(self) -> PriceLimits:
        return PriceLimits(to_cents(self.min_price), to_cents(self.max_price))
