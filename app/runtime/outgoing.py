"""The outgoing folder, from which other systems collect documents.

A document is queued in the transaction that causes it. A job then puts it into storage, under
`outgoing/<body>/<recipient>/`, and is retried until that works.
"""

import re
import zlib
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Index, LargeBinary
from sqlalchemy.orm import defer
from sqlmodel import Field, SQLModel, col, func, select

from app.core.i18n import N_
from app.core.refusal import NotFound
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, EXCHANGE_OPERATOR, OFFICE, Organisation
from app.runtime.files import Download
from app.runtime.jobs import Job
from app.runtime.listing import Listing
from app.runtime.schema import choice, serial_id, worded
from app.runtime.transaction import Transaction

TRANSPARENCY = "transparency"  # the recipient's folder for ENTSO-E's Transparency Platform

_PLAIN_NAME = re.compile(r"\w[\w.-]{0,150}", re.ASCII)


class OutgoingDocument(SQLModel, table=True):
    __tablename__ = "outgoing_document"
    __table_args__ = (Index(None, "sender", "recipient", "name"),)

    id: int = serial_id()
    sender: Organisation = choice(Organisation)
    recipient: str
    name: str
    title: str = worded()
    media_type: str
    packed: bytes = Field(sa_type=LargeBinary)
    queued_at: datetime
    written_at: datetime | None = None

    @property
    def key(self) -> str:
        """The document's key in storage, whose number keeps versions apart and in order."""
        return f"outgoing/{self.sender.value}/{self.recipient}/{self.id:08}-{self.name}"

    @property
    def file(self) -> Download:
        return Download(zlib.decompress(self.packed), self.name, self.media_type)


def queue(
    tx: Transaction, sender: Organisation, recipient: str, title: str, file: Download
) -> OutgoingDocument:
    """Queue a document for the folder `recipient`. `title` tells the staff what it is."""
    if not (_PLAIN_NAME.fullmatch(recipient) and _PLAIN_NAME.fullmatch(file.name)):
        raise ValueError(f"{recipient}/{file.name} is not a plain name")
    document = OutgoingDocument(
        sender=sender,
        recipient=recipient,
        name=file.name,
        title=title,
        media_type=file.media_type,
        packed=zlib.compress(file.content),
        queued_at=tx.now,
    )
    JOBS[sender].schedule(tx, tx.add(document).id, tx.now)
    return document


def next_version(tx: Transaction, sender: Organisation, recipient: str, name: str) -> int:
    """The next version of the file with this name. The caller holds the lock on its subject."""
    same = select(func.count()).select_from(OutgoingDocument)
    return (tx.first(same.filter_by(sender=sender, recipient=recipient, name=name)) or 0) + 1


def _write(tx: Transaction, key: str) -> None:
    document = tx.get(OutgoingDocument, int(key))
    tx.runtime.storage.put(document.key, document.file.content)
    document.written_at = tx.now
    archive.record(tx, document.sender, "document.sent", document.key, title=document.title)


def sent(tx: Transaction) -> Listing[OutgoingDocument]:
    """The documents of the actor's own body, newest first."""
    tx.actor.require(OFFICE)
    query = select(OutgoingDocument).where(OutgoingDocument.sender == tx.actor.organisation)
    light = query.options(defer(OutgoingDocument.packed))  # type: ignore[arg-type]
    searched: Sequence[object] = [col(OutgoingDocument.name), col(OutgoingDocument.title)]
    return Listing(light, [col(OutgoingDocument.id)], True, searched)


def download(tx: Transaction, number: int) -> Download:
    tx.actor.require(OFFICE)
    if number >= 2**63:
        raise NotFound
    document = tx.get(OutgoingDocument, number)
    if document.sender != tx.actor.organisation:
        raise NotFound
    return document.file


_TITLE = N_("Put a document into the outgoing folder")
JOBS = {
    Organisation.MEPSO: Job("outgoing.mepso", _TITLE, AUCTION_OFFICE, _write),
    Organisation.MEMO: Job("outgoing.memo", _TITLE, EXCHANGE_OPERATOR, _write),
}
