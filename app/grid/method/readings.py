"""What a security analysis says of one shift."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from app.core.i18n import N_, Labelled, _

# In ranking what is nearest to its limit, 1% of voltage weighs as much as 10% of loading.
_VOLTAGE_WEIGHT = 10


class Limit(Labelled):
    CURRENT = "current", N_("Current, A")
    ACTIVE_POWER = "active-power", N_("Active power, MW")
    APPARENT_POWER = "apparent-power", N_("Apparent power, MVA")
    LOW_VOLTAGE = "low-voltage", N_("Low voltage, kV")
    HIGH_VOLTAGE = "high-voltage", N_("High voltage, kV")
    CONVERGENCE = "convergence", N_("The load flow does not converge")


def tenths(value: float) -> Decimal:
    return Decimal(f"{value:z.1f}")


@dataclass(frozen=True, slots=True)
class Reading:
    """An element or node near its limit or beyond it, or a load flow that has no solution."""

    kind: Limit
    element: str | None
    outage: str | None  # None with all elements in service
    value: float = 0
    limit: float = 0

    @property
    def is_thermal(self) -> bool:
        return self.kind in (Limit.CURRENT, Limit.ACTIVE_POWER, Limit.APPARENT_POWER)

    @property
    def excess(self) -> float:
        """How far it is beyond its limit, as a weighted fraction. Above zero, that is broken."""
        if self.kind is Limit.CONVERGENCE:
            return math.inf
        over = self.value / self.limit - 1
        if self.is_thermal:
            return over
        return _VOLTAGE_WEIGHT * (over if self.kind is Limit.HIGH_VOLTAGE else -over)

    @property
    def percent(self) -> Decimal | None:
        return tenths(100 * self.value / self.limit) if self.limit else None

    def __str__(self) -> str:
        state = (
            _("after the outage of %(outage)s", outage=self.outage)
            if self.outage
            else _("with all elements in service")
        )
        if self.kind is Limit.CONVERGENCE:
            return f"{self.kind.label} {state}"
        return _(
            "%(element)s %(state)s (%(kind)s: %(value)s against %(limit)s)",
            element=self.element,
            state=state,
            kind=self.kind.label,
            value=tenths(self.value),
            limit=tenths(self.limit),
        )


def worst_first(readings: Iterable[Reading]) -> list[Reading]:
    return sorted(readings, key=lambda r: (-r.excess, r.element or "", r.outage or ""))


def worst_of_each(readings: Iterable[Reading]) -> list[Reading]:
    """Keep only the worst reading of each element and kind of limit."""
    found: dict[object, Reading] = {}
    for reading in worst_first(readings):
        found.setdefault((reading.element or reading.outage, reading.kind), reading)
    return list(found.values())


@dataclass(frozen=True)
class Analysis:
    shift_mw: int
    readings: list[Reading]  # worst first
    tie_flows_mw: Mapping[str, float] = field(default_factory=dict)  # from first end to second

    @property
    def excess(self) -> float:
        return self.readings[0].excess if self.readings else -math.inf

    @property
    def is_secure(self) -> bool:
        return self.excess <= 0

    @property
    def violations(self) -> list[Reading]:
        return [reading for reading in self.readings if reading.excess > 0]

    @property
    def converges(self) -> bool:
        """Whether the load flow has a solution with all elements in service."""
        return not any(r.kind is Limit.CONVERGENCE and not r.outage for r in self.readings)
