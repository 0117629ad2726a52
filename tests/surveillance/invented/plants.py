from dataclasses import dataclass
from math import exp, log
from uuid import UUID

from app.surveillance.patterns.values import Pattern


@dataclass(frozen=True)
class Plant:
    """An abuse, and who did it where. `place` is an intraday interval or an auction."""

    pattern: Pattern
    market: str
    place: object
    members: frozenset[UUID]


def spread(dice, low, high):
    """As likely in the lower half of the scale as in the upper: small cases are common."""
    return exp(dice.uniform(log(low), log(high)))


def members(first, count):
    return [UUID(int=first + n) for n in range(count)]
