"""Working days: Monday to Friday, public holidays excepted."""

from dataclasses import dataclass
from datetime import date, datetime

from app.core.market_time import DAY, at, day_of

SATURDAY = 5


@dataclass(frozen=True, slots=True)
class WorkingDays:
    holidays: frozenset[date]

    def __contains__(self, day: date) -> bool:
        return day.weekday() < SATURDAY and day not in self.holidays

    def add(self, day: date, count: int) -> date:
        """The day `count` working days later, or earlier if negative. `day` is not counted."""
        step = DAY if count > 0 else -DAY
        for _step in range(abs(count)):
            day += step
            while day not in self:
                day += step
        return day

    def on_or_after(self, day: date) -> date:
        return self.add(day - DAY, 1)

    def deadline(self, since: datetime, count: int) -> datetime:
        """When "within `count` working days" of an instant is over: as the last of them ends."""
        return at(self.add(day_of(since), count) + DAY)
