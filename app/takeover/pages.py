from collections.abc import Iterator
from operator import attrgetter
from uuid import UUID

from flask import url_for
from pydantic import Field

from app.billing.permissions import BOOKKEEPER
from app.core.i18n import N_, _, translate
from app.exchange.payouts.models import Approval
from app.runtime.files import FileInput, Upload
from app.runtime.inputs import Input, Reason
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table
from app.takeover import blanks, importing
from app.takeover.importing import HAND_IN, Report
from app.takeover.models import PATH, Takeover

pages = Pages("takeover", PATH)


class Handed(FileInput):
    file: Upload = Field(title=N_("File"), description=N_("A ZIP of the files, or a single one."))


def _status(takeover: Takeover) -> object:
    is_idle = takeover.status is Approval.WAITING and not takeover.importable
    return _("Checked, not importable") if is_idle else takeover.status


@pages.form("", HAND_IN)
def overview(tx: Transaction) -> Reply:
    def act(given: Handed) -> Reply:
        takeover, _report = importing.hand_in(tx, given.file)
        return done(takeover.path)

    columns = [
        Column(_("Handed in"), "made_at", link=attrgetter("path")),
        Column(_("By"), "made_by"),
        Column(_("Status"), _status),
        Column(_("Decided by"), "decided_by"),
    ]
    earlier = Table(
        "takeovers", importing.listing(tx), columns, _("Files handed in"), _("There are none.")
    )
    intro = _(
        "Bring in a market that is already running. Fill in the templates, and have them checked "
        "as often as you like. Nothing is imported until a second person, who keeps the books, "
        "approves. An import cannot be undone, so never approve the invented example in a real "
        "market."
    )
    return form_page(
        tx,
        _("Take over a market"),
        Form(Handed),
        _("Check"),
        act,
        intro=intro,
        tables=[earlier],
        actions=[
            Action(_("Templates"), url_for(".templates")),
            Action(_("Invented example"), url_for(".example")),
        ],
    )


@pages.page("/templates", HAND_IN)
def templates(tx: Transaction) -> Reply:
    return send_file(tx, blanks.download(tx, blanks.templates(tx), "templates"))


@pages.page("/example", HAND_IN)
def example(tx: Transaction) -> Reply:
    return send_file(tx, blanks.download(tx, blanks.example(tx), "example"))


def _totals(report: Report) -> Table:
    columns = [
        Column(_("Control total"), lambda total: translate(total.label)),
        Column(_("Concerns"), "scope"),
        Column(_("Value"), "value"),
        Column(_("Unit"), "unit"),
    ]
    return Table("totals", report.totals, columns, _("Control totals"))


def _mistakes(report: Report) -> Table:
    columns = [
        Column(_("File"), "file"),
        Column(_("Row"), lambda each: str(each.row or "")),
        Column(_("Column"), "column"),
        Column(_("Mistake"), "message"),
    ]
    return Table("mistakes", report.mistakes, columns, _("Mistakes"))


def _verdict(takeover: Takeover, report: Report) -> str:
    if takeover.status is not Approval.WAITING:
        return ""
    if report.mistakes:
        return _(
            "Mistakes: %(count)s. Nothing is imported. Mend them, and hand the files in again.",
            count=len(report.mistakes),
        )
    if not report.new_rows:
        return _("Every row has been taken over before.")
    return _(
        "The files have no mistake, and are not imported yet. A second person, who keeps the "
        "books, compares the totals with the old system's and approves."
    )


def _facts(takeover: Takeover) -> Facts:
    yield _("Status"), _status(takeover)
    yield _("Handed in"), takeover.made_at
    yield _("By"), takeover.made_by
    if takeover.decided_at:
        yield _("Decided"), takeover.decided_at
        yield _("Decided by"), takeover.decided_by
    if takeover.reason:
        yield _("Reason"), takeover.reason


def _actions(tx: Transaction, takeover: Takeover, report: Report) -> Iterator[Action]:
    if report.is_importable and importing.may_approve(tx, takeover):
        yield Action(_("Approve and import"), f"{takeover.path}/approve", style="primary")
    if report.is_importable:
        yield Action(_("Reject"), f"{takeover.path}/reject", style="danger")
    if report.mistakes:
        yield Action(_("Hand in again"), PATH, style="primary")
    if takeover.operator:
        yield Action(_("The files"), f"{takeover.path}/files")


@pages.page("/<uuid:takeover_id>", HAND_IN)
def detail(tx: Transaction, takeover_id: UUID) -> Reply:
    takeover = importing.find(tx, takeover_id)
    report = importing.report_of(tx, takeover)
    return list_page(
        tx,
        _("Takeover"),
        *([_mistakes(report)] if report.mistakes else []),
        *([_totals(report)] if report.totals else []),
        intro=_verdict(takeover, report),
        facts=_facts(takeover),
        actions=_actions(tx, takeover, report),
    )


@pages.page("/<uuid:takeover_id>/files", HAND_IN)
def files(tx: Transaction, takeover_id: UUID) -> Reply:
    return send_file(tx, importing.file_of(tx, takeover_id))


@pages.form("/<uuid:takeover_id>/approve", BOOKKEEPER)
def approve(tx: Transaction, takeover_id: UUID) -> Reply:
    takeover = importing.find(tx, takeover_id)

    def act(_nothing: Input) -> Reply:
        approved = importing.Approved(takeover_id=importing.approvable(tx, takeover_id).id)
        return deferring.to_page(tx, importing.APPROVE, approved)

    intro = _(
        "Rights, debts and collateral count at once, and the people are mailed their invitations. "
        "This cannot be undone."
    )
    title = _("Approve and import")
    return form_page(
        tx,
        title,
        Form(Input),
        _("Import"),
        act,
        intro=intro,
        facts=_facts(takeover),
        back=takeover.path,
    )


@pages.form("/<uuid:takeover_id>/reject", HAND_IN)
def reject(tx: Transaction, takeover_id: UUID) -> Reply:
    takeover = importing.find(tx, takeover_id)

    def act(given: Reason) -> Reply:
        return done(importing.reject(tx, takeover_id, given.reason).path)

    title = _("Reject the takeover")
    return form_page(tx, title, Form(Reason), _("Reject"), act, back=takeover.path)
