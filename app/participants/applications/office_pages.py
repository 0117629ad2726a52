from collections.abc import Callable
from functools import partial
from uuid import UUID

from flask import request, url_for

from app.core.i18n import _, translate
from app.core.market_time import show_time
from app.participants.applications import amending, deciding, dossiers, inquiring, windows
from app.participants.applications import procedure as procedures
from app.participants.applications.models import Status
from app.runtime.access import OFFICE
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Confirmable, Form
from app.runtime.web.rendering import done, form_page
from app.runtime.web.routing import Pages, Reply

pages = Pages("admissions", "/applications")


class Announcement(Confirmable, windows.NewWindow):
    pass


def _back(application_id: UUID) -> str:
    return url_for("applications.application", application_id=application_id)


def _with_reason(
    tx: Transaction, application_id: UUID, title: str, decide: Callable[[str], None]
) -> Reply:
    dossier = dossiers.find(tx, application_id)

    def act(given: Reason) -> Reply:
        decide(given.reason)
        return done(_back(application_id), _("The company has been told."))

    intro = f"{dossier.company.name} · {dossier.title}"
    return form_page(tx, title, Form(Reason), title, act, intro=intro, back=_back(application_id))


@pages.form("/windows/new", OFFICE)
def announce(tx: Transaction) -> Reply:
    back = url_for("applications.overview")

    def act(given: Announcement) -> Reply:
        if start := windows.opens_at(tx, procedures.find(tx, given.procedure), given.year):
            question = _(
                "This registration is already announced to start on %(time)s. Move its start?",
                time=show_time(start),
            )
            form.ask(given, question)
        windows.announce(tx, windows.NewWindow(**given.model_dump(exclude={"confirmed"})))
        return done(back, _("Registration is announced."))

    yearly = {p.key: translate(p.title) for p in procedures.handled_by_actor(tx) if p.yearly}
    values = {"year": tx.today.year + 1, "procedure": request.args.get("procedure")}
    form = Form(Announcement, values, options={"procedure": yearly}, without=["confirmed"])
    return form_page(tx, _("Announce registration"), form, _("Announce"), act, back=back)


@pages.form("/<uuid:application_id>/paper", OFFICE)
def record_paper(tx: Transaction, application_id: UUID) -> Reply:
    dossier = dossiers.find(tx, application_id)

    def act(paper: deciding.Paper) -> Reply:
        void = deciding.record_paper(tx, application_id, paper).application.status is Status.REFUSED
        message = _("The form is void, and the company has been told.") if void else _("Recorded.")
        return done(_back(application_id), message)

    submitted_at = dossier.application.submitted_at
    printed = show_time(submitted_at, seconds=True) if submitted_at else None
    values = {
        "received_at": tx.now.replace(second=0),
        "copies": dossier.procedure.terms(tx).copies,
        "submitted_at": printed,
    }
    return form_page(
        tx,
        _("Record the signed form"),
        Form(deciding.Paper, values),
        _("Record"),
        act,
        intro=_("Check that the time at the foot of the paper is the time of submission."),
        facts=[
            (_("Company"), dossier.company.name),
            (_("Submitted"), printed),
        ],
        back=_back(application_id),
    )


@pages.action("/<uuid:application_id>/enclosures/<kind>/accept/<uuid:document_id>", OFFICE)
def accept_document(tx: Transaction, application_id: UUID, kind: str, document_id: UUID) -> Reply:
    deciding.accept_document(tx, application_id, kind, document_id)
    return done(_back(application_id), _("The document is accepted."))


@pages.form("/<uuid:application_id>/enclosures/<kind>/ask", OFFICE)
def ask_again(tx: Transaction, application_id: UUID, kind: str) -> Reply:
    ask = partial(deciding.ask_again, tx, application_id, kind)
    return _with_reason(tx, application_id, _("Ask for the document again"), ask)


@pages.action("/<uuid:application_id>/confirm", OFFICE)
def confirm(tx: Transaction, application_id: UUID) -> Reply:
    deciding.confirm(tx, application_id)
    return done(_back(application_id), _("The registration is confirmed."))


@pages.form("/<uuid:application_id>/refuse", OFFICE)
def refuse(tx: Transaction, application_id: UUID) -> Reply:
    decide = partial(deciding.refuse, tx, application_id)
    return _with_reason(tx, application_id, _("Refuse the application"), decide)


@pages.form("/<uuid:application_id>/inquiry", OFFICE)
def inquire(tx: Transaction, application_id: UUID) -> Reply:
    dossier, back = dossiers.find(tx, application_id), _back(application_id)

    def act(question: inquiring.Question) -> Reply:
        inquiring.ask(tx, application_id, question)
        return done(back, _("The company has been told."))

    values = {"due_at": dossier.procedure.terms(tx).decision_due(tx.now)}
    title, intro = _("Ask for what is missing"), f"{dossier.company.name} · {dossier.title}"
    form = Form(inquiring.Question, values)
    return form_page(tx, title, form, _("Ask"), act, intro=intro, back=back)


@pages.action("/<uuid:application_id>/amendment/confirm", OFFICE)
def confirm_amendment(tx: Transaction, application_id: UUID) -> Reply:
    amending.confirm(tx, application_id)
    return done(_back(application_id), _("The change is confirmed."))


@pages.form("/<uuid:application_id>/amendment/refuse", OFFICE)
def refuse_amendment(tx: Transaction, application_id: UUID) -> Reply:
    decide = partial(amending.refuse, tx, application_id)
    return _with_reason(tx, application_id, _("Refuse the change"), decide)
