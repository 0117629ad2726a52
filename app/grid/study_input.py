"""A study's choices, as a person or a program gives them and as they are kept."""

from dataclasses import asdict
from datetime import date
from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import AfterValidator, Field

from app.core.i18n import N_, _
from app.core.market_time import show_month
from app.grid.method.choices import (
    DEFAULT_BANDS,
    Choices,
    LoadFlow,
    Remedy,
    SetAside,
    ShiftKey,
    Switching,
    VoltageBand,
)
from app.grid.method.inventory import Inventory, named_lines
from app.runtime.inputs import Input, Line, Number, Pasted

MAX_ROWS = 100

SUBSYSTEMS = ("RO", "RS", "BG"), ("MK", "AL", "GR")  # XB A1/subsystems

Country = Annotated[Line, AfterValidator(str.upper)]


class BandRow(Input):
    nominal_kv: Number = Field(title=N_("Nominal, kV"))
    low_kv: Number = Field(title=N_("Lowest, kV"))
    high_kv: Number = Field(title=N_("Highest, kV"))


class RemedyRow(Input):
    outage: Line = Field(title=N_("After the outage of"))
    action: Switching = Field(title=N_("Action"))
    element: Line = Field(title=N_("Element"))


class SetAsideRow(Input):
    element: Line = Field(title=N_("Element or node"))
    outage: Line | None = Field(default=None, title=N_("Only after the outage of"))
    reason: Line = Field(title=N_("Reason"))


class NewStudy(Input):
    title: Line = Field(title=N_("Title"))
    exporting: list[Country] = Field(
        min_length=1,
        max_length=60,
        title=N_("First subsystem"),
        description=N_("Both directions between the two subsystems are studied."),
    )
    importing: list[Country] = Field(min_length=1, max_length=60, title=N_("Second subsystem"))
    shift_key: ShiftKey = Field(default=ShiftKey.RESERVE, title=N_("Shift key"))
    load_flow: LoadFlow = Field(default=LoadFlow.AC, title=N_("Load flow"))
    outages: Pasted | None = Field(
        default=None,
        title=N_("Outages"),
        description=N_("One element a line. Left empty, the list is the one that the rules name."),
    )
    monitored: Pasted | None = Field(
        default=None,
        title=N_("Monitored elements"),
        description=N_("Likewise. Voltages are monitored at their ends."),
    )
    all_elements: bool = Field(
        default=False, title=N_("Take every line and transformer instead of these two lists")
    )
    voltage_bands: list[BandRow] = Field(
        default=[],
        max_length=MAX_ROWS,
        title=N_("Voltage limits"),
        description=N_(
            "For AC. They replace the model's own. Where neither gives any, the defaults hold. "
            "UCTE-DEF calls the 400 kV grid 380."
        ),
    )
    remedies: list[RemedyRow] = Field(
        default=[],
        max_length=MAX_ROWS,
        title=N_("Remedial actions"),
        description=N_("Those for one outage are taken together, and only where they help."),
    )
    set_aside: list[SetAsideRow] = Field(
        default=[], max_length=MAX_ROWS, title=N_("Limits set aside")
    )
    previous_id: UUID | None = Field(default=None, description=N_("A study to compare with."))

    def sides(self, reverse: bool) -> tuple[list[str], list[str]]:
        return (self.importing, self.exporting) if reverse else (self.exporting, self.importing)

    def direction(self, reverse: bool) -> str:
        """Name a direction, alike in whatever order the subsystems' countries were given."""
        return " → ".join(", ".join(sorted(set(side))) for side in self.sides(reverse))

    def _listed(self, inventory: Inventory, text: str | None) -> tuple[str, ...]:
        if self.all_elements:
            return tuple(element.id for element in inventory.branches)
        names = [inventory.spelled(name) for name in (text or "").splitlines() if name.strip()]
        return tuple(dict.fromkeys(names or inventory.default_list()))

    def choices(self, inventory: Inventory, reverse: bool = False) -> Choices:
        exporting, importing = (tuple(dict.fromkeys(side)) for side in self.sides(reverse))
        spelled = inventory.spelled
        return Choices(
            exporting,
            importing,
            self._listed(inventory, self.outages),
            self._listed(inventory, self.monitored),
            self.shift_key,
            self.load_flow,
            tuple(
                VoltageBand(float(row.nominal_kv), float(row.low_kv), float(row.high_kv))
                for row in self.voltage_bands
            ),
            tuple(Remedy(spelled(r.outage), r.action, spelled(r.element)) for r in self.remedies),
            tuple(
                SetAside(spelled(row.element), row.outage and spelled(row.outage), row.reason)
                for row in self.set_aside
            ),
        )

    def with_lists(self, choices: Choices) -> Self:
        """A copy with both lists written out, so that they stand whatever the default becomes."""
        lists = {"outages": "\n".join(choices.outages), "monitored": "\n".join(choices.monitored)}
        return self.model_copy(update=lists)

    def as_typed(self, inventory: Inventory) -> dict[str, Any]:
        """The choices as a form's values, with elements spelled as in the model."""
        values = self.model_dump(mode="json")
        for key in ("outages", "monitored"):
            values[key] = named_lines((values[key] or "").splitlines(), inventory.names)
        for row in (*values["remedies"], *values["set_aside"]):
            row |= {key: inventory.spelled(row[key]) for key in ("element", "outage") if row[key]}
        return values


def proposal(month: date, inventory: Inventory) -> dict[str, Any]:
    """How the form of a new study is filled in."""
    exporting, importing = ([c for c in side if c in inventory.countries] for side in SUBSYSTEMS)
    unlimited = {node.kv for node in inventory.nodes if not (node.low_kv or node.high_kv)}
    listed = named_lines(inventory.default_list(), inventory.names)
    return {
        "title": _("NTC for %(month)s", month=show_month(month)),
        "exporting": exporting,
        "importing": importing,
        "outages": listed,
        "monitored": listed,
        "voltage_bands": [asdict(band) for band in DEFAULT_BANDS if band.nominal_kv in unlimited],
    }
