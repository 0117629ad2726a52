"""A bid for one hour, and how sets and proofs write it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, Labelled

# The rules set no ceilings. These only keep every amount within the database's integers.
MAX_PRICE = Decimal(1_000_000)
MAX_MW = 10_000


class Direction(Labelled):
    UP = "up", N_("Up")
    DOWN = "down", N_("Down")


Slot = tuple[int, Direction]  # a period, and a direction

_DIRECTIONS = {direction.value: direction for direction in Direction}


class Bid(NamedTuple):
    period: int
    direction: Direction
    mw: int
    cents: int  # for a MW of capacity, or a MWh of energy
    unit_eic: str = ""  # only energy comes from a unit

    @property
    def price(self) -> Decimal:
        return from_cents(self.cents)


@lru_cache(maxsize=65_536)
def written_price(cents: int) -> str:
    return str(from_cents(cents))


@lru_cache(maxsize=65_536)
def read_price(text: str) -> int:
    if not abs(price := Decimal(text)) <= MAX_PRICE or price.as_tuple().exponent != -2:
        raise ValueError("No bid has this price")
    return to_cents(price)


def written(bids: Iterable[Bid]) -> list[list[Any]]:
    """Each bid as a list, which is smaller than an object: a month's set can have thousands."""
    return [[b.period, b.direction.value, b.mw, written_price(b.cents), b.unit_eic] for b in bids]


def read(rows: Iterable[list[Any]]) -> list[Bid]:
    return [
        Bid(period, _DIRECTIONS[direction], mw, read_price(price), unit_eic)
        for period, direction, mw, price, unit_eic in rows
    ]


def cut(rows: Sequence[list[Any]], kept: Sequence[int] | None) -> Sequence[list[Any]]:
    """Written bids with only so many MW of each. One that is left with none takes no part."""
    if kept is None:
        return rows
    lessened = []
    for (period, direction, mw, price, unit_eic), kept_mw in zip(rows, kept, strict=True):
        if not 0 <= kept_mw <= mw:
            raise ValueError("A cut adds nothing")
        lessened.append([period, direction, kept_mw, price, unit_eic])
    return lessened


def total_mw(bids: Iterable[Bid]) -> Counter[Slot]:
    totals: Counter[Slot] = Counter()
    for bid in bids:
        totals[bid.period, bid.direction] += bid.mw
    return totals
