"""The monthly reports, and the download of orders and trades."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from flask import request, url_for

from app.core.i18n import _
from app.core.market_time import month_start, show_month
from app.core.refusal import Refusal
from app.exchange.market.models import Segment
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table
from app.surveillance.permissions import ANALYSE, READ_REPORTS, READ_TRADING
from app.surveillance.reporting import exports, monthly, printing
from app.surveillance.reporting.monthly import AlertCounts, Concentration, Figures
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


class _Side(NamedTuple):
    segment: Segment
    name: str
    shares: Concentration


class _Cases(NamedTuple):
    label: str
    day_ahead: int
    intraday: int


class _Raised(NamedTuple):
    segment: Segment
    alerts: AlertCounts


def _tables(figures: Figures) -> Iterator[Table]:
    segments, segment = figures.segments, Column(_("Segment"), "segment")
    turnover = [
        Column(_("Segment"), "segment"),
        Column(_("Volume"), "total.mwh", "MWh"),
        Column(_("Average price"), "total.average_price", "EUR/MWh"),
        Column(_("Lowest"), "total.lowest_price", "EUR/MWh"),
        Column(_("Highest"), "total.highest_price", "EUR/MWh"),
    ]
    yield Table("volumes", segments, turnover, _("Volumes and prices"))
    sides = [
        _Side(each.segment, name, side)
        for each in segments
        for name, side in ((_("Buyers"), each.buyers), (_("Sellers"), each.sellers))
    ]
    shares = [
        Column(_("Side"), "name"),
        Column(_("Members"), "shares.members"),
        Column("HHI", "shares.hhi"),
        Column(_("Three largest"), "shares.largest_percent", "%"),
        Column(_("The largest shares"), lambda row: printing.largest(row.shares)),
    ]
    yield Table("concentration", sides, [segment, *shares], _("Concentration"))
    counts = [
        Column(_("Pattern"), "alerts.pattern"),
        Column(_("Raised"), "alerts.raised"),
        Column(_("Dismissed"), "alerts.dismissed"),
        Column(_("In a case"), "alerts.in_cases"),
        Column(_("Waiting"), "alerts.waiting"),
    ]
    raised = [_Raised(each.segment, counted) for each in segments for counted in each.alerts]
    yield Table("alerts", raised, [segment, *counts], _("Alerts"))
    day_ahead, intraday = segments
    cases = [
        Column(_("Count"), "label"),
        Column(day_ahead.segment.label, "day_ahead"),
        Column(intraday.segment.label, "intraday"),
    ]
    both = zip(printing.case_counts(day_ahead), printing.case_counts(intraday), strict=True)
    rows = [_Cases(label, first, second) for (label, first), (_label, second) in both]
    yield Table("cases", rows, cases, _("Cases"))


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
            if exports.is_long(tx, period := parse(exports.Period, form.values)):
                return deferring.to_page(tx, exports.EXPORT, period)
            return send_file(tx, exports.orders_and_trades(tx, period))
        except Refusal as refusal:
            form.show(refusal)
    return render(tx, "surveillance/trading.html", title=_("Orders and trades"), form=form)
