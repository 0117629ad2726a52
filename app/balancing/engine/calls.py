"""What is called from one merit order list, minute by minute."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

MINUTES = 60


class Run(NamedTuple):
    """From one minute of the hour to another, the MW called of each bid in the list's order."""

    start: int
    end: int
    calls: Sequence[int]


class Delivery(NamedTuple):
    place: int  # of the bid in the list, from 0
    start: int
    end: int
    mw: int


def by_minute(activations: Iterable[Run], bids: int) -> list[Sequence[int]]:
    """The MW called of each bid in each minute. Where activations overlap, the later counts."""
    minutes: list[Sequence[int]] = [[0] * bids] * MINUTES
    for start, end, calls in activations:
        minutes[start:end] = [calls] * (end - start)
    return minutes


def stretches(mw_by_minute: Iterable[int]) -> Iterator[tuple[int, int, int]]:
    """Start, end and MW of each unbroken call."""
    start = 0
    for mw, same in groupby(mw_by_minute):
        end = start + len(list(same))
        if mw:
            yield start, end, mw
        start = end


def deliveries(minutes: Sequence[Sequence[int]]) -> Iterator[Delivery]:
    for place, of_bid in enumerate(zip(*minutes, strict=True)):
        for stretch in stretches(of_bid):
            yield Delivery(place, *stretch)
