"""The settlement account as the bank has it, and what late payers owe by the rules.

Like `reckoning`, it imports nothing of the product. It does not know what was imported, or when.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

DAY = timedelta(days=1)
LEAST_PENALTY, COSTS = 30_000, 1_500


class Line(NamedTuple):
    day: date
    amount: Decimal
    text: str
    firm: object = None


@dataclass(frozen=True)
class Obligation:
    firm: object
    reference: str
    amount: Decimal
    due_on: date
    paid_on: date  # planned from the start, so it may lie ahead


class PaperBank:
    def __init__(self):
        self.lines, self.obligations = [], []

    def between(self, first, last):
        return [line for line in self.lines if first <= line.day <= last]

    def balance_before(self, day):
        return sum((line.amount for line in self.lines if line.day < day), Decimal("0.00"))

    def received_from(self, firm):
        """Less what went to it."""
        return sum(line.amount for line in self.lines if line.firm == firm)

    def late(self, firm, through):
        own = (each for each in self.obligations if each.firm == firm)
        return [each for each in own if each.due_on < each.paid_on and each.due_on <= through]

    def charges(self, firm, deposit, through):
        """Costs for each late payment, and the penalty of each day up to this one."""
        late = self.late(firm, through)
        total, day = COSTS * len(late), min((each.due_on for each in late), default=date.max)
        while day <= through:
            missed = sum(each.amount for each in late if each.due_on == day)
            older = sum(each.amount for each in late if each.due_on < day <= each.paid_on)
            if amount := missed + max(older - deposit, 0):
                share = (amount * Decimal("0.005")).quantize(Decimal("0.01"), ROUND_HALF_UP)
                total += max(share, LEAST_PENALTY)
            day += DAY
        return total
