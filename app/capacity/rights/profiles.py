"""A profile is whole MW for each of a market day's 23, 24 or 25 hours."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

from app.core.market_time import DAY, HOUR, at, hours_between, local

Profile = tuple[int, ...]
Key = TypeVar("Key")


def hours_of(day: date) -> int:
    return hours_between(at(day), at(day + DAY))


def hour_starts(day: date) -> list[datetime]:
    start = at(day)
    return [start + hour * HOUR for hour in range(hours_of(day))]


def hour_labels(day: date) -> list[str]:
    """Label the hours `00–01` to `23–24`, and the one that comes twice `02–03 A` and `02–03 B`."""
    clock = [local(start).hour for start in hour_starts(day)]
    return [
        f"{hour:02}–{hour + 1:02}"
        + ("" if clock.count(hour) == 1 else " A" if clock.index(hour) == place else " B")
        for place, hour in enumerate(clock)
    ]


def days_between(first: date, last: date) -> list[date]:
    return [first + number * DAY for number in range((last - first).days + 1)]


def band(day: date, mw: int) -> Profile:
    return (mw,) * hours_of(day)


def within(day: date, start: datetime, end: datetime, mw: int = 1) -> Profile:
    """`mw` in the hours that begin in the span, and nothing in the others."""
    return tuple(mw if start <= hour < end else 0 for hour in hour_starts(day))


def plus(one: Sequence[int], other: Sequence[int]) -> Profile:
    return tuple(a + b for a, b in zip(one, other, strict=True))


def minus(one: Sequence[int], other: Sequence[int]) -> Profile:
    return tuple(a - b for a, b in zip(one, other, strict=True))


def lower(one: Sequence[int], other: Sequence[int]) -> Profile:
    return tuple(min(a, b) for a, b in zip(one, other, strict=True))


def masked(profile: Sequence[int], mask: Sequence[int]) -> Profile:
    """The profile in the hours in which the mask is not zero, and zero in the others."""
    return tuple(mw if kept else 0 for mw, kept in zip(profile, mask, strict=True))


def total(day: date, profiles: Iterable[Sequence[int]]) -> Profile:
    return tuple(map(sum, zip(band(day, 0), *profiles, strict=True)))


def covers(held: Sequence[int], wanted: Sequence[int]) -> bool:
    return all(a >= b for a, b in zip(held, wanted, strict=True))


def add_to(sums: dict[Key, Profile], key: Key, profile: Sequence[int], sign: int = 1) -> None:
    """Add the profile to the sum under this key or, with a negative sign, take it off."""
    before = sums.get(key) or (0,) * len(profile)
    sums[key] = plus(before, profile) if sign > 0 else minus(before, profile)


def cheapest_first(held: Mapping[int, Profile], wanted: Profile) -> dict[int, Profile]:
    """Take `wanted` out of MW held by bid price, the lowest price first (BG 18)."""
    taken = {}
    for price in sorted(held):
        if any(part := lower(held[price], wanted)):
            taken[price], wanted = part, minus(wanted, part)
    if any(wanted):
        raise ValueError("More is taken than is held")
    return taken


class Run(NamedTuple, Generic[Key]):
    first: int
    end: int  # the hour after its last
    value: Key


def runs(profile: Sequence[Key]) -> Iterator[Run[Key]]:
    """Split a profile into stretches of equal hours."""
    hour = 0
    for value, stretch in groupby(profile):
        end = hour + len(list(stretch))
        yield Run(hour, end, value)
        hour = end


def show_range(profile: Sequence[int]) -> int | str:
    """Show a flat profile as its MW, and any other as `lowest–highest`."""
    least, most = min(profile), max(profile)
    return most if least == most else f"{least}–{most}"
