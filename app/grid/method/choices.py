"""All that decides a study's result, besides the model."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from app.core.i18n import N_, Labelled, _
from app.core.refusal import Problem, quoted, refuse_any
from app.grid.method.inventory import Inventory


class ShiftKey(Labelled):
    RESERVE = "reserve", N_("By remaining reserve")
    OUTPUT = "output", N_("By present output (theoretical)")


class LoadFlow(Labelled):
    AC = "ac", "AC"
    DC = "dc", "DC"


class Switching(Labelled):
    OPEN = "open", N_("Open")
    CLOSE = "close", N_("Close")


@dataclass(frozen=True, slots=True)
class Remedy:
    """A switching action after an outage. Those for one outage are taken together."""

    outage: str
    action: Switching
    element: str


@dataclass(frozen=True, slots=True)
class SetAside:
    """An element's or a node's limits do not count: under one outage, or ever."""

    element: str
    outage: str | None
    reason: str


@dataclass(frozen=True, slots=True)
class VoltageBand:
    """The voltage limits at the nodes of one nominal voltage."""

    nominal_kv: float
    low_kv: float
    high_kv: float

    def __str__(self) -> str:
        return f"{self.nominal_kv:g} kV: {self.low_kv:g} – {self.high_kv:g}"


# For a node to which neither the model nor the study gives limits, as with every UCTE-DEF model.
# The rules name no figures. These are 90% of nominal, and the highest voltage for equipment.
DEFAULT_BANDS = (
    VoltageBand(400, 360, 420),
    VoltageBand(380, 360, 420),  # what UCTE-DEF calls the 400 kV grid
    VoltageBand(220, 198, 245),
    VoltageBand(150, 135, 170),
    VoltageBand(110, 99, 123),
)


@dataclass(frozen=True)
class Choices:
    exporting: tuple[str, ...]
    importing: tuple[str, ...]
    outages: tuple[str, ...]
    monitored: tuple[str, ...]
    shift_key: ShiftKey = ShiftKey.RESERVE
    load_flow: LoadFlow = LoadFlow.AC
    voltage_bands: tuple[VoltageBand, ...] = ()  # they replace the model's own limits
    remedies: tuple[Remedy, ...] = ()
    set_aside: tuple[SetAside, ...] = ()

    @property
    def direction(self) -> str:
        return f"{', '.join(self.exporting)} → {', '.join(self.importing)}"


def _subsystem_problems(inventory: Inventory, choices: Choices) -> Iterator[Problem]:
    rule = "XB A1/subsystems"
    for field, countries in (("exporting", choices.exporting), ("importing", choices.importing)):
        if not countries:
            yield Problem(_("Choose at least one country."), rule, field)
        for country in countries:
            if country not in inventory.countries:
                message = _(
                    "The country %(country)s is not in the model, which has %(known)s.",
                    country=quoted(country),
                    known=", ".join(inventory.countries),
                )
                yield Problem(message, rule, field)
    for country in sorted(set(choices.exporting) & set(choices.importing)):
        yield Problem(_("%(country)s is in both subsystems.", country=country), rule, "importing")


def _list_problems(inventory: Inventory, choices: Choices) -> Iterator[Problem]:
    rule, branches = "XB A1/lists", {element.id for element in inventory.branches}
    for field, names in (("outages", choices.outages), ("monitored", choices.monitored)):
        if not names:
            yield Problem(_("The list is empty. Name at least one element."), rule, field)
        for name in names:
            if name not in branches:
                message = _("%(name)s is not a line or transformer in service.", name=quoted(name))
                yield Problem(message, rule, field)
    monitored = [inventory.by_id[name] for name in choices.monitored if name in branches]
    if monitored and not any(element.has_limit for element in monitored):
        message = _("No monitored element has a thermal limit in the model. Add the limits.")
        yield Problem(message, "XB A1/shift", "monitored")


def _unknown(name: str, known: Collection[str], message: str, field: str) -> Iterator[Problem]:
    if name not in known:
        yield Problem(_(message, name=quoted(name)), "XB A1/remedial", field)


def _remedy_problems(inventory: Inventory, choices: Choices) -> Iterator[Problem]:
    no_outage, absent = N_("%(name)s is not among the outages."), N_("The model has no %(name)s.")
    for place, remedy in enumerate(choices.remedies):
        row = f"remedies.{place}"
        yield from _unknown(remedy.outage, choices.outages, no_outage, f"{row}.outage")
        yield from _unknown(remedy.element, inventory.by_id, absent, f"{row}.element")
        element = inventory.by_id.get(remedy.element)
        if remedy.element == remedy.outage:
            message = _("The element that has failed cannot be switched.")
            yield Problem(message, "XB A1/remedial", f"{row}.element")
        elif element and element.closed == (remedy.action is Switching.CLOSE):
            message = _("It is closed already.") if element.closed else _("It is open already.")
            yield Problem(message, "XB A1/remedial", f"{row}.action")
    limited = {*inventory.by_id, *(node.id for node in inventory.nodes)}
    for place, aside in enumerate(choices.set_aside):
        row = f"set_aside.{place}"
        yield from _unknown(aside.element, limited, absent, f"{row}.element")
        if aside.outage:
            yield from _unknown(aside.outage, choices.outages, no_outage, f"{row}.outage")


def _band_problems(inventory: Inventory, choices: Choices) -> Iterator[Problem]:
    levels, seen = sorted({node.kv for node in inventory.nodes}), set()
    for place, band in enumerate(choices.voltage_bands):
        row = f"voltage_bands.{place}"
        if band.nominal_kv not in levels or band.nominal_kv in seen:
            message = _(
                "Give each nominal voltage once. The model has %(levels)s kV.",
                levels=", ".join(f"{kv:g}" for kv in levels),
            )
            yield Problem(message, "XB A1/shift", f"{row}.nominal_kv")
        if not 0 < band.low_kv < band.high_kv:
            message = _("The lowest voltage lies between zero and the highest.")
            yield Problem(message, "XB A1/shift", f"{row}.low_kv")
        seen.add(band.nominal_kv)


def check(inventory: Inventory, choices: Choices) -> None:
    checks = _subsystem_problems, _list_problems, _band_problems, _remedy_problems
    refuse_any(problem for problems in checks for problem in problems(inventory, choices))
