"""What the solver hands back. These are plain values, so that they can be stored and shown."""

from dataclasses import dataclass

from app.core.i18n import _
from app.grid.method.capacity import Capacity, Exchange
from app.grid.method.choices import LoadFlow, Remedy, VoltageBand
from app.grid.method.inventory import Inventory, named
from app.grid.method.readings import Reading

MAX_READINGS = 200


@dataclass(frozen=True)
class Inspection:
    """A model's base case, by an AC analysis of the default lists."""

    inventory: Inventory
    converges: bool
    exchanges: tuple[Exchange, ...]
    violations: tuple[Reading, ...]


@dataclass(frozen=True)
class Curve:
    """An element's loading in percent, by shift, under the outage that is worst at the edge."""

    element: str
    points: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Result:
    """One direction. With an insecure base case it has no capacity, and `readings` says why."""

    capacity: Capacity | None
    limiting: Reading | None
    theoretical: bool
    readings: tuple[Reading, ...]  # each element's worst, at the last secure shift
    curves: tuple[Curve, ...]
    skipped_outages: tuple[str, ...]  # they would split the grid
    without_limit: tuple[str, ...]  # monitored, but the model gives no limit
    solver: str
    names: dict[str, str]  # of the elements and nodes above that have one
    without_outage: bool = False  # none of those listed could be analysed
    default_bands: tuple[VoltageBand, ...] = ()  # those that stood in for missing limits
    without_voltage_limit: tuple[str, ...] = ()  # nodes at the ends of monitored elements
    remedies_used: tuple[Remedy, ...] = ()  # without them, a smaller shift would break a limit
    confirmed_step_mw: int | None = None  # None if only the fast search has found the value

    @property
    def obstacle(self) -> Reading | None:
        """What stands in the way of more capacity, or of any."""
        return self.limiting if self.capacity else self.readings[0]

    @property
    def cautions(self) -> list[str]:
        """Doubts about the value, which the auction office must acknowledge to agree it."""
        found = []
        if self.capacity and self.theoretical:
            found.append(_("Theoretical: the shift ignores the generators' limits."))
        if self.capacity and not self.limiting:
            found.append(_("No limit is reached: the importing side has no more to turn down."))
        if self.capacity and not self.capacity.borders:
            found.append(_("The subsystems share no tie line, so BCE and TRM are zero."))
        if self.capacity and self.without_outage:
            found.append(_("Every outage is skipped, so the value is not N-1 secure."))
        if self.without_limit:
            message = _(
                "Monitored elements without a thermal limit in the model, and so unchecked: "
                "%(count)s, such as %(first)s.",
                count=len(self.without_limit),
                first=self.without_limit[0],
            )
            found.append(message)
        return found

    def not_checked(self, load_flow: LoadFlow) -> list[str]:
        """What lies outside the study, so that nobody takes its value for more than it is."""
        found = []
        if load_flow is LoadFlow.DC:
            found.append(_("Not checked: voltages and reactive power, as the load flow is DC."))
        elif self.without_voltage_limit:
            message = _(
                "Not checked: voltages at nodes without a limit or a default: %(count)s, "
                "such as %(first)s.",
                count=len(self.without_voltage_limit),
                first=self.without_voltage_limit[0],
            )
            found.append(message)
        if self.skipped_outages:
            message = _(
                "Not checked: outages that would split the grid: %(count)s, such as %(first)s.",
                count=len(self.skipped_outages),
                first=named(self.skipped_outages[0], self.names),
            )
            found.append(message)
        if self.capacity and not self.confirmed_step_mw:
            found.append(_("Not checked step by step: a smaller shift might break a limit."))
        return found
