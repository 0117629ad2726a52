"""The hours of an auction. They are its periods, numbered from 1 without a gap."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Self

from app.core.i18n import per_reader
from app.core.market_time import (
    DAY,
    HOUR,
    at,
    day_of,
    hours_between,
    local,
    month_end,
    show_day,
    show_time,
)


def show_clock(start: datetime, end: datetime) -> str:
    """`14:05–15:00`, with the offset in the one hour a year that needs it."""
    until = "24:00" if end == at(day_of(start) + DAY) else f"{local(end):%H:%M}"
    offset = "".join(show_time(start).partition("+")[1:])
    return f"{local(start):%H:%M}–{until}" + (f" ({offset})" if offset else "")


@per_reader
def show_hour(start: datetime) -> str:
    return f"{show_day(day_of(start))} {show_clock(start, start + HOUR)}"


@dataclass(frozen=True)
class Hours:
    first_day: date
    last_day: date

    @classmethod
    def of_month(cls, month: date) -> Self:
        return cls(month, month_end(month))

    @classmethod
    def of_day(cls, day: date) -> Self:
        return cls(day, day)

    @cached_property
    def start(self) -> datetime:
        return at(self.first_day)

    @cached_property
    def end(self) -> datetime:
        return at(self.last_day + DAY)

    @cached_property
    def periods(self) -> range:
        return range(1, hours_between(self.start, self.end) + 1)

    @cached_property
    def days(self) -> dict[date, range]:
        """Each day's periods: 23, 24 or 25."""
        count = (self.last_day - self.first_day).days + 1
        days = (self.first_day + n * DAY for n in range(count))
        return {day: self.of(day) for day in days}

    def of(self, day: date) -> range:
        return self.between(at(day), at(day + DAY))

    def start_of(self, period: int) -> datetime:
        return self.start + (period - 1) * HOUR

    def period_at(self, instant: datetime) -> int:
        return hours_between(self.start, instant) + 1

    def between(self, start: datetime, end: datetime) -> range:
        """Those of the periods that lie between two full hours."""
        return range(self.period_at(max(start, self.start)), self.period_at(min(end, self.end)))

    def show(self, period: int) -> str:
        return show_hour(self.start_of(period))
