"""A study as a PDF (XB A1/report)."""

import math
from decimal import Decimal

from app.core.i18n import Labelled, _
from app.core.market_time import day_of, show_time
from app.core.refusal import Conflict
from app.formats.pdf import Pdf
from app.grid import studies, study_tables
from app.grid.method.results import Result
from app.grid.models import Study
from app.runtime.files import Download
from app.runtime.transaction import Transaction
from app.runtime.web.tables import Details, Table

MAX_ROWS = 25  # of readings: the page and the API have the others
MAX_CELL = 600  # characters: a row of a table cannot run over a page

_COLOURS = (11, 87, 173), (194, 87, 12), (20, 104, 60), (138, 58, 185), (88, 101, 118)
_LEFT, _WIDTH, _HEIGHT = 30, 155, 52  # of the plot, in millimetres


def _text(value: object) -> str:
    if isinstance(value, Labelled):
        return value.label
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    return "–" if value is None else str(value)


def _cell(value: object) -> str:
    text = _text(value)
    return text if len(text) <= MAX_CELL else f"{text[:MAX_CELL]}…"


class _Report(Pdf):
    def print_table(self, tx: Transaction, table: Table, *widths: float) -> None:
        table.load(tx)
        rows = [[column.of(row) for column in table.columns] for row in table.shown[:MAX_ROWS]]
        self.heading(table.title)
        if not rows:
            self.paragraph(table.empty)
            return
        numeric = [n for n, cell in enumerate(rows[0]) if isinstance(cell, int | Decimal)]
        headings = [f"{column.label} {column.unit}".strip() for column in table.columns]
        self.table(
            headings, [list(map(_cell, row)) for row in rows], widths=widths, numeric=numeric
        )

    def print_chart(self, result: Result) -> None:
        pdf, chart = self._pdf, study_tables.chart(result)
        self._keep_together(_HEIGHT + 55)
        self.heading(chart.title)
        shifts = sorted({mw for curve in result.curves for mw, _percent in curve.points})
        highest = max(percent for curve in result.curves for _mw, percent in curve.points)
        top, bottom = 20 * math.ceil(max(highest, 100) / 20), pdf.y + _HEIGHT

        def at(mw: float, percent: float) -> tuple[float, float]:
            return _LEFT + _WIDTH * mw / max(shifts[-1], 1), bottom - _HEIGHT * percent / top

        pdf.set_font(style="", size=7)
        for percent in range(0, top + 1, 20 * math.ceil(top / 200)):
            with pdf.local_context(draw_color=(177, 35, 28) if percent == 100 else (215, 215, 215)):
                pdf.line(*at(0, percent), *at(shifts[-1], percent))
            _x, y = at(0, percent)
            pdf.text(_LEFT - 11, y + 1, f"{percent} %")
        for mw in shifts:
            x, _y = at(mw, 0)
            pdf.text(x - 3, bottom + 4, f"{mw} MW")
        y = bottom + 6
        for curve, series, colour in zip(result.curves, chart.series, _COLOURS, strict=False):
            y += 4
            with pdf.local_context(draw_color=colour, line_width=0.5):
                pdf.polyline([at(*point) for point in curve.points])
                pdf.line(_LEFT, y - 1, _LEFT + 6, y - 1)
            pdf.text(_LEFT + 8, y, series.label[:110])
        pdf.set_y(y + 4)


def of_study(tx: Transaction, study: Study) -> Download:
    directions = studies.directions(tx, study)
    if not all(direction.calculation.is_finished for direction in directions):
        raise Conflict(_("The report can be made once the study has ended."))
    pdf = _Report(_("Grid study: %(title)s", title=study.title), str(study.id), tx.now)
    started = {"time": show_time(study.started_at), "name": study.started_by}
    pdf.paragraph(_("Started %(time)s by %(name)s.", **started))
    if later := studies.replacement(tx, study):
        pdf.paragraph(studies.replaced_text(later))
    pdf.print_table(tx, study_tables.result_table(directions), 2, 3, 3)
    choices = study_tables.choices_table(study_tables.choice_figures(tx, study), directions)
    choices.load(tx)
    # A table's row cannot run over a page, so whatever is long comes at the end.
    long = {
        label: text
        for label, text in choices.shown
        if isinstance(text, Details) or len(_text(text)) > MAX_CELL
    }
    pdf.heading(choices.title)
    pdf.facts(
        (label, _("See the end") if label in long else _text(text)) for label, text in choices.shown
    )
    for direction in directions:
        result = direction.result
        pdf.page(direction.label)
        pdf.paragraph(direction.calculation.status.label)
        cautions = result.cautions if result else []
        for remark in [*direction.calculation.problems, *cautions, *direction.not_checked]:
            pdf.paragraph(remark)
        if result and result.curves:
            pdf.print_chart(result)
        for table in study_tables.direction_tables(direction):
            widths = (4, 4, 2, 1.4, 1.4, 1.4) if table.name.startswith("readings") else ()
            pdf.print_table(tx, table, *widths)
    for label, text in long.items():
        pdf.heading(label)
        pdf.paragraph("; ".join(text.splitlines()))
    return Download(
        pdf.to_bytes(),
        f"grid-study-{day_of(study.started_at)}-{study.id.hex[:8]}.pdf",
        "application/pdf",
    )
