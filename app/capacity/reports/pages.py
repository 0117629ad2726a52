from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from flask import request, url_for

from app.capacity import borders
from app.capacity.borders import Border
from app.capacity.reports import approvals, income
from app.capacity.reports.approvals import DECIDE, NewSubmission, RulesDecision
from app.capacity.reports.income import READ, RECORD, USES, NewIncomeEntry, Statement
from app.capacity.reports.models import Approval, Heading, IncomeEntry, RulesSubmission
from app.core.i18n import _
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
from app.runtime.inputs import Reason, YearFilter
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_reports", "/capacity/reports", Organisation.MEPSO)


def _border_options(found: Iterable[Border]) -> dict[str, dict[str, str]]:
    return {"border": {border.code: f"MK – {border.code}" for border in found}}


class _Line(NamedTuple):
    label: str
    amounts: list[Decimal]  # one for each border


def _statement_table(statements: Sequence[Statement]) -> Table:
    """Borders across and headings down, with signs such that each column adds up."""

    def line(label: str, value: Callable[[Statement], Decimal]) -> _Line:
        return _Line(label, [value(statement) for statement in statements])

    def outlay(heading: Heading) -> _Line:
        return line(heading.label, lambda s: -s.recorded[heading])

    def border_column(place: int) -> Column:
        return Column(f"MK – {statements[place].border}", lambda row: row.amounts[place], "EUR")

    rows = [
        line(_("Invoiced for capacity, less credits"), lambda s: s.invoiced),
        line(Heading.RECEIVED.label, lambda s: s.recorded[Heading.RECEIVED]),
        outlay(Heading.PASSED_ON),
        line(_("Income in all"), lambda s: s.income),
        line(_("Reimbursed for curtailment"), lambda s: -s.reimbursed),
        *map(outlay, USES),
        line(_("The rest, which counts toward the tariff"), lambda s: s.rest),
    ]
    columns = [
        Column(_("Heading"), "label"),
        *map(border_column, range(len(statements))),
        Column(_("All borders"), lambda row: sum(row.amounts), "EUR"),
    ]
    return Table("statement", rows, columns, _("Statement"))


@pages.page("/income", READ)
def statement(tx: Transaction) -> Reply:
    filters = Form(YearFilter)
    year = filters.filter().year or tx.today.year
    entries, edits = income.entries(tx, year), tx.actor.may(RECORD)
    undone = {entry.reverses_id for entry in entries}

    def reversal(entry: IncomeEntry) -> list[Action]:
        stands = not entry.reverses_id and entry.id not in undone
        return [Action(_("Reverse"), url_for(".reverse", number=entry.id))] if stands else []

    columns = [
        Column(_("Recorded"), "recorded_at"),
        Column(_("Border"), "border"),
        Column(_("Heading"), lambda entry: entry.heading.label),
        Column(_("What for"), "text"),
        Column(_("Amount"), "amount", "EUR"),
        Column(_("By"), "recorded_by"),
    ]
    title, empty = _("Recorded by the office"), _("Nothing is recorded for this year.")
    new = Action(_("Record an amount"), url_for(".record", year=year), style="primary")
    return list_page(
        tx,
        _("Auction income %(year)s", year=year),
        _statement_table(income.statements(tx, year)),
        Table("entries", entries, columns, title, empty, reversal if edits else None),
        intro=_("By year of delivery, without VAT and interest."),
        filters=filters,
        actions=[new] if edits else [],
    )


@pages.form("/income/new", RECORD)
def record(tx: Transaction) -> Reply:
    def act(given: NewIncomeEntry) -> Reply:
        income.record(tx, given)
        return done(url_for(".statement", year=given.year), _("The amount is recorded."))

    form = Form(NewIncomeEntry, request.args.to_dict(), _border_options(borders.all_borders(tx)))
    return form_page(tx, _("Record an amount"), form, _("Record"), act, back=url_for(".statement"))


@pages.form("/income/<int:number>/reversal", RECORD)
def reverse(tx: Transaction, number: int) -> Reply:
    entry = income.find(tx, number)
    back = url_for(".statement", year=entry.year)

    def act(given: Reason) -> Reply:
        income.reverse(tx, number, given.reason)
        return done(back, _("The entry is reversed."))

    facts = [(_("What for"), entry.text), (_("Amount, EUR"), entry.amount)]
    title = _("Reverse an entry")
    return form_page(tx, title, Form(Reason), _("Reverse"), act, facts=facts, back=back)


@pages.page("/rules", ANYONE)
def rules(tx: Transaction) -> Reply:
    def decision(sent: RulesSubmission) -> list[Action]:
        waits = sent.status is Approval.WAITING and tx.actor.may(DECIDE)
        url = url_for(".decide", number=sent.id)
        return [Action(_("Decide"), url, style="primary")] if waits else []

    columns = [
        Column(
            _("Rules"),
            lambda sent: f"MK – {sent.border}, {sent.year}",
            link=lambda sent: url_for(".text", number=sent.id),
        ),
        Column(_("Sent"), "submitted_at"),
        Column(_("In time"), "in_time"),
        Column(_("Status"), "status"),
        Column(_("Decided"), "decided_at"),
        Column(_("Reasons"), "reasons"),
    ]
    table = Table("rules", approvals.submissions(tx), columns, "", _("None yet."), decision)
    send = Action(_("Send rules to the regulator"), url_for(".submit"), style="primary")
    return list_page(
        tx,
        _("Auction rules"),
        table,
        intro=_("The regulator approves each border's rules for each year. They are then public."),
        actions=[send] if tx.actor.may(AUCTION_OFFICE) else [],
    )


@pages.form("/rules/new", AUCTION_OFFICE)
def submit(tx: Transaction) -> Reply:
    def act(given: NewSubmission) -> Reply:
        approvals.submit(tx, given)
        return done(approvals.PATH, _("The regulator has the rules."))

    values = {"year": tx.today.year + 1, **request.args.to_dict()}
    form = Form(NewSubmission, values, _border_options(approvals.own_borders(tx)))
    title = _("Send rules to the regulator")
    return form_page(tx, title, form, _("Send"), act, back=approvals.PATH)


@pages.page("/rules/<int:number>", ANYONE)
def text(tx: Transaction, number: int) -> Reply:
    return send_file(tx, approvals.text_of(tx, number))


@pages.form("/rules/<int:number>/decision", DECIDE)
def decide(tx: Transaction, number: int) -> Reply:
    sent = approvals.find(tx, number)

    def act(given: RulesDecision) -> Reply:
        approvals.decide(tx, number, given)
        return done(approvals.PATH, _("MEPSO is told of the decision."))

    return form_page(
        tx,
        _("Auction rules for MK – %(border)s, %(year)s", border=sent.border, year=sent.year),
        Form(RulesDecision),
        _("Decide"),
        act,
        actions=[Action(_("Read the rules"), url_for(".text", number=number))],
        back=approvals.PATH,
    )
