"""A member's cover against all that it owes or may come to owe (CLR 10), from plain values.

The trading limit, pay-outs and withdrawals are all read from `Limit`. Rounding favours safety.
"""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from app.core.i18n import Text
from app.core.refusal import Problem
from app.exchange.bars import Bar

RULE = "CLR 10/limit"


@dataclass(frozen=True, slots=True)
class Limit:
    cash_cents: int  # MKD
    guaranteed_cents: int  # MKD
    haircut_percent: Decimal
    rate: Decimal | None  # MKD for one EUR; None if none was ever entered
    unpaid_cents: int  # EUR: trades, invoiced or not; negative for a net claim
    reserved_cents: int  # EUR: the most that open orders can cost
    initial_cents: int  # EUR
    was_lodged: bool
    ceiling_cents: int | None = None  # EUR
    charges_cents: int = 0  # MKD with VAT: fees, penalties and interest, invoiced or not

    @property
    def collateral_cents(self) -> int:
        return self.cash_cents + self.guaranteed_cents

    @property
    def _usable(self) -> Fraction:
        return 1 - Fraction(self.haircut_percent) / 100

    @property
    def cover_cents(self) -> int:
        """What the collateral is worth in EUR, once the charges are paid from it."""
        left = self.collateral_cents - self.charges_cents
        return floor(left * self._usable / Fraction(self.rate)) if self.rate else 0

    @property
    def obligations_cents(self) -> int:
        return max(self.unpaid_cents, 0)

    @property
    def initial_mkd_cents(self) -> int | None:
        return ceil(self.initial_cents * Fraction(self.rate)) if self.rate else None

    @property
    def initial_lodged(self) -> bool:
        needed = self.initial_mkd_cents
        return self.was_lodged or (needed is not None and self.collateral_cents >= needed)

    @property
    def bar(self) -> Bar | None:
        """Why there is no limit at all."""
        if not self.rate:
            return Bar(RULE, Text("No middle rate is known yet, so there is no trading limit."))
        if not self.initial_lodged:
            text = Text("Nothing that can create a debt is taken before the initial collateral.")
            return Bar("CLR 9/initial", text)
        return None

    @property
    def obstacle(self) -> Problem | None:
        return self.bar.problem if self.bar else None

    @property
    def limit_cents(self) -> int:
        """Negative if the obligations are above the cover."""
        limit = (0 if self.bar else self.cover_cents) - self.obligations_cents
        return limit if self.ceiling_cents is None else min(limit, self.ceiling_cents)

    @property
    def free_cents(self) -> int:
        return self.limit_cents - self.reserved_cents

    @property
    def pledged_cents(self) -> int:
        """The collateral, in MKD, that covers all debts and open orders. All, without a rate."""
        at_risk = self.obligations_cents + self.reserved_cents
        if not self.rate:
            return self.collateral_cents if at_risk else self.charges_cents
        return ceil(at_risk * Fraction(self.rate) / self._usable) + self.charges_cents

    @property
    def releasable_cents(self) -> int:
        """EUR of the member's claims that can be paid out with the member still covered.

        A claim offsets purchases until it is paid. From then on the collateral has to cover them.
        """
        return self.cover_cents - self.unpaid_cents - self.reserved_cents
