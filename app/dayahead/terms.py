"""The rulebook's numbers for the auction of one delivery day."""

from datetime import time
from decimal import Decimal
from typing import Self

from pydantic import Field, field_validator, model_validator

from app.core.exact import to_cents
from app.core.i18n import N_, _
from app.core.intervals import require_length
from app.dayahead.engine.curves import Limits
from app.runtime.inputs import Amount, Input, TimeOfDay, Whole

_FARTHEST_PRICE = 100_000
MAX_BLOCKS = 30  # so that the rows of the most detailed blocks still fit one form
USUAL_DAYS_OF = 7


class Terms(Input):
    minutes: Whole = Field(
        default=60, title=N_("Trading interval, minutes"), description=N_("15, 30 or 60.")
    )
    opens_days_before: Whole = Field(
        default=45, ge=2, le=100, title=N_("The book opens, days before delivery")
    )
    closes: TimeOfDay = Field(default=time(10, 35), title=N_("It closes, on the day before"))
    results: TimeOfDay = Field(default=time(10, 45), title=N_("Results are published"))
    min_price: Amount = Field(
        default=Decimal("0.10"), ge=-_FARTHEST_PRICE, title=N_("Lowest price, EUR/MWh")
    )
    max_price: Amount = Field(
        default=Decimal("1000.00"), le=_FARTHEST_PRICE, title=N_("Highest price, EUR/MWh")
    )
    max_points: Whole = Field(default=256, ge=2, le=256, title=N_("Most points in an order"))
    max_blocks: Whole = Field(
        default=0,
        ge=0,
        le=MAX_BLOCKS,
        title=N_("Most blocks in a portfolio"),
        description=N_("With 0, day-ahead blocks are not listed."),
    )
    peak_from: TimeOfDay = Field(default=time(8), title=N_("Peak hours begin"))
    peak_until: TimeOfDay = Field(default=time(20), title=N_("Peak hours end"))
    reminder_minutes: Whole = Field(
        default=60, ge=1, le=1440, title=N_("Reminder, minutes before closing")
    )
    usual_days: Whole = Field(
        default=3,
        ge=1,
        le=USUAL_DAYS_OF,
        title=N_("Remind those who bid on so many of the last seven days"),
    )
    curve_members: Whole = Field(
        default=3,
        ge=3,
        title=N_("Fewest members in a published curve"),
        description=N_("On each side. With fewer, a member could work out another's orders."),
    )

    @field_validator("minutes")
    @classmethod
    def _is_listed(cls, minutes: int) -> int:
        return require_length(minutes)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.min_price >= self.max_price:
            raise ValueError(_("The lowest price must be below the highest."))
        if self.results < self.closes:
            raise ValueError(_("Results cannot come before the book closes."))
        if self.peak_until <= self.peak_from:
            raise ValueError(_("Peak hours must end after they begin."))
        return self

    @property
    def limits(self) -> Limits:
        return Limits(to_cents(self.min_price), to_cents(self.max_price), self.max_points)
