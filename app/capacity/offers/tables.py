"""The offer's calculation as the columns of a table, read from left to right."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from app.capacity.offers.calculation import Stretch, Workings
from app.core.i18n import _, translate
from app.runtime.web.tables import Column, Table


def workings_columns(
    rows: Sequence[Any], workings_of: Callable[[Any], Workings | None]
) -> list[Column]:
    """Only the lines that some row has."""
    known = {id(row): workings_of(row) for row in rows}

    def column(label: str, figure: Callable[[Workings], int]) -> Column:
        return Column(label, lambda row: figure(it) if (it := known[id(row)]) else None, "MW")

    def line(key: str) -> Callable[[Workings], int]:
        return lambda workings: sum(each.mw for each in workings.lines if each.key == key)

    present = [workings for workings in known.values() if workings]
    labels = {each.key: each.label for workings in present for each in workings.lines}
    columns = [
        column("TTC", attrgetter("ttc_mw")),
        column("TRM", attrgetter("trm_mw")),
        column(_("Agreed NTC"), attrgetter("ntc_mw")),
        *(column(translate(label), line(key)) for key, label in labels.items()),
        column("AAC", attrgetter("aac_mw")),
        column("ATC", attrgetter("atc_mw")),
    ]
    if any(workings.neighbours_half_mw for workings in present):
        columns.append(column(_("Neighbour's half"), lambda it: -it.neighbours_half_mw))
    return columns


def stretches_table(found: Sequence[Stretch]) -> Table:
    def remark(stretch: Stretch) -> str | None:
        if stretch.suspended:
            return _("Suspended by a curtailment")
        return None if stretch.workings else _("No NTC is agreed")

    columns = [
        Column(_("From"), "start"),
        Column(_("Until"), "end"),
        *workings_columns(found, attrgetter("workings")),
        Column(_("Free to offer"), "offer_mw", "MW"),
    ]
    if any(map(remark, found)):
        columns.append(Column(_("Remark"), remark))
    return Table("available", found, columns, _("How it adds up"))
