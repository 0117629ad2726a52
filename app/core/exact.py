"""Exact numbers: decimals at the edges, integers of the smallest unit in the database."""

from decimal import Decimal
from fractions import Fraction

from app.core.i18n import conventions, per_reader


def decimals_of(value: Decimal) -> int:
    """The decimals that the value needs: 2.50 needs one, 100 none."""
    return len(f"{value:f}".partition(".")[2].rstrip("0"))


def to_units(value: Decimal, decimals: int) -> int:
    """12.5 with two decimals is 1250. Never rounds: check the input's decimals first."""
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(numerator * 10**decimals, denominator)
    if rest:
        raise ValueError(f"{value} has more than {decimals} decimals")
    return int(units)


def from_units(units: int, decimals: int) -> Decimal:
    return Decimal(f"{units}e-{decimals}")


def to_cents(amount: Decimal) -> int:
    return to_units(amount, 2)


def from_cents(cents: int) -> Decimal:
    return from_units(cents, 2)


def with_two_decimals(amount: Decimal) -> Decimal:
    """12.5 becomes 12.50. Like `to_units`, it never rounds."""
    return from_cents(to_cents(amount))


@per_reader
def show_number(value: int | Decimal) -> str:
    """Thousands are set off by a narrow space, which no reader takes for a decimal mark."""
    grouped = f"{Decimal(value):,f}".replace(",", "\N{NARROW NO-BREAK SPACE}")
    return grouped.replace(".", conventions().decimal_mark)


def round_half_up(value: Fraction) -> int:
    """Commercial rounding: a half goes away from zero, so a credit mirrors its charge."""
    whole = int(abs(value) + Fraction(1, 2))
    return whole if value >= 0 else -whole
