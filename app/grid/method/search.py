"""Two ways from a secure base case to the last secure shift, in whole MW (XB A1/shift)."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Protocol

from app.grid.method.readings import Analysis, Limit, Reading

STEP_MW = 10
SUSPECTS_AT_ONCE = 4
_SECANT_TRIES = 6  # then every other probe halves the interval, which bounds their number
_NOISE_MW = 5  # probes closer than this say nothing of the slope
_PARTS_FOR_VOLTAGE = 8


class Grid(Protocol):
    def analyse(self, shift_mw: int, outages: Sequence[str] | None = None) -> Analysis:
        """With all elements in service, and under each of these outages: by default, all."""


@dataclass(frozen=True)
class Edge:
    secure: Analysis  # of all outages, at the last secure shift
    breach: Reading | None  # one MW further; None if generation runs out first


@dataclass(frozen=True)
class Forecast:
    """Where sensitivities expect the edge. A wrong forecast costs time, and changes no result."""

    outages: Sequence[str]
    shift_mw: float
    slope: float  # of the limiting element's excess, for each MW


@dataclass
class Confirmation:
    """How far a value is confirmed step by step. A worker stores it, to go on after a crash."""

    secure_mw: int = 0


def stepwise(
    grid: Grid,
    base: Analysis,
    ceiling_mw: int,
    step_mw: int = STEP_MW,
    passed: Callable[[int], None] = lambda _shift_mw: None,
) -> Edge:
    """Search as the rule is written, with a full analysis at each step.

    The step that breaks a limit is retraced MW by MW. `passed` hears of each secure shift.
    """
    secure = base
    while secure.shift_mw < ceiling_mw:
        tried = grid.analyse(min(secure.shift_mw + step_mw, ceiling_mw))
        if tried.is_secure:
            secure = tried
            passed(secure.shift_mw)
        elif tried.shift_mw == secure.shift_mw + 1:
            return Edge(secure, tried.readings[0])
        else:
            step_mw = 1
    return Edge(secure, None)


def confirmed(grid: Grid, edge: Edge, since: Analysis, passed: Callable[[int], None]) -> Edge:
    """Walk up to an edge that the fast search found, and stop at any earlier breach.

    That search can step over a limit that is broken at one shift and holds again at a greater one.
    """
    walked = stepwise(grid, since, edge.secure.shift_mw, STEP_MW, passed)
    return walked if walked.breach else edge


def _close_in(
    grid: Grid, forecast: Forecast, breach: Analysis | None, ceiling_mw: int
) -> tuple[int, Analysis | None]:
    """Find the last shift that is secure under the forecast's outages, and the breach after it."""
    low, high = 0, breach.shift_mw if breach else ceiling_mw + 1
    guess, slope, last = forecast.shift_mw, forecast.slope, breach
    tries = count(1)
    while high - low > 1:
        tried = grid.analyse(math.floor(min(max(guess, low + 1), high - 1)), forecast.outages)
        if tried.is_secure:
            low = tried.shift_mw
        else:
            high, breach = tried.shift_mw, tried
        if last and abs(span := tried.shift_mw - last.shift_mw) >= _NOISE_MW:
            slope = (tried.excess - last.excess) / span
        number, last = next(tries), tried
        if 0 < slope < math.inf and math.isfinite(tried.excess):
            guess = tried.shift_mw - tried.excess / slope
        else:
            guess = math.nan
        if not low - 1 <= guess <= high + 1 or (number > _SECANT_TRIES and number % 2):
            guess = (low + high) // 2
    return low, breach


def _outages_of(readings: Iterable[Reading]) -> list[str]:
    return list(dict.fromkeys(reading.outage for reading in readings if reading.outage))


def _on_the_way(
    grid: Grid, base: Analysis, end: Analysis, turns_mw: Sequence[int]
) -> Iterator[Analysis]:
    """Analyse the shifts at which a limit could be broken although both ends are secure.

    A loading is greatest at an end, or where the key changes. A voltage can peak in between, as a
    flow passes through zero.
    """
    yield from (grid.analyse(turn) for turn in turns_mw if turn < end.shift_mw)
    high = [r for r in (*base.readings, *end.readings) if r.kind is Limit.HIGH_VOLTAGE]
    for part in range(1, _PARTS_FOR_VOLTAGE if high else 0):
        yield grid.analyse(end.shift_mw * part // _PARTS_FOR_VOLTAGE, _outages_of(high))


def fast(
    grid: Grid, base: Analysis, ceiling_mw: int, forecast: Forecast, turns_mw: Sequence[int] = ()
) -> Edge:
    """Find the edge under a few outages, and confirm it under all. Any that object join the few."""
    breach = None
    while True:
        shift_mw, breach = _close_in(grid, forecast, breach, ceiling_mw)
        end = grid.analyse(shift_mw) if shift_mw else base
        checks = _on_the_way(grid, base, end, turns_mw) if end.is_secure else iter([end])
        objection = next((check for check in checks if not check.is_secure), None)
        if objection is None:
            return Edge(end, breach.readings[0] if breach else None)
        breach = objection
        more = _outages_of(objection.violations)[:SUSPECTS_AT_ONCE]
        outages = list(dict.fromkeys([*forecast.outages, *more]))
        forecast = Forecast(outages, 0.9 * objection.shift_mw, forecast.slope)
