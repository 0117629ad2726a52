from collections.abc import Iterator
from datetime import date
from uuid import UUID

from flask import url_for
from pydantic import Field

from app.capacity import bidding
from app.capacity.bidding import BID
from app.capacity.documents import api, publishing, receiving, statements
from app.capacity.documents.models import ReceivedDocument
from app.capacity.models import Auction
from app.capacity.rights import holdings
from app.core.i18n import N_, _
from app.core.market_time import DAY, show_time
from app.runtime.access import ANYONE, PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Day, Input
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_documents", "/capacity", Organisation.MEPSO)


class DayQuery(Input):
    day: Day | None = Field(default=None, title=N_("Delivery day"))


def _files_table(
    name: str, title: str, files: list[tuple[str, str, str]], empty: str = ""
) -> Table:
    columns = [
        Column(_("Document"), lambda row: row[0], link=lambda row: row[2]),
        Column(_("Format"), lambda row: row[1]),
    ]
    return Table(name, files, columns, title, empty)


def _summary(record: ReceivedDocument) -> str:
    _verdict, first, *others = record.reasons
    return (
        _("%(first)s And %(count)s more.", first=first.text, count=len(others))
        if others
        else first.text
    )


@pages.page("/documents", PARTICIPANT)
def documents(tx: Transaction) -> Reply:
    filters = Form(DayQuery)
    day = filters.filter().day or tx.today + DAY
    filters.values = filters.values or {"day": day}
    files = [
        (_("Your rights"), "Rights_MarketDocument 7.1", url_for(".rights", day=day)),
        (_("Your nominations"), "Schedule_MarketDocument 5.2", url_for(".schedule", day=day)),
    ]
    empty = _("Your company holds no capacity that day.")
    held = files if holdings.of_day(tx, tx.actor.company, day) else []
    columns = [
        Column(_("Received"), "received_at", seconds=True, link=lambda record: record.path),
        Column(_("Kind"), "kind"),
        Column(_("mRID"), "name"),
        Column(_("Version"), "revision"),
        Column(_("Status"), "outcome"),
        Column(_("Answer"), _summary),
    ]
    sent = Table(
        "sent", receiving.own_documents(tx), columns, _("Sent by your company"), _("None yet.")
    )
    upload = Action(_("Send a document"), url_for(".send"), style="primary")
    return list_page(
        tx,
        _("ENTSO-E documents"),
        _files_table("files", _("For %(day)s", day=day), held, empty),
        sent,
        intro=_(
            "Bids and schedules as your trading system writes them. "
            "An auction's own documents are on its page."
        ),
        actions=[upload] if tx.actor.may(BID) else [],
        filters=filters,
    )


@pages.form("/documents/new", BID)
def send(tx: Transaction) -> Reply:
    def act(given: FileInput) -> Reply:
        return done(receiving.receive(tx, given.file.read(tx)).path)

    intro = _(
        "A Bid_MarketDocument, a Schedule_MarketDocument or an ESS ScheduleMessage. "
        "It binds at once, and replaces your bids in each auction that it names, "
        "or your nomination in each direction."
    )
    back = url_for(".documents")
    return form_page(
        tx, _("Send a document"), Form(FileInput), _("Send"), act, intro=intro, back=back
    )


@pages.page("/documents/<uuid:received_id>", PARTICIPANT)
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
        (_("mRID"), record.name),
        (_("Version"), record.revision),
        (_("Received"), show_time(record.received_at, seconds=True)),
        (_("Sent by"), record.sent_by),
    ]
    actions = [
        Action(_("Acknowledgement (XML)"), f"{record.path}/acknowledgement"),
        Action(_("The document as it came"), f"{record.path}/original"),
    ]
    table = Table("reasons", record.reasons, columns, _("Reasons"))
    return list_page(tx, _("Acknowledgement"), table, facts=facts, actions=actions)


@pages.page("/documents/<uuid:received_id>/original", PARTICIPANT)
def original(tx: Transaction, received_id: UUID) -> Reply:
    return send_file(tx, api.original(tx, received_id))


@pages.page("/documents/<uuid:received_id>/acknowledgement", PARTICIPANT)
def acknowledgement(tx: Transaction, received_id: UUID) -> Reply:
    return send_file(tx, api.acknowledgement(tx, received_id))


@pages.page("/documents/rights/<date:day>", PARTICIPANT)
def rights(tx: Transaction, day: date) -> Reply:
    return send_file(tx, statements.rights(tx, day))


@pages.page("/documents/schedule/<date:day>", PARTICIPANT)
def schedule(tx: Transaction, day: date) -> Reply:
    return send_file(tx, statements.standing_schedule(tx, day))


@pages.page("/auctions/<auction_id>/documents/bids", PARTICIPANT)
def bids(tx: Transaction, auction_id: str) -> Reply:
    return send_file(tx, statements.standing_bids(tx, auction_id))


@pages.page("/auctions/<auction_id>/documents/allocation", PARTICIPANT)
def allocation(tx: Transaction, auction_id: str) -> Reply:
    return send_file(tx, statements.allocation_result(tx, auction_id))


@pages.page("/auctions/<auction_id>/publications/<topic>", ANYONE)
def publication(tx: Transaction, auction_id: str, topic: str) -> Reply:
    return send_file(tx, publishing.publication(tx, auction_id, topic))


def auction_panel(tx: Transaction, auction: Auction) -> Iterator[Table]:
    files = [
        (topic.label, "Publication_MarketDocument 7.3", f"{auction.path}/publications/{topic}")
        for topic in publishing.topics(auction)
    ]
    own = bidding.latest_set(tx, auction.id) if tx.actor.is_participant else None
    if own and not own.withdrawn:
        folder = f"{auction.path}/documents"
        files.append((_("Your bids"), "Bid_MarketDocument 7.1", f"{folder}/bids"))
        if auction.cleared_at:
            result = "AllocationResult_MarketDocument 7.2"
            files.append((_("Your result"), result, f"{folder}/allocation"))
    yield _files_table("xml", _("ENTSO-E documents"), files)
