from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from flask import url_for
from pydantic import Field

from app.capacity.auctions.bids import bidding
from app.capacity.auctions.bids.bidding import BID
from app.capacity.models import Auction
from app.capacity.reports.documents import publishing, statements
from app.capacity.rights import holdings
from app.core.i18n import N_, _
from app.core.market_time import DAY
from app.participants.inbound import pages as inbound
from app.runtime.access import ANYONE, PARTICIPANT, Organisation
from app.runtime.inputs import Day, Input
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_documents", "/capacity", Organisation.MEPSO)


class DayQuery(Input):
    day: Day | None = Field(default=None, title=N_("Delivery day"))


class _File(NamedTuple):
    name: str
    format: str
    url: str


def _files_table(name: str, title: str, files: list[_File], empty: str = "") -> Table:
    columns = [
        Column(_("Document"), "name", link=lambda file: file.url),
        Column(_("Format"), "format"),
    ]
    return Table(name, files, columns, title, empty)


@pages.page("/documents", PARTICIPANT)
def documents(tx: Transaction) -> Reply:
    filters = Form(DayQuery)
    day = filters.filter().day or tx.today + DAY
    filters.values = filters.values or {"day": day}
    files = [
        _File(_("Your rights"), "Rights_MarketDocument 7.1", url_for(".rights", day=day)),
        _File(_("Your nominations"), "Schedule_MarketDocument 5.2", url_for(".schedule", day=day)),
    ]
    empty = _("Your company holds no capacity that day.")
    held = files if holdings.of_day(tx, tx.actor.company, day) else []
    upload = Action(_("Send a document"), url_for("inbound.send"), style="primary")
    return list_page(
        tx,
        _("ENTSO-E documents"),
        _files_table("files", _("For %(day)s", day=day), held, empty),
        inbound.sent_table(tx),
        intro=_(
            "Bids and schedules as your trading system writes them. "
            "An auction's own documents are on its page."
        ),
        actions=[upload] if tx.actor.may(BID) else [],
        filters=filters,
    )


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
        _File(topic.label, "Publication_MarketDocument 7.3", f"{auction.path}/publications/{topic}")
        for topic in publishing.topics(auction)
    ]
    own = bidding.latest_set(tx, auction.id) if tx.actor.is_participant else None
    if own and not own.withdrawn:
        folder = f"{auction.path}/documents"
        files.append(_File(_("Your bids"), "Bid_MarketDocument 7.1", f"{folder}/bids"))
        if auction.cleared_at:
            result = "AllocationResult_MarketDocument 7.2"
            files.append(_File(_("Your result"), result, f"{folder}/allocation"))
    yield _files_table("xml", _("ENTSO-E documents"), files)
