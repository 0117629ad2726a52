"""The month end's page and its API: the control totals, and the workbook."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from flask import request, url_for
from pydantic import Field

from app.billing.models import Currency
from app.billing.reports import Days
from app.core.exact import show_number
from app.core.i18n import N_, _
from app.core.refusal import Refusal
from app.desk.month_end import trades, workbook
from app.desk.month_end.controls import Control, Step, Subject
from app.desk.month_end.span import MAX_DAYS, Span
from app.desk.month_end.trades import MAX_TRADES
from app.runtime.access import WHOLE_COMPANY
from app.runtime.inputs import parse
from app.runtime.long_work.asking import LongWork, Outcome
from app.runtime.media_types import XlsxFile
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.api import Api, Output
from app.runtime.web.deferring import BackgroundJobOut
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("month_end", "/month-end")
api = Api("month_end", "/month-end")


TRADES_AT_ONCE = 3_000  # beyond which the page makes the workbook in a job


def _make(tx: Transaction, days: Days) -> Outcome:
    return Outcome(file=workbook.download(tx, Span.of(days, tx.today)))


WORKBOOK = LongWork("month-end", N_("Month end"), WHOLE_COMPANY, Days, _make)


def _days(span: Span) -> Days:
    """Both days, so that "last month" does not move while a job waits."""
    return Days(first=span.first, last=span.last)


class TermOut(Output):
    step: Step
    amount: Decimal


class ControlOut(Output):
    subject: Subject
    currency: Currency
    terms: list[TermOut]
    total: Decimal = Field(description="The sum of the terms.")
    recorded: Decimal = Field(description="On the span's invoices, or the closing balance.")
    agrees: bool


class MonthEndOut(Output):
    first: date
    last: date
    controls: list[ControlOut]


@api.on("GET", "", WHOLE_COMPANY)
def control_totals(tx: Transaction, query: Days) -> MonthEndOut:
    """The control totals of the workbook for a span of days, by default last month.

    They lead from each sheet's sum to that of the invoices. Every difference should be zero.
    """
    span = Span.of(query, tx.today)
    return MonthEndOut.of(span, controls=workbook.of_span(tx, span).controls)


@api.on("GET", "/workbook.xlsx", WHOLE_COMPANY)
def download(tx: Transaction, query: Days) -> XlsxFile:
    """Your trades, capacity, mFRR, fees, invoices, payments and statement of account.

    The span is last month by default, and has at most 366 days and 25,000 trades.
    """
    with deferring.while_in_time("/month-end/jobs"):
        return workbook.download(tx, Span.of(query, tx.today))


@api.on("POST", "/jobs", WHOLE_COMPANY, 202)
def start_workbook(tx: Transaction, body: Days) -> BackgroundJobOut:
    """Make `workbook.xlsx` in the background."""
    return deferring.to_program(tx, WORKBOOK, _days(Span.of(body, tx.today)))


class _Step(NamedTuple):
    control: Control
    step: Step
    amount: Decimal


def _tables(controls: list[Control]) -> Iterator[Table]:
    columns = [
        Column(_("Control"), "subject"),
        Column(_("Currency"), "currency"),
        Column(_("From the sheets"), "total"),
        Column(_("Invoiced, or closing balance"), "recorded"),
        Column(_("Agrees"), "agrees"),
    ]
    yield Table("controls", controls, columns, _("Control totals"), downloadable=False)
    steps = [_Step(control, *term) for control in controls for term in control.terms]
    columns = [
        Column(_("Control"), "control.subject"),
        Column(_("Step"), "step"),
        Column(_("Currency"), "control.currency"),
        Column(_("Amount"), "amount"),
    ]
    yield Table("control-steps", steps, columns, _("How they are made up"), downloadable=False)


@pages.page("", WHOLE_COMPANY)
def month_end(tx: Transaction) -> Reply:
    filters, tables, actions = Form(Days), [], []
    asked = filters.filter()
    try:
        if not filters.problems:
            span = Span.of(asked, tx.today)
            tables = [*_tables([*workbook.of_span(tx, span).controls])]
            filters.values = {"first": span.first, "last": span.last}
            url = url_for(".file", first=span.first, last=span.last)
            actions.append(Action(_("Download the workbook"), url, style="primary"))
    except Refusal as refusal:
        filters.show(refusal)
    intro = _(
        "One workbook with your trades, capacity, mFRR, fees, invoices, payments and statement "
        "of account, for up to %(days)s days and %(trades)s trades. What you pay is positive.",
        days=MAX_DAYS,
        trades=show_number(MAX_TRADES),
    )
    return list_page(tx, _("Month end"), *tables, intro=intro, actions=actions, filters=filters)


@pages.page("/workbook.xlsx", WHOLE_COMPANY)
def file(tx: Transaction) -> Reply:
    span = Span.of(parse(Days, request.args.to_dict()), tx.today)
    if trades.number_in(tx, span) > TRADES_AT_ONCE:
        return deferring.to_page(tx, WORKBOOK, _days(span))
    return send_file(tx, workbook.download(tx, span))
