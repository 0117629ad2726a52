"""The tables of a grid model: what it holds, and how near it is to its limits."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from app.core.countries import country_names
from app.core.i18n import _, current_language, pgettext
from app.core.market_time import show_month
from app.grid.method.inventory import Inventory, named
from app.grid.method.readings import Reading, tenths
from app.grid.method.results import Inspection
from app.grid.models import GridModel
from app.runtime.web.tables import Column, Table

Figures = list[tuple[str, object]]


def model_facts(model: GridModel) -> Figures:
    month = show_month(model.month)
    return [
        (_("Model"), model.name),
        (_("Month"), _("%(month)s, reference model", month=month) if model.reference else month),
        (_("Format"), model.format),
        ("SHA-256", model.sha256),
    ]


def readings_table(
    name: str, title: str, readings: Sequence[Reading], names: Mapping[str, str], empty: str
) -> Table:
    columns = [
        Column(_("Element or node"), lambda r: named(r.element, names)),
        Column(_("After the outage of"), lambda r: named(r.outage, names) or _("No outage")),
        Column(pgettext("grid", "Quantity"), "kind"),
        Column(_("Value"), lambda r: tenths(r.value) if r.limit else None),
        Column(_("Limit"), lambda r: tenths(r.limit) if r.limit else None),
        Column(_("Of the limit"), "percent", "%"),
    ]
    return Table(name, readings, columns, title, empty)


def _countries_table(inspection: Inspection) -> Table:
    inventory, names = inspection.inventory, country_names(current_language())
    nodes = Counter(node.country for node in inventory.nodes)

    def output(code: str) -> Decimal:
        return tenths(sum(each.mw for each in inventory.generators if each.country == code))

    def export(code: str) -> Decimal | None:
        flows = (each.mw for each in inspection.exchanges if each.source == code)
        return tenths(sum(flows)) if inspection.converges else None

    columns = [
        Column(_("Code"), str),
        Column(_("Country"), lambda code: names.get(code, code)),
        Column(_("Nodes"), lambda code: nodes[code]),
        Column(_("Generation"), output, "MW"),
        Column(pgettext("grid", "Load"), lambda code: tenths(inventory.load_mw.get(code, 0)), "MW"),
        Column(_("Net export"), export, "MW"),
    ]
    return Table("countries", inventory.countries, columns, _("Countries"))


def inspection_tables(inspection: Inspection) -> Iterator[Table]:
    yield _countries_table(inspection)
    if not inspection.converges:
        return
    columns = [
        Column(_("Border"), lambda each: f"{each.source} → {each.sink}"),
        Column(_("Tie lines"), "tie_lines"),
        Column(_("Flow"), lambda each: tenths(each.mw), "MW"),
    ]
    flows = [e for e in inspection.exchanges if (e.mw, e.sink) > (-e.mw, e.source)]
    yield Table("exchanges", flows, columns, _("Exchanges"), _("The model has no tie line."))
    yield readings_table(
        "violations",
        _("Violations in the base case"),
        inspection.violations,
        inspection.inventory.names,
        _("None, by an AC analysis of the default lists with the model's own limits."),
    )


def inventory_tables(inventory: Inventory) -> list[Table]:
    listed = set(inventory.default_list())
    elements = [
        Column(_("Element"), "id"),
        Column(_("Name"), "name"),
        Column(_("Kind"), "kind"),
        Column(_("Countries"), lambda each: " – ".join(dict.fromkeys(each.countries))),
        Column(_("Nominal"), lambda each: tenths(each.kv), "kV"),
        Column(_("In service"), "closed"),
        Column(_("Has a limit"), "has_limit"),
        Column(_("In the default lists"), lambda each: each.id in listed),
    ]
    nodes = [
        Column(_("Node"), "id"),
        Column(_("Name"), "name"),
        Column(_("Country"), "country"),
        Column(_("Nominal"), lambda each: tenths(each.kv), "kV"),
        Column(_("Lowest"), lambda each: each.low_kv and tenths(each.low_kv), "kV"),
        Column(_("Highest"), lambda each: each.high_kv and tenths(each.high_kv), "kV"),
    ]
    return [
        Table("elements", inventory.elements, elements, _("Elements")),
        Table("nodes", inventory.nodes, nodes, _("Nodes")),
    ]
