"""The finance office's pages for statements, and for the days that lack one."""

from uuid import UUID

from flask import request, url_for

from app.billing import coverage, long_jobs, manual_matching, operator_books, statements
from app.billing.bank import confirming
from app.billing.bank.payment_pages import upload_action, with_proposals
from app.billing.models import Statement
from app.billing.permissions import BOOKKEEPER
from app.core.i18n import _
from app.core.refusal import NotFound
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("bank", "/books")


def _missing_days(tx: Transaction) -> Table:
    def confirm_them(days: coverage.Stretch) -> list[Action]:
        url = url_for(".confirm", currency=days.currency, first=days.first, last=days.last)
        return [upload_action(), Action(_("The bank has none"), url)]

    gaps = coverage.gaps(tx, operator_books.own_books(tx))
    return Table(
        "missing",
        [stretch for gap in gaps for stretch in gap.stretches],
        [Column(_("Currency"), "currency"), Column(_("From"), "first"), Column(_("To"), "last")],
        _("Days that no statement covers"),
        _("There are none."),
        confirm_them,
    )


@pages.page("/statements", BOOKKEEPER)
def statement_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("File"), "name", link=lambda each: each.path),
        Column(_("From"), "first_day"),
        Column(_("To"), "last_day"),
        Column(_("Currency"), "currency"),
        Column(_("Opening"), "opening"),
        Column(_("Closing"), "closing"),
        Column(_("Lines"), "lines"),
        Column(_("New lines"), "new_lines"),
        Column(_("Imported"), "imported_at"),
    ]
    table = Table(
        "statements",
        statements.listing(tx),
        columns,
        _("Imported statements"),
        _("None is imported yet."),
    )
    actions = [upload_action(), Action(_("Confirm days without one"), url_for(".confirm"))]
    intro = _(
        "Nobody is treated as late while a day is missing. A statement that was made or imported "
        "during its last day covers that day only together with the next one."
    )
    title = _("Bank statements")
    return list_page(tx, title, _missing_days(tx), table, intro=intro, actions=actions)


@pages.form("/statements/confirm", BOOKKEEPER)
def confirm(tx: Transaction) -> Reply:
    back = url_for(".statement_list")

    def act(given: confirming.ConfirmedDays) -> Reply:
        confirming.confirm(tx, given)
        return done(back, _("These days are covered."))

    intro = _(
        "Copy the figures from the bank, not from these books. Whoever has not paid by these days "
        "will be treated as late."
    )
    chosen = {name: request.args.get(name, "") for name in ("currency", "first", "last")}
    form, title = Form(confirming.ConfirmedDays, chosen), _("Confirm days without a statement")
    return form_page(tx, title, form, _("Confirm"), act, intro=intro, back=back)


@pages.form("/statements/new", BOOKKEEPER)
def upload(tx: Transaction) -> Reply:
    def act(given: statements.StatementFile) -> Reply:
        if long_jobs.is_long(tx, given):
            return deferring.to_page(tx, long_jobs.IMPORT, given)
        imported = statements.load(tx, given)
        return done(long_jobs.page_of(imported), long_jobs.summary(imported))

    intro = _(
        "MT940, camt.053, a ZIP archive of those, or a table with the columns date, reference and "
        "amount (or credit and debit). Lines that are booked already are passed over."
    )
    form, back = Form(statements.StatementFile), url_for(".statement_list")
    return form_page(tx, _("Upload a statement"), form, _("Import"), act, intro=intro, back=back)


@pages.page("/statements/<uuid:statement_id>", BOOKKEEPER)
def statement(tx: Transaction, statement_id: UUID) -> Reply:
    shown = operator_books.kept(tx, Statement, statement_id)
    lines = manual_matching.listing(tx, statement_id=statement_id)
    facts = [
        (_("Format"), shown.file_format),
        *([(_("Account"), shown.bank_account)] if shown.bank_account else []),
        (_("Currency"), shown.currency),
        (_("Opening"), shown.opening),
        (_("Closing"), shown.closing),
        (_("Lines booked before"), shown.lines - shown.new_lines),
        (_("Imported"), shown.imported_at),
        (_("By"), shown.imported_by),
    ]
    original = Action(_("The file"), url_for(".statement_file", statement_id=statement_id))
    table = with_proposals(tx, "lines", lines, _("New lines"))
    return list_page(
        tx, shown.name, table, facts=facts, actions=[original] * bool(shown.storage_key)
    )


@pages.page("/statements/<uuid:statement_id>/file", BOOKKEEPER)
def statement_file(tx: Transaction, statement_id: UUID) -> Reply:
    if file := statements.file_of(operator_books.kept(tx, Statement, statement_id)):
        return send_file(tx, file)
    raise NotFound
