"""Cases, for those who watch a market."""

from collections.abc import Iterator, Mapping
from datetime import time
from uuid import UUID

from flask import url_for

from app.core.i18n import _
from app.core.market_time import DAY, at
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table
from app.surveillance import confidential_notices
from app.surveillance.detection import alerts
from app.surveillance.detection.pages import alert_table, facts_of, market_options
from app.surveillance.findings import referrals
from app.surveillance.findings.models import Ground, Referral
from app.surveillance.findings.pages import referral_table
from app.surveillance.investigation import cases, letters
from app.surveillance.investigation.forms import filing_form
from app.surveillance.investigation.models import Case, CaseStatus
from app.surveillance.permissions import WATCH
from app.surveillance.routes import discreet
from app.surveillance.whistleblowing import breaches
from app.surveillance.whistleblowing.pages import breach_table

pages = discreet(Pages, "cases")


ONE = "/cases/<uuid:case_id>"
USUAL_TIME_TO_ANSWER = 7 * DAY


def _options(names: Mapping[UUID, str]) -> dict[str, str]:
    return {str(key): name for key, name in names.items()}


def _subjects(tx: Transaction, case: Case) -> str:
    return "; ".join(confidential_notices.names_of(tx, case.subject_ids).values())


@pages.page("/cases", WATCH)
def case_list(tx: Transaction) -> Reply:
    names = cases.companies(tx)
    columns = [
        Column(_("Case"), "reference", link=lambda case: case.path),
        Column(_("Title"), "title"),
        Column(_("Market"), "market"),
        Column(_("Companies"), lambda case: "; ".join(names.get(c, "") for c in case.subject_ids)),
        Column(_("Opened"), "opened_at"),
        Column(_("Status"), "status"),
    ]
    filters = Form(cases.CaseFilter, options={"company_id": _options(names)})
    found, empty = (
        cases.listing(tx, filters.filter()),
        _("A case starts from an alert, a report, or your own suspicion."),
    )
    table = Table(
        "cases", found, columns, empty=_("Nothing matches the filter.") if filters.values else empty
    )
    new = Action(_("Open a case"), url_for(".new"), style="primary")
    return list_page(tx, _("Cases"), table, actions=[new], filters=filters)


@pages.form("/cases/new", WATCH)
def new(tx: Transaction) -> Reply:
    options = {"market": market_options(tx), "subjects": _options(cases.companies(tx))}
    return form_page(
        tx,
        _("Open a case"),
        Form(cases.NewCase, options=options),
        _("Open it"),
        lambda wanted: done(cases.open_case(tx, wanted).path),
        back=url_for(".case_list"),
    )


@pages.form("/alerts/<uuid:alert_id>/case", WATCH)
def file_alert(tx: Transaction, alert_id: UUID) -> Reply:
    shown = alerts.find(tx, alert_id)
    return form_page(
        tx,
        _("Put the alert in a case"),
        filing_form(tx),
        _("Put it in a case"),
        lambda filing: done(cases.file_alert(tx, alert_id, filing).path),
        intro=alerts.summary(shown),
        facts=list(facts_of(shown)),
        back=shown.path,
    )


def _tables(tx: Transaction, case: Case, names: Mapping[UUID, str]) -> Iterator[Table]:
    if found := cases.alerts_of(tx, case):
        yield alert_table(found, _("Alerts"))
    if reports := breaches.of_case(tx, case):
        yield breach_table(reports, _("Reported breaches"))
    if sent := letters.of_case(tx, case):
        columns = [
            Column(_("Letter"), "reference"),
            Column(_("To"), lambda letter: names[letter.company_id]),
            Column(_("Subject"), "kind"),
            Column(_("Sent"), "sent_at"),
            Column(_("Answer before"), "due_at"),
            Column(_("Answered"), "answered_at"),
        ]
        yield Table("letters", sent, columns, _("Letters"))
    if referred := referrals.matching(tx, Referral.case_id == case.id):
        yield referral_table(referred, _("Referred findings"))


