"""What each member owes, worked out from the rules with pencil-and-paper arithmetic.

It imports nothing of the product and reads no database: its input is the deals as they were struck.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

DAY = timedelta(days=1)


@dataclass(frozen=True)
class Firm:
    name: str
    resident: bool
    vat_number: bool = True


@dataclass
class Side:
    firm: Firm
    struck: datetime  # on Skopje's clock
    mw: Decimal  # a sale is negative
    minutes: int
    eur_per_mwh: Decimal
    cancelled: datetime | None = None


def to_deni(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


class Reckoning:
    def __init__(self, rates, holidays):
        self.rates, self.holidays, self.sides = rates, holidays, []

    def is_working(self, day):
        return day.weekday() < 5 and day not in self.holidays

    def next_working(self, day):
        return day + DAY if self.is_working(day + DAY) else self.next_working(day + DAY)

    def issue_day(self, moment):
        day = moment.date()
        return day if self.is_working(day) and moment.hour < 12 else self.next_working(day)

    def gross(self, side):
        price = to_deni(side.eur_per_mwh * self.rates[self.issue_day(side.struck)])
        base = to_deni(price * side.mw * side.minutes / 60)
        taxed = side.firm.resident and (side.mw > 0 or side.firm.vat_number)
        return base + (to_deni(base * Decimal("0.18")) if taxed else 0)

    def net_amounts(self, firm):
        """What the firm pays, by day of issue."""
        found = defaultdict(Decimal)
        for side in (each for each in self.sides if each.firm == firm):
            found[self.issue_day(side.struck)] += self.gross(side)
            if side.cancelled:
                found[self.issue_day(side.cancelled)] -= self.gross(side)
        return dict(found)

    def due_day(self, issued: date, amount):
        return self.next_working(issued if amount >= 0 else self.next_working(issued))

    def penalty(self, firm, first, last, deposit):
        """For paying nothing from the `first` day until all is paid on the `last`."""
        debts = {self.next_working(day): owed for day, owed in self.net_amounts(firm).items()}
        total = 0
        for day in (first + n * DAY for n in range((last - first).days + 1)):
            missed = sum(owed for due, owed in debts.items() if first <= due <= day and due < last)
            still_open = missed - (deposit if day > first else 0)
            total += max(to_deni(still_open * Decimal("0.005")), 30_000)
        return total
