"""A company's side of a case: the letters sent to it."""

from uuid import UUID

from flask import url_for

from app.complaints.kinds import OBJECTION
from app.core.i18n import _
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table
from app.surveillance.investigation import cases, letters
from app.surveillance.permissions import ANSWER
from app.surveillance.routes import discreet

pages = discreet(Pages, "letters")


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
    table = Table("letters", letters.listing(tx), columns, empty=_("No letter has come."))
    intro = _(
        "Questions of market surveillance, and MEMO's sanctions. Only administrators see them."
    )
    return list_page(tx, _("Surveillance letters"), table, intro=intro)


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
        actions=[Action(_("File an objection"), url_for("complaints.new", kind=OBJECTION.key))]
        if shown.sanction
        else [],
        text=shown.text,
        history_title=_("Your answers"),
        history=letters.answers(tx, shown),
        form=form,
        button=_("Send the answer") if shown.topic else None,
    )


@pages.page(f"{LETTER}/documents/<uuid:enclosure_id>", ANSWER)
def document(tx: Transaction, letter_id: UUID, enclosure_id: UUID) -> Reply:
    return send_file(tx, letters.own_document(tx, letter_id, enclosure_id).file)
