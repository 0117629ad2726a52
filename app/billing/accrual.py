"""Simple interest for each started day of delay (RS 8.1): plain values in, plain values out."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from app.core.exact import round_half_up
from app.core.market_time import DAY


@dataclass(frozen=True, slots=True)
class Stretch:
    """Days in a row with the same debt and the same rate."""

    first: date
    days: int
    owed_cents: int
    percent: Decimal
    cents: int

    @property
    def last(self) -> date:
        return self.first + (self.days - 1) * DAY


def accrue(
    due_on: date,
    through: date,
    owed_after: Callable[[date], int],
    percent_on: Callable[[date], Decimal],
    days_a_year: int,
) -> list[Stretch]:
    """The day of a payment has started, so it bears interest too."""

    def terms(day: date) -> tuple[int, Decimal]:
        owed = owed_after(day - DAY)
        return (owed, max(percent_on(day), Decimal(0))) if owed > 0 else (0, Decimal(0))

    late = (due_on + n * DAY for n in range(1, (through - due_on).days + 1))
    found = []
    for (owed, percent), run in groupby(late, key=terms):
        days = list(run)
        cents = round_half_up(owed * Fraction(percent) / 100 * len(days) / days_a_year)
        if cents:
            found.append(Stretch(days[0], len(days), owed, percent, cents))
    return found
