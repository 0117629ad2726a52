"""For those outside surveillance: a company's letters, MEMO's requests, and the public form."""

from uuid import UUID

from flask import url_for

from app.core.i18n import _
from app.runtime.access import ANONYMOUS
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import client_address, done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table
from app.surveillance import breaches, cases, letters
from app.surveillance.models import EXCHANGE
from app.surveillance.rights import ANSWER, ASK_TO_INVESTIGATE
from app.surveillance.routes import discreet, for_the_public

pages = discreet(Pages, "outsiders")
public = for_the_public(Pages)

LETTER = "/letters/<uuid:letter_id>"


@pages.page("/letters", ANSWER)
def letter_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Letter"), "reference", link=lambda letter: letter.path),
        Column(_("Sender"), "sender"),
        Column(_("Subject"), "kind"),
        Column(_("Sent"), "sent_at"),
        Column(_("Answer before"), "due_at"),
        Column(_("Answered"), "answered_at"),
    ]
    table = Table("letters", letters.listing(tx), columns, empty=_("There are none."))
    return list_page(tx, _("Surveillance letters"), table)


@pages.form(LETTER, ANSWER)
def letter(tx: Transaction, letter_id: UUID) -> Reply:
    shown, form = letters.own(tx, letter_id), Form(cases.Writing)

    def act(writing: cases.Writing) -> Reply:
        return done(letters.answer(tx, letter_id, writing).path, _("The answer is sent."))

    facts = [
        (_("Sender"), shown.sender),
        (_("Subject"), shown.kind),
        (_("Sent"), shown.sent_at),
        (_("Answer before"), shown.due_at),
        (_("Until"), shown.until),
    ]
    return form.submit(tx, act) or render(
        tx,
        "surveillance/file.html",
        title=_("Letter %(name)s", name=shown.reference),
        path=shown.path,
        facts=[(label, value) for label, value in facts if value],
        actions=[Action(_("File an objection"), url_for("complaints.new"))]
        if shown.sanction
        else [],
        text=shown.text,
        history=letters.answers(tx, shown),
        form=form,
        button=_("Send the answer") if shown.topic else None,
    )


@pages.page(f"{LETTER}/documents/<uuid:enclosure_id>", ANSWER)
def document(tx: Transaction, letter_id: UUID, enclosure_id: UUID) -> Reply:
    return send_file(tx, letters.own_document(tx, letter_id, enclosure_id).file)


@pages.form("/requests/new", ASK_TO_INVESTIGATE)
def request_investigation(tx: Transaction) -> Reply:
    def act(request: breaches.Request) -> Reply:
        breaches.request_investigation(tx, request)
        return done("/", _("Surveillance has your request."))

    form = Form(breaches.Request, options={"market": {m.value: m.label for m in EXCHANGE}})
    intro = _("Surveillance decides for itself whether to open a case, and does not report back.")
    return form_page(tx, _("Ask for an investigation"), form, _("Send"), act, intro=intro)


@public.form("/report", ANONYMOUS)
def report(tx: Transaction) -> Reply:
    def act(new: breaches.NewReport) -> Reply:
        code = breaches.report(tx, new, client_address())
        return render(tx, "surveillance/code.html", title=_("Your report is received"), code=code)

    return form_page(
        tx,
        _("Report a suspected breach"),
        Form(breaches.NewReport, secret=True),
        _("Send the report"),
        act,
        intro=_(
            "Anyone can report market abuse or another breach. This page treats you as a visitor "
            "even if you are signed in, and your network address is not kept with the report. Only "
            "those who watch that market read it. You get a code with which to follow it up. Your "
            "employer may see what you do on its computers and network, so use your own."
        ),
        actions=[Action(_("Follow up a report"), url_for(".follow_up"))],
    )


@public.form("/report/follow-up", ANONYMOUS)
def follow_up(tx: Transaction) -> Reply:
    """The code travels in the body only, so no address, history or log holds it."""
    form, title = Form(breaches.FollowUp, secret=True), _("Follow up a report")

    def act(sent: breaches.FollowUp) -> Reply:
        found = breaches.follow_up(tx, sent, client_address())
        return render(
            tx,
            "surveillance/breach.html",
            title=_("Your report"),
            report=found,
            messages=breaches.messages(tx, found),
            form=Form(breaches.FollowUp, {"code": sent.code}, secret=True),
        )

    if reply := form.submit(tx, act):
        return reply
    form.without = [] if form.values.get("text") else ["text"]
    return render(tx, "surveillance/follow_up.html", title=title, form=form)
