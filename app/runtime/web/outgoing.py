"""The outgoing folder, as each operator's staff see it."""

from flask import url_for

from app.core.i18n import N_, _
from app.runtime import outgoing
from app.runtime.access import OFFICE
from app.runtime.listing import Paging
from app.runtime.media_types import XmlFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Column, Table

pages = Pages("outgoing", "/office/outgoing")
api = Api("outgoing", "/outgoing-documents")


class OutgoingDocumentOut(Output):
    id: int
    recipient: str
    name: str
    title: str
    key: str
    queued_at: Time
    written_at: Time | None


@pages.page("", OFFICE)
def folder(tx: Transaction) -> Reply:
    columns = [
        Column(_("Queued"), "queued_at"),
        Column(_("Folder"), "recipient"),
        Column(_("Document"), "title"),
        Column(_("File"), "name", link=lambda row: url_for(".file", number=row.id)),
        Column(_("In the folder since"), lambda row: row.written_at or _("Waiting")),
    ]
    table = Table("outgoing", outgoing.sent(tx), columns, empty=_("Nothing has been sent."))
    intro = _("Other systems collect these documents from the folder “outgoing” in storage.")
    return list_page(tx, _("Outgoing documents"), table, intro=intro)


@pages.page("/<int:number>", OFFICE)
def file(tx: Transaction, number: int) -> Reply:
    return send_file(tx, outgoing.download(tx, number))


@api.on("GET", "", OFFICE)
def documents(tx: Transaction, query: Paging) -> Items[OutgoingDocumentOut]:
    """What the caller's body has put into its outgoing folder, newest first."""
    return paged(tx, outgoing.sent(tx), query, OutgoingDocumentOut.of)


@api.on("GET", "/<int:number>", OFFICE)
def document(tx: Transaction, number: int) -> XmlFile:
    """An outgoing document, as it was sent."""
    return outgoing.download(tx, number)


PARTS = (
    pages,
    api,
    *outgoing.JOBS.values(),
    MenuItem(Section.OFFICE, N_("Outgoing documents"), "outgoing.folder"),
)
