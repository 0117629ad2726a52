"""Reported breaches, for those who watch a market, and MEMO's requests to them."""

from collections.abc import Iterable
from uuid import UUID

from app.core.i18n import _
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table
from app.surveillance.investigation.forms import filing_form
from app.surveillance.investigation.models import Case
from app.surveillance.models import EXCHANGE
from app.surveillance.permissions import ASK_TO_INVESTIGATE, WATCH
from app.surveillance.routes import discreet
from app.surveillance.whistleblowing import breaches
from app.surveillance.whistleblowing.models import BreachReport

pages = discreet(Pages, "breaches")


BREACH = "/breach-reports/<uuid:report_id>"


def breach_table(rows: Iterable[BreachReport] | Listing[BreachReport], title: str = "") -> Table:
    """List reports of breaches without a word of their text, since a table can be downloaded."""
    columns = [
        Column(_("Report"), "reference", link=lambda report: report.path),
        Column(_("Received"), "received_at"),
        Column(_("Market"), "market"),
        Column(_("MEMO's request"), "from_memo"),
        Column(_("Status"), "status"),
        Column(_("Waits for you"), "awaits_answer"),
    ]
    return Table("reports", rows, columns, title, _("No breach has been reported."))


@pages.page("/breach-reports", WATCH)
def breach_list(tx: Transaction) -> Reply:
    filters = Form(breaches.BreachFilter)
    table = breach_table(breaches.listing(tx, filters.filter()))
    if filters.values:
        table.empty = _("Nothing matches the filter.")
    return list_page(tx, _("Reported breaches"), table, filters=filters)


def _breach_page(
    tx: Transaction, report: BreachReport, form: Form[breaches.Response], identity: str = ""
) -> Reply:
    if report.case_id:
        actions = [Action(_("Open its case"), tx.get(Case, report.case_id).path)]
    else:
        actions = [Action(_("Put it in a case"), f"{report.path}/case", style="primary")]
    if report.sealed_identity and not identity:
        actions.append(Action(_("Show who sent it"), f"{report.path}/identity", post=True))
    unnamed = _("Hidden") if report.sealed_identity else _("Anonymous")
    return render(
        tx,
        "surveillance/breach.html",
        title=_("Report %(name)s", name=report.reference),
        intro=_("MEMO does not see what you write here.") if report.from_memo else "",
        report=report,
        facts=[(_("Sent by"), identity or unnamed), (_("MEMO's request"), report.from_memo)],
        actions=actions,
        messages=breaches.messages(tx, report),
        form=None if identity else form,
    )


@pages.form(BREACH, WATCH)
def breach(tx: Transaction, report_id: UUID) -> Reply:
    form = Form(breaches.Response)
    reply = form.submit(tx, lambda sent: done(breaches.respond(tx, report_id, sent).path))
    return reply or _breach_page(tx, breaches.find(tx, report_id), form)


@pages.action(f"{BREACH}/identity", WATCH)
def identity(tx: Transaction, report_id: UUID) -> Reply:
    named = breaches.reveal(tx, report_id)
    return _breach_page(tx, breaches.find(tx, report_id), Form(breaches.Response), named)


@pages.form(f"{BREACH}/case", WATCH)
def take_up(tx: Transaction, report_id: UUID) -> Reply:
    return form_page(
        tx,
        _("Put the report in a case"),
        filing_form(tx),
        _("Put it in a case"),
        lambda filing: done(breaches.take_up(tx, report_id, filing).path),
        intro=_("The reporter sees that it is taken up, and nothing of the case."),
        back=breaches.find(tx, report_id).path,
    )


@pages.form("/investigation-requests/new", ASK_TO_INVESTIGATE)
def request_investigation(tx: Transaction) -> Reply:
    def act(request: breaches.Request) -> Reply:
        breaches.request_investigation(tx, request)
        return done("/", _("Surveillance has your request."))

    form = Form(breaches.Request, options={"market": {m.value: m.label for m in EXCHANGE}})
    intro = _("Surveillance decides for itself whether to open a case, and does not report back.")
    return form_page(tx, _("Ask for an investigation"), form, _("Send"), act, intro=intro)
