"""The trading limit (CLR 10), from plain values. Whatever is rounded favours safety."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from app.core.i18n import _
from app.core.refusal import Problem


@dataclass(frozen=True, slots=True)
class Limit:
    cash_cents: int  # MKD
    guaranteed_cents: int  # MKD
    haircut_percent: Decimal
    rate: Decimal | None  # MKD for one EUR; None if today's is not known
    unpaid_cents: int  # EUR, as are all below; negative for a net claim
    reserved_cents: int
    initial_cents: int
    was_lodged: bool
    ceiling_cents: int | None = None

    @property
    def collateral_cents(self) -> int:
        return self.cash_cents + self.guaranteed_cents

    @property
    def _usable(self) -> Fraction:
        return 1 - Fraction(self.haircut_percent) / 100

    @property
    def cover_cents(self) -> int:
        """What the collateral is worth, in EUR."""
        return floor(self.collateral_cents * self._usable / Fraction(self.rate)) if self.rate else 0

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
    def obstacle(self) -> Problem | None:
        """Why there is no limit at all."""
        if not self.rate:
            message = _("Today's middle rate is not known yet, so there is no trading limit.")
            return Problem(message, "CLR 10/limit")
        if not self.initial_lodged:
            message = _("Nothing that can create a debt is taken before the initial collateral.")
            return Problem(message, "CLR 9/initial")
        return None

    @property
    def limit_cents(self) -> int:
        """Negative if the obligations are above the cover."""
        limit = (0 if self.obstacle else self.cover_cents) - self.obligations_cents
        return limit if self.ceiling_cents is None else min(limit, self.ceiling_cents)

    @property
    def free_cents(self) -> int:
        return self.limit_cents - self.reserved_cents

    @property
    def pledged_cents(self) -> int:
        """The collateral, in MKD, that covers obligations and open orders. All, without a rate."""
        at_risk = self.obligations_cents + self.reserved_cents
        if not self.rate:
            return self.collateral_cents if at_risk else 0
        return ceil(at_risk * Fraction(self.rate) / self._usable)
