"""The pages of an applicant, and those that both sides share."""

from collections.abc import Iterable
from uuid import UUID

from flask import request, url_for

from app.core.i18n import _, translate
from app.core.refusal import Problem
from app.core.stored_texts import retold
from app.participants.applications import (
    amending,
    applying,
    corrections,
    deciding,
    dossiers,
    inquiring,
    printing,
    windows,
)
from app.participants.applications import procedure as procedures
from app.participants.applications.dossiers import APPLY, READ
from app.participants.applications.models import Status
from app.participants.applications.procedure import Answers
from app.runtime.access import OFFICE
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction
from app.runtime.web import fields
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table, deadline

pages = Pages("applications", "/applications")


def applications_table(
    tx: Transaction, company_id: UUID | None = None, status: Status | None = None
) -> Table:
    columns = [
        Column(
            _("Application"),
            lambda row: procedures.find(tx, row.application.procedure).name(row.application.year),
            link=lambda row: row.application.path,
        ),
        *([] if company_id or tx.actor.is_participant else [Column(_("Company"), "company")]),
        Column(_("Status"), lambda row: row.application.status),
        Column(_("Form arrived"), lambda row: row.application.received_at),
        Column(_("Decided"), lambda row: row.application.decided_at),
    ]
    listing = dossiers.listing(tx, company_id, status)
    empty = _("Nothing matches the filter.") if status else _("There are no applications yet.")
    return Table("applications", listing, columns, title=_("Applications"), empty=empty)


def _openings_table(openings: Iterable[windows.Opening], empty: str, *, starts: bool) -> Table:
    columns = [
        Column(_("Registration for"), lambda opening: opening.procedure.name(opening.year)),
        *([Column(_("Starts"), "opens_at")] if starts else []),
    ]
    return Table("openings", openings, columns, _("Open for registration"), empty)


def _apply(opening: windows.Opening) -> list[Action]:
    url = url_for(".start", procedure=opening.procedure.key, year=opening.year)
    return [Action(_("Apply"), url, post=True, style="primary")]


def _for_company(tx: Transaction) -> Reply:
    applied = applying.applied_for(tx)
    left = [each for each in windows.openings(tx) if (each.procedure.key, each.year) not in applied]
    ahead = any(each.opens_at and each.opens_at > tx.now for each in left)
    openings = _openings_table(
        left, _("There is nothing more to apply for at present."), starts=ahead
    )
    openings.actions = _apply if tx.actor.may(APPLY) else None
    tables = [applications_table(tx), openings] if applied else [openings, applications_table(tx)]
    intro = _("Your company's administrator applies to each market in which it wants to trade.")
    return list_page(tx, _("Registration"), *tables, intro=intro)


def _for_office(tx: Transaction) -> Reply:
    handled, filters = procedures.handled_by_actor(tx), Form(dossiers.ApplicationFilter)
    applications = applications_table(tx, status=filters.filter().status)
    own = [opening for opening in windows.openings(tx) if opening.procedure in handled]
    openings = _openings_table(
        own, _("The office has not announced a registration yet."), starts=True
    )
    announce = Action(_("Announce registration"), url_for("admissions.announce"))
    actions = [announce] if any(procedure.yearly for procedure in handled) else []
    return list_page(
        tx, _("Registration"), applications, openings, actions=actions, filters=filters
    )


@pages.page("", READ)
def overview(tx: Transaction) -> Reply:
    return _for_company(tx) if tx.actor.is_participant else _for_office(tx)


@pages.page("/<uuid:application_id>", READ)
def application(tx: Transaction, application_id: UUID) -> Reply:
    dossier = dossiers.find(tx, application_id)
    found, procedure = dossier.application, dossier.procedure
    is_office = tx.actor.may(procedure.office)
    objections: list[Problem] = []
    if is_office and found.status in (Status.SUBMITTED, Status.RECEIVED):
        objections = list(deciding.objections(dossier))
    return render(
        tx,
        "participants/application.html",
        dossier=dossier,
        application=found,
        terms=procedure.terms(tx),
        opens_at=windows.opens_at(tx, procedure, found.year),
        amendment=amending.pending(dossier),
        objections=objections,
        reason=retold(found.reason or ""),
        is_office=is_office,
        correct_paper=corrections.PAPER.link(found.id),
        correct_change=corrections.CHANGE.link(found.id),
        may_edit=tx.actor.may(APPLY),
        facts_of=fields.facts,
    )


@pages.page("/<uuid:application_id>/documents/<uuid:document_id>", READ)
def document(tx: Transaction, application_id: UUID, document_id: UUID) -> Reply:
    return send_file(tx, dossiers.find(tx, application_id).document(document_id).file)


@pages.page("/<uuid:application_id>/form.pdf", READ)
def form_pdf(tx: Transaction, application_id: UUID) -> Reply:
    return send_file(tx, printing.form(dossiers.find(tx, application_id)))


@pages.page("/<uuid:application_id>/amendment.pdf", READ)
def amendment_pdf(tx: Transaction, application_id: UUID) -> Reply:
    return send_file(tx, printing.changed_attachment(dossiers.find(tx, application_id)))


