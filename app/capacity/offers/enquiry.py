"""Anyone can ask what is free on a border (XB 8)."""

from datetime import date

from pydantic import Field

from app.capacity import borders
from app.capacity.models import Horizon
from app.capacity.offers import calculation
from app.capacity.offers.calculation import Stretch
from app.core.i18n import N_, _
from app.core.market_time import DAY, at, month_end, month_start
from app.core.refusal import Refusal
from app.runtime.inputs import Day, Input, Line
from app.runtime.transaction import Transaction

MAX_DAYS = 366


class Enquiry(Input):
    direction: Line | None = Field(default=None, title=N_("Direction"))
    horizon: Horizon = Field(default=Horizon.MONTHLY, title=N_("For an auction that is"))
    first_day: Day | None = Field(default=None, title=N_("First day"))
    last_day: Day | None = Field(default=None, title=N_("Last day"))

    def completed(self, tx: Transaction) -> tuple[str, date, date]:
        """By default the first border, and the next month or, for hours, tomorrow."""
        hourly = self.horizon.is_hourly
        first = self.first_day or (tx.today + DAY if hourly else month_start(tx.today, 1))
        last = self.last_day or (first if hourly else month_end(first))
        return self.direction or next(iter(borders.directions(tx))), first, last


def answer(tx: Transaction, asked: Enquiry) -> list[Stretch]:
    direction, first, last = asked.completed(tx)
    if not 0 <= (last - first).days < MAX_DAYS:
        raise Refusal(_("Ask for 1 to %(days)s days.", days=MAX_DAYS), field="last_day")
    return calculation.stretches(tx, direction, asked.horizon, at(first), at(last + DAY))
