"""Curves of quantity against price, laid out for an SVG that needs no script.

Floats only place pixels: the figures are in a table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, log10

from app.dayahead.engine.curves import Curve, Limits, with_ends

WIDTH, HEIGHT = 380, 200  # of the area within the axes

Tick = tuple[float, str]


@dataclass(frozen=True)
class Plot:
    lines: Mapping[str, str]  # each line's points, by its class in the stylesheet
    x_ticks: Sequence[Tick]
    y_ticks: Sequence[Tick]
    zero: float
    marker: float | None


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    start: int
    end: int

    def place(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self, units_in_one: int) -> list[Tick]:
        rough = max((self.high - self.low) / 6, 1)
        power = 10 ** floor(log10(rough))
        step = next(power * n for n in (1, 2, 5, 10) if power * n >= rough)
        values = (n * step for n in range(ceil(self.low / step), floor(self.high / step) + 1))
        return [(self.place(value), f"{value / units_in_one:g}") for value in values]


def _prices(lines: Mapping[str, Curve], limits: Limits, marker: int | None) -> _Scale:
    """The stretch in which something happens: orders at any price would squeeze it flat."""
    inner = {price for line in lines.values() for price, _quantity in line}
    inner -= {limits.min_cents, limits.max_cents}
    if not inner:
        return _Scale(limits.min_cents, limits.max_cents, 0, WIDTH)
    inner |= set() if marker is None else {marker}
    margin = max((max(inner) - min(inner)) / 5, 500)
    low, high = (
        max(min(inner) - margin, limits.min_cents),
        min(max(inner) + margin, limits.max_cents),
    )
    return _Scale(low, high, 0, WIDTH)


def _within(line: Curve, x: _Scale) -> list[tuple[float, float]]:
    """The part of a line that lies on the scale. Beyond its ends it runs level."""
    (lowest, first), (highest, last) = line[0], line[-1]
    points = [(min(x.low, lowest), first), *line, (max(x.high, highest), last)]
    kept: list[tuple[float, float]] = []
    for (low, before), (high, after) in pairwise(points):
        for edge in (x.low, x.high):
            if low < edge < high:
                kept.append((edge, before + (after - before) * (edge - low) / (high - low)))
        if x.low <= high <= x.high:
            kept.append((high, after))
    return [points[0], *kept] if points[0][0] >= x.low else kept


def plot(lines: Mapping[str, Curve], limits: Limits, marker: int | None) -> Plot:
    """In cents and tenths of a MW. `marker` is a price to show."""
    x = _prices(lines, limits, marker)
    shown = {name: _within(line, x) for name, line in lines.items()}
    quantities = [0, *(quantity for line in shown.values() for _price, quantity in line)]
    margin = max((max(quantities) - min(quantities)) / 10, 1)
    y = _Scale(min(quantities) - margin, max(quantities) + margin, HEIGHT, 0)
    return Plot(
        {
            name: " ".join(f"{x.place(price)},{y.place(quantity)}" for price, quantity in line)
            for name, line in shown.items()
        },
        x.ticks(100),
        y.ticks(10),
        y.place(0),
        x.place(marker) if marker is not None and x.low <= marker <= x.high else None,
    )


def of_order(curve: Curve, limits: Limits, marker: int | None) -> Plot:
    points = with_ends(curve)
    # There is no price beyond a limit, so the curve does not fall to nothing there.
    first = 1 if curve[0][0] == limits.min_cents else 0
    last = -1 if curve[-1][0] == limits.max_cents else None
    return plot({"own": points[first:last]}, limits, marker)
