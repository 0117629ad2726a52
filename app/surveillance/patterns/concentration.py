"""How much of one side of a market is in a few hands."""

from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction

from app.core.exact import from_units, round_half_up


def hhi(volumes: Collection[int]) -> int | None:
    """The sum of the squared shares in percent: 10,000 for a monopoly, None without trading."""
    total = sum(volumes)
    return (
        round_half_up(Fraction(sum(v * v for v in volumes) * 10_000, total**2)) if total else None
    )


def percent(part: int, total: int) -> Decimal:
    return from_units(round_half_up(Fraction(part * 1000, total)), 1)
