"""The monthly reports, and the download of orders and trades."""

from collections.abc import Iterator
from datetime import date

from flask import request, url_for

from app.core.i18n import _
from app.core.market_time import month_start, show_month
from app.core.refusal import Refusal
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table
from app.surveillance.permissions import ANALYSE, READ_REPORTS, READ_TRADING
from app.surveillance.reporting import exports, monthly, printing
from app.surveillance.reporting.monthly import Figures
from app.surveillance.routes import discreet

pages = discreet(Pages, "reports")


@pages.page("/monthly-reports", READ_REPORTS)
def monthly_report_list(tx: Transaction) -> Reply:
    columns = [
        Column(
            _("Month"),
            lambda report: show_month(report.month),
            link=lambda report: url_for(".monthly_report", month=report.month),
        ),
        Column(_("Issued"), "issued_at"),
    ]
    table = Table(
        "reports",
        monthly.issued(tx),
        columns,
        empty=_("A month's report is issued in the night after it ends."),
        actions=lambda report: [Action("PDF", url_for(".monthly_report_pdf", month=report.month))],
    )
    draft = Action(_("This month so far"), url_for(".monthly_report", month=month_start(tx.today)))
    return list_page(
        tx, _("Monthly reports"), table, actions=[draft] if tx.actor.may(ANALYSE) else []
    )


def _tables(figures: Figures) -> Iterator[Table]:
    segments, segment = figures.segments, Column(_("Segment"), lambda row: row[0].segment)
    turnover = [
        Column(_("Segment"), "segment"),
        Column(_("Volume"), "total.mwh", "MWh"),
        Column(_("Average price"), "total.average_price", "EUR/MWh"),
        Column(_("Lowest"), "total.lowest_price", "EUR/MWh"),
        Column(_("Highest"), "total.highest_price", "EUR/MWh"),
    ]
    yield Table("volumes", segments, turnover, _("Volumes and prices"))
    sides = [
        (each, side, name)
        for each in segments
        for name, side in ((_("Buyers"), each.buyers), (_("Sellers"), each.sellers))
    ]
    shares = [
        Column(_("Side"), lambda row: row[2]),
        Column(_("Members"), lambda row: row[1].members),
        Column("HHI", lambda row: row[1].hhi),
        Column(_("Three largest"), lambda row: row[1].largest_percent, "%"),
        Column(_("The largest shares"), lambda row: printing.largest(row[1])),
    ]
    yield Table("concentration", sides, [segment, *shares], _("Concentration"))
    counts = [
        Column(_("Pattern"), lambda row: row[1].pattern),
        Column(_("Raised"), lambda row: row[1].raised),
        Column(_("Dismissed"), lambda row: row[1].dismissed),
        Column(_("In a case"), lambda row: row[1].in_cases),
        Column(_("Waiting"), lambda row: row[1].waiting),
    ]
    raised = [(each, counted) for each in segments for counted in each.alerts]
    yield Table("alerts", raised, [segment, *counts], _("Alerts"))
    day_ahead, intraday = segments
    cases = [
        Column(_("Count"), lambda row: row[0][0]),
        Column(day_ahead.segment.label, lambda row: row[0][1]),
        Column(intraday.segment.label, lambda row: row[1][1]),
    ]
    rows = zip(printing.case_counts(day_ahead), printing.case_counts(intraday), strict=True)
    yield Table("cases", list(rows), cases, _("Cases"))


@pages.page("/monthly-reports/<date:month>", READ_REPORTS)
def monthly_report(tx: Transaction, month: date) -> Reply:
    figures = monthly.of_month(tx, month)
    return list_page(
        tx,
        _("Surveillance report, %(month)s", month=show_month(month)),
        *_tables(figures),
        intro="" if figures.issued_at else _("A draft: the month is not over."),
        actions=[Action("PDF", url_for(".monthly_report_pdf", month=month), style="primary")],
    )


@pages.page("/monthly-reports/<date:month>/report.pdf", READ_REPORTS)
def monthly_report_pdf(tx: Transaction, month: date) -> Reply:
    return send_file(tx, printing.monthly_report(tx, month))


@pages.page("/orders-and-trades", READ_TRADING)
def orders_and_trades(tx: Transaction) -> Reply:
    form = Form(exports.Period, {"first_day": month_start(tx.today), "last_day": tx.today})
    if request.args:  # a GET, so that the long reading holds nobody up
        form.values = {name: request.args.get(name) for name in exports.Period.model_fields}
        try:
            return send_file(tx, exports.orders_and_trades(tx, parse(exports.Period, form.values)))
        except Refusal as refusal:
            form.show(refusal)
    return render(tx, "surveillance/trading.html", title=_("Orders and trades"), form=form)
