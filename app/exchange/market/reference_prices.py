"""The day-ahead prices, for a segment that shows them beside its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from app.core.exact import from_cents, round_half_up
from app.core.intervals import Interval
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class DayAheadPrices:
    """The cents per MWh that a day's auction has published. The segment contributes it."""

    of_day: Callable[[Transaction, date], dict[Interval, int]]


def beside(tx: Transaction, day: date, intervals: Sequence[Interval]) -> dict[int, Decimal]:
    """The price of each interval that has one, by its number. An hour gets its quarters' mean."""
    published = [
        pair for part in tx.runtime.parts(DayAheadPrices) for pair in part.of_day(tx, day).items()
    ]
    found = {}
    for each in intervals:
        if within := [
            cents
            for other, cents in published
            if other.starts_at < each.ends_at and each.starts_at < other.ends_at
        ]:
            found[each.number] = from_cents(round_half_up(Fraction(sum(within), len(within))))
    return found
