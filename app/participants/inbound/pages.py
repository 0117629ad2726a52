from hashlib import sha256
from uuid import UUID

from flask import url_for

from app.core.i18n import _, current_language
from app.core.market_time import show_time
from app.participants.inbound import api, receiving
from app.participants.inbound.models import ReceivedDocument
from app.participants.inbound.receiving import SEND
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.transaction import Transaction
from app.runtime.web import questions
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("inbound", "/entsoe-documents", Organisation.MEPSO)


def _summary(record: ReceivedDocument) -> str:
    _verdict, first, *others = record.reasons_in(current_language())
    return (
        _("%(first)s And %(count)s more.", first=first.text, count=len(others))
        if others
        else first.text
    )


def sent_table(tx: Transaction) -> Table:
    columns = [
        Column(_("Received"), "received_at", seconds=True, link=lambda record: record.path),
        Column(_("Kind"), "kind"),
        Column(_("mRID"), "mrid"),
        Column(_("Version"), "revision"),
        Column(_("Status"), "outcome"),
        Column(_("Answer"), _summary),
    ]
    return Table(
        "sent", receiving.own_documents(tx), columns, _("Sent by your company"), _("None yet.")
    )


@pages.page("", PARTICIPANT)
def documents(tx: Transaction) -> Reply:
    upload = Action(_("Send a document"), url_for(".send"), style="primary")
    actions = [upload] if tx.actor.may(SEND) else []
    return list_page(tx, _("ENTSO-E documents"), sent_table(tx), actions=actions)


@pages.form("/new", SEND)
def send(tx: Transaction) -> Reply:
    def act(given: FileInput) -> Reply:
        content = given.file.read(tx)
        digest = sha256(content).hexdigest()
        return done(receiving.receive(tx, content, lambda w: questions.ask(w, digest)).path)

    form = Form(FileInput)
    if reply := form.submit(tx, act):
        return reply

    intro = _(
        "A Bid_MarketDocument, a ReserveBid_MarketDocument, a Schedule_MarketDocument or an ESS "
        "ScheduleMessage. It binds at once, and replaces your bids in each auction that it names, "
        "or your nomination in each direction."
    )
    return render(
        tx,
        "participants/send_document.html",
        title=_("Send a document"),
        intro=intro,
        form=form,
        held=questions.held_file(tx, form),
        back=url_for(".documents"),
    )


@pages.page("/<uuid:received_id>", PARTICIPANT)
def document(tx: Transaction, received_id: UUID) -> Reply:
    record = receiving.own_document(tx, received_id)
    columns = [
        Column(_("Code"), "code"),
        Column(_("Time series"), "series"),
        Column(_("Reason"), "text"),
    ]
    facts = [
        (_("Status"), record.outcome),
        (_("Kind"), record.kind),
        (_("mRID"), record.mrid),
        (_("Version"), record.revision),
        (_("Received"), show_time(record.received_at, seconds=True)),
        (_("Sent by"), record.sent_by),
    ]
    actions = [
        Action(_("Acknowledgement (XML)"), f"{record.path}/acknowledgement"),
        Action(_("The document as it came"), f"{record.path}/original"),
    ]
    table = Table("reasons", record.reasons_in(current_language()), columns, _("Reasons"))
    return list_page(tx, _("Acknowledgement"), table, facts=facts, actions=actions)


@pages.page("/<uuid:received_id>/original", PARTICIPANT)
def original(tx: Transaction, received_id: UUID) -> Reply:
    return send_file(tx, api.original(tx, received_id))


@pages.page("/<uuid:received_id>/acknowledgement", PARTICIPANT)
def acknowledgement(tx: Transaction, received_id: UUID) -> Reply:
    return send_file(tx, api.acknowledgement(tx, received_id))