@pages.action("/start/<procedure>/<int:year>", APPLY)
def start(tx: Transaction, procedure: str, year: int) -> Reply:
    key = procedures.find(tx, procedure).key
    return done(applying.start(tx, windows.Choice(procedure=key, year=year)).path)


@pages.form("/<uuid:application_id>/sections/<section_key>", APPLY)
def edit_section(tx: Transaction, application_id: UUID, section_key: str) -> Reply:
    dossier = dossiers.find(tx, application_id)
    dossier.require_status(Status.DRAFT)
    section, back = dossier.procedure.section(section_key), dossier.application.path

    def act(answers: Answers) -> Reply:
        applying.save_section(tx, application_id, section_key, answers)
        return done(back, _("Saved."))

    form = Form(section.model, dossier.application.answers.get(section_key, {}))
    if reply := form.submit(tx, act):
        return reply
    if request.method == "POST":
        applying.save_section(tx, application_id, section_key, form.values)
        if "later" in request.form:
            return done(back, _("Saved as it is. You can finish it later."))
    title = translate(section.title)
    return render(tx, "participants/section.html", title=title, form=form, back=back)


@pages.form("/<uuid:application_id>/enclosures/<kind>", APPLY)
def enclose(tx: Transaction, application_id: UUID, kind: str) -> Reply:
    dossier = dossiers.find(tx, application_id)
    required, back = dossier.procedure.document(kind), dossier.application.path

    def act(given: applying.NewEnclosure) -> Reply:
        applying.enclose(tx, application_id, kind, given)
        return done(back, _("The document is uploaded."))

    languages = {code: translate(label) for code, label in required.languages.items()}
    months = dossier.procedure.terms(tx).document_months
    intro = _("An original or a certified copy, no older than %(months)s months.", months=months)
    intro = intro if required.ages else _("An original or a certified copy.")
    form = Form(applying.NewEnclosure, options={"language": languages})
    return form_page(tx, translate(required.title), form, _("Upload"), act, intro=intro, back=back)


@pages.action("/<uuid:application_id>/submit", APPLY)
def submit(tx: Transaction, application_id: UUID) -> Reply:
    applying.submit(tx, application_id)
    return done(url_for(".application", application_id=application_id))


@pages.action("/<uuid:application_id>/reopen", APPLY)
def reopen(tx: Transaction, application_id: UUID) -> Reply:
    applying.reopen(tx, application_id)
    message = _("You can edit the form again. Print and sign it anew afterwards.")
    return done(url_for(".application", application_id=application_id), message)


@pages.form("/<uuid:application_id>/withdraw", APPLY)
def withdraw(tx: Transaction, application_id: UUID) -> Reply:
    dossier = dossiers.find(tx, application_id)
    back = dossier.application.path

    def act(_nothing: Input) -> Reply:
        applying.withdraw(tx, application_id)
        return done(back, _("The application is withdrawn."))

    title, intro = _("Withdraw the application"), str(dossier.title)
    return form_page(tx, title, Form(Input), _("Withdraw"), act, intro=intro, back=back)


@pages.form("/<uuid:application_id>/answer", APPLY)
def answer(tx: Transaction, application_id: UUID) -> Reply:
    dossier = dossiers.find(tx, application_id)
    dossier.require_status(Status.INCOMPLETE)
    back, inquiry = dossier.application.path, dossier.inquiries()[-1]

    def act(given: inquiring.Answer) -> Reply:
        inquiring.answer(tx, application_id, given)
        return done(back, _("The application is with the office again."))

    facts = [(_("The office asks for"), inquiry.text), (_("Due"), deadline(inquiry.due_at))]
    title, form = _("Supply what is missing"), Form(inquiring.Answer)
    return form_page(tx, title, form, _("Send"), act, facts=facts, back=back)


@pages.form("/<uuid:application_id>/amendment", APPLY)
def amend(tx: Transaction, application_id: UUID) -> Reply:
    dossier = dossiers.find(tx, application_id)
    dossier.require_status(Status.CONFIRMED)
    section, back = amending.attachment(dossier), dossier.application.path

    def act(answers: Answers) -> Reply:
        amending.propose(tx, application_id, answers)
        return done(back, _("Now print and sign the new attachment, and upload its scan."))

    pending = amending.pending(dossier)
    values = pending.answers if pending else dossier.application.current_answers[section.key]
    intro = _("The change holds once it is signed and the office has confirmed it.")
    form = Form(section.model, values)
    return form_page(tx, translate(section.title), form, _("Continue"), act, intro=intro, back=back)


@pages.form("/<uuid:application_id>/amendment/scan", APPLY | OFFICE)
def hand_in(tx: Transaction, application_id: UUID) -> Reply:
    back = dossiers.find(tx, application_id).application.path

    def act(signed: amending.SignedAttachment) -> Reply:
        amending.hand_in(tx, application_id, signed)
        return done(back, _("The signed attachment is with the office."))

    form = Form(
        amending.SignedAttachment, without=["received_at"] if tx.actor.is_participant else []
    )
    return form_page(tx, _("Signed attachment"), form, _("Upload"), act, back=back)