def _steps(case: Case) -> Iterator[Action]:
    if case.status is not CaseStatus.CLOSED:
        yield Action(_("Ask a company"), f"{case.path}/ask", style="primary")
        if case.subjects:
            yield Action(_("Refer findings"), f"{case.path}/refer")
        yield Action(_("Companies concerned"), f"{case.path}/subjects")
        yield Action(_("Close the case"), f"{case.path}/close", style="danger")


@pages.form(ONE, WATCH)
def case(tx: Transaction, case_id: UUID) -> Reply:
    form = Form(cases.Writing)
    if reply := form.submit(tx, lambda writing: done(cases.note(tx, case_id, writing).path)):
        return reply
    shown = cases.find(tx, case_id)
    history = cases.history(tx, shown)
    names = confidential_notices.names_of(
        tx, {entry.company_id for entry, _file in history if entry.company_id}
    )
    return render(
        tx,
        "surveillance/file.html",
        title=f"{shown.reference}: {shown.title}",
        path=shown.path,
        facts=[
            (_("Companies"), _subjects(tx, shown) or None),
            (_("Market"), shown.market),
            (_("Opened"), shown.opened_at),
            (_("Status"), shown.status),
        ],
        actions=list(_steps(shown)),
        tables=list(_tables(tx, shown, names)),
        history_title=_("History"),
        history=history,
        names=names,
        form=form,
        button=None if shown.closed_at else _("Add the note"),
    )


@pages.page(f"{ONE}/documents/<uuid:document_id>", WATCH)
def document(tx: Transaction, case_id: UUID, document_id: UUID) -> Reply:
    return send_file(tx, cases.document(tx, case_id, document_id).file)


@pages.form(f"{ONE}/subjects", WATCH)
def subjects(tx: Transaction, case_id: UUID) -> Reply:
    shown = cases.find(tx, case_id)
    return form_page(
        tx,
        _("Companies concerned"),
        Form(
            cases.Subjects,
            {"subjects": shown.subjects},
            {"subjects": _options(cases.companies(tx))},
        ),
        _("Save"),
        lambda wanted: done(cases.name_subjects(tx, case_id, wanted).path),
        intro=_("They are not told."),
        back=shown.path,
    )


@pages.form(f"{ONE}/ask", WATCH)
def ask(tx: Transaction, case_id: UUID) -> Reply:
    shown = cases.find(tx, case_id)
    due_at = at(tx.today + USUAL_TIME_TO_ANSWER, time(16))
    values = {"company_id": next(iter(shown.subjects), None), "due_at": due_at}

    def act(question: letters.Question) -> Reply:
        letters.ask(tx, case_id, question)
        return done(shown.path, _("The letter is sent."))

    form = Form(letters.Question, values, {"company_id": _options(cases.companies(tx))})
    facts = [(shown.reference, shown.title)]
    return form_page(tx, _("Ask a company"), form, _("Send"), act, facts=facts, back=shown.path)


@pages.form(f"{ONE}/refer", WATCH)
def refer(tx: Transaction, case_id: UUID) -> Reply:
    shown = cases.find(tx, case_id)
    grounds = [each for each in Ground if shown.market.is_exchange or each is not Ground.RULES]
    options = {
        "subjects": _options(confidential_notices.names_of(tx, shown.subject_ids)),
        "ground": {each.value: each.label for each in grounds},
    }
    return form_page(
        tx,
        _("Refer findings"),
        Form(referrals.Findings, {"subjects": shown.subjects}, options),
        _("Refer them"),
        lambda sent: done(referrals.refer(tx, case_id, sent).path, _("The findings are referred.")),
        facts=[(shown.reference, shown.title)],
        back=shown.path,
    )


@pages.form(f"{ONE}/close", WATCH)
def close(tx: Transaction, case_id: UUID) -> Reply:
    shown = cases.find(tx, case_id)
    return form_page(
        tx,
        _("Close the case"),
        Form(Reason),
        _("Close the case"),
        lambda sent: done(cases.close(tx, case_id, sent.reason).path),
        intro=_("Open questions lapse. Findings that were referred stay with their readers."),
        facts=[(shown.reference, shown.title)],
        back=shown.path,
    )
