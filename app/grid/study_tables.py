"""The tables of a study, described once for the pages and for the report."""

from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from app.core.i18n import _, pgettext
from app.core.market_time import show_month
from app.grid import base_cases, studies
from app.grid.method.capacity import Capacity
from app.grid.method.choices import LoadFlow, Remedy
from app.grid.method.inventory import named, named_lines
from app.grid.method.model_files import Format
from app.grid.method.readings import tenths
from app.grid.method.results import Curve, Result
from app.grid.model_tables import Figures, model_facts, readings_table
from app.grid.models import GridModel, Study
from app.grid.studies import Direction, Summary
from app.grid.study_input import NewStudy, RemedyRow
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart, Number, Series
from app.runtime.web.tables import Column, Details, Table


class Described(NamedTuple):
    """A study as it is compared with another."""

    choices: Figures
    directions: Sequence[Direction]


def _in_columns(name: str, title: str, headings: Sequence[str], rows: Sequence[Any]) -> Table:
    return Table(
        name, rows, [Column(text, itemgetter(n)) for n, text in enumerate(headings)], title
    )


def studies_table(rows: Listing[Summary] | Sequence[Summary], title: str = "") -> Table:
    columns = [
        Column(_("Study"), "study.title", link=lambda it: it.study.path),
        Column(_("Month"), lambda it: show_month(it.model.month), link=lambda it: it.model.path),
        Column(_("Direction"), lambda it: studies.choices_of(it.study).direction(False)),
        Column(_("Status"), "status"),
        Column("NTC", "ntc_there_mw", "MW"),
        Column(_("NTC back"), "ntc_back_mw", "MW"),
        Column(_("Started"), "study.started_at"),
        Column(_("By"), "study.started_by"),
    ]
    empty = _("No study yet. One is started from a grid model's page.")
    return Table("studies", rows, columns, title, empty)


def current_table(tx: Transaction) -> Table:
    return studies_table(studies.current(tx), _("Studies of the months to come"))


def _remedies(remedies: Sequence[Remedy | RemedyRow], names: Mapping[str, str]) -> str | None:
    lines = (
        _("After the outage of %(outage)s", outage=named(each.outage, names))
        + f": {each.action.label} {named(each.element, names)}"
        for each in remedies
    )
    return "\n".join(lines) or None


def _figures(direction: Direction) -> Figures:
    result = direction.result
    capacity, limiting = result and result.capacity, result and result.limiting
    names = result.names if result else {}
    step_mw = result and result.confirmed_step_mw
    labels = {
        "max_shift_mw": _("Largest secure shift (ΔEmax), MW"),
        "base_exchange_mw": _("Base case exchange (BCE), MW"),
        "ttc_mw": "TTC, MW",
        "trm_mw": _("Proposed TRM, MW"),
        "ntc_mw": "NTC, MW",
    }
    return [
        (_("Status"), direction.calculation.status),
        *((label, getattr(capacity, name, None)) for name, label in labels.items()),
        (_("Limited by"), limiting and limiting.kind),
        (_("Limiting element"), limiting and named(limiting.element, names)),
        (_("After the outage of"), limiting and (named(limiting.outage, names) or _("No outage"))),
        (_("Theoretical"), result.theoretical if result and capacity else None),
        (_("Remedial actions used"), _remedies(result.remedies_used, names) if result else None),
        (_("Confirmed in steps of, MW"), step_mw),
    ]


def _side_by_side(name: str, title: str, columns: Sequence[tuple[str, Figures]]) -> Table:
    by_label: dict[str, list[object]] = {}
    for _heading, figures in columns:
        for label, value in figures:
            by_label.setdefault(label, []).append(value)
    rows = [(label, *values) for label, values in by_label.items()]
    return _in_columns(name, title, [_("Figure"), *(heading for heading, _f in columns)], rows)


def result_table(directions: Sequence[Direction]) -> Table:
    return _side_by_side("result", _("Result"), [(d.label, _figures(d)) for d in directions])


def borders_table(name: str, capacity: Capacity) -> Table:
    columns = [
        Column(_("Border"), lambda each: each.direction.replace("-", " → ")),
        Column(_("Tie lines"), "tie_lines"),
        Column(_("Base flow"), lambda each: tenths(each.base_mw), "MW"),
        Column(_("Added flow"), lambda each: tenths(each.added_mw), "MW"),
        Column(_("Share"), "share_percent", "%"),
        Column("TTC", "ttc_mw", "MW"),
        Column("TRM", "trm_mw", "MW"),
        Column("NTC", "ntc_mw", "MW"),
    ]
    empty = _("The subsystems share no border.")
    return Table(name, capacity.borders, columns, _("Proposed split among the borders"), empty)


