"""Charts, drawn by `static/charts.js`. Floats only place pixels: the figures are in a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

Number = int | float | Decimal


@dataclass(frozen=True)
class Series:
    label: str
    points: Mapping[datetime, Number] | Mapping[Number, Number]
    shape: str = "line"  # or steps, points


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    series: list[Series]
    x_label: str = ""  # without one, the x axis is time
    from_zero: bool = True

    @property
    def is_empty(self) -> bool:
        return not any(series.points for series in self.series)

    def as_json(self) -> dict[str, object]:
        placed = [
            {
                x.timestamp() if isinstance(x, datetime) else float(x): float(y)
                for x, y in s.points.items()
            }
            for s in self.series
        ]
        xs = sorted({x for points in placed for x in points})
        return {
            "unit": self.unit,
            "xLabel": self.x_label,
            "fromZero": self.from_zero,
            "series": [{"label": series.label, "shape": series.shape} for series in self.series],
            "data": [xs, *([points.get(x) for x in xs] for points in placed)],
        }