def direction_tables(direction: Direction) -> Iterator[Table]:
    result, way = direction.result, "back" if direction.calculation.reverse else "there"
    if result is None:
        return
    if result.capacity:
        yield borders_table(f"borders-{way}", result.capacity)
    title = (
        _("Nearest to their limits at ΔEmax")
        if result.capacity
        else _("Violations in the base case")
    )
    empty = _("Nothing is near its limit.")
    yield readings_table(f"readings-{way}", title, result.readings, result.names, empty)


def _points(curve: Curve) -> dict[Number, Number]:
    return {mw: tenths(percent) for mw, percent in curve.points}


def chart(result: Result) -> Chart:
    series = [
        Series(result.names.get(curve.element, curve.element), _points(curve))
        for curve in result.curves
    ]
    limit: dict[Number, Number] = {mw: 100 for each in result.curves for mw, _at in each.points}
    series.append(Series(_("Limit"), limit))
    return Chart(_("Loading under the worst outage"), "%", series, _("Shift, MW"))


def _list(text: str | None, names: Mapping[str, str]) -> str:
    return Details(named_lines(text.splitlines(), names)) if text else _("The default")


def _voltage_limits(chosen: NewStudy, model: GridModel, results: Sequence[Result]) -> str | None:
    if chosen.load_flow is LoadFlow.DC:
        return _("Not checked: a DC load flow has no voltages")
    lines = [f"{b.nominal_kv} kV: {b.low_kv} – {b.high_kv}" for b in chosen.voltage_bands]
    defaults = dict.fromkeys(band for result in results for band in result.default_bands)
    lines += [_("%(band)s, by default", band=band) for band in defaults]
    if model.format is not Format.UCTE:
        lines.append(_("Otherwise the model's own") if lines else _("The model's own"))
    elif results and not lines:
        return _("Not checked: none are given, and UCTE-DEF has none")
    return "\n".join(lines) or None


def choice_figures(tx: Transaction, study: Study) -> Figures:
    model, chosen = tx.get(GridModel, study.model_id), studies.choices_of(study)
    names: Mapping[str, str] = {}
    if inspection := base_cases.inspection_of(base_cases.inspecting(tx, model.id)):
        # A study that was started before the inspection has not had its lists written out.
        chosen = chosen.with_lists(chosen.choices(inspection.inventory))
        names = inspection.inventory.names
    asides = (
        _(
            "%(element)s after the outage of %(outage)s: %(reason)s",
            element=named(row.element, names),
            outage=named(row.outage, names),
            reason=row.reason,
        )
        if row.outage
        else f"{named(row.element, names)}: {row.reason}"
        for row in chosen.set_aside
    )
    results = [each.result for each in studies.directions(tx, study) if each.result]
    every = _("Every line and transformer") if chosen.all_elements else ""
    return [
        *model_facts(model),
        (_("Subsystems"), chosen.direction(False).replace("→", "↔")),
        (_("Shift key"), chosen.shift_key),
        (_("Load flow"), chosen.load_flow),
        (_("Outages"), every or _list(chosen.outages, names)),
        (_("Monitored elements"), every or _list(chosen.monitored, names)),
        (_("Voltage limits"), _voltage_limits(chosen, model, results)),
        (_("Remedial actions"), _remedies(chosen.remedies, names)),
        (_("Limits set aside"), "\n".join(asides) or None),
    ]


def choices_table(chosen: Figures, directions: Sequence[Direction]) -> Table:
    rows = list(chosen)
    for result in [each.result for each in directions if each.result][:1]:
        skipped = named_lines(result.skipped_outages, result.names)
        rows += [
            (_("Outages skipped, as they split the grid"), Details(skipped) if skipped else None),
            (_("Solver"), result.solver),
        ]
    return _in_columns("choices", _("Model and choices"), [_("Choice"), _("Value")], rows)


def comparison_table(before: Described, now: Described) -> Table:
    """The choices and figures that differ. Directions are matched by their subsystems."""
    earlier = {direction.label: direction for direction in before.directions}
    pairs = list(zip(before.choices, now.choices, strict=True))
    for direction in now.directions:
        if direction.label in earlier and direction.calculation.is_finished:
            both = zip(_figures(earlier[direction.label]), _figures(direction), strict=True)
            pairs += [((f"{direction.label}: {label}", old), new) for (label, old), new in both]
    rows = [
        (label, old, new, new - old if type(old) is int and type(new) is int else None)
        for (label, old), (_label, new) in pairs
        if old != new
    ]
    headings = [_("What differs"), _("Before"), _("Now"), pgettext("grid", "Change")]
    table = _in_columns("comparison", _("Compared with the study before"), headings, rows)
    table.empty = _("Nothing differs.")
    return table
