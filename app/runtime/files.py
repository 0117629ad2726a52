"""Files that come in and go out.

A small file comes inside the request. Lambda caps a request at 6 MB, so a larger one is first put
into storage with a ticket, and the request names the ticket.
"""

import base64
import binascii
from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated
from uuid import uuid4

from itsdangerous import BadData
from pydantic import BeforeValidator, Field, WithJsonSchema

from app.core.i18n import N_, _
from app.core.refusal import Forbidden, Refusal, TooLarge
from app.runtime import secrecy
from app.runtime.access import OFFICE, SIGNED_IN
from app.runtime.inputs import Input, Line
from app.runtime.jobs import Job
from app.runtime.storage import LINK_SECONDS, UploadTarget
from app.runtime.throttle import Throttle
from app.runtime.transaction import Transaction

MAX_UPLOAD_BYTES = 20 * 1024**2
LOCAL_UPLOAD_PATH = "/uploads"

_TICKETS = Throttle("upload", 100, timedelta(hours=1))


@dataclass(frozen=True)
class StoredFile:
    key: str
    name: str
    media_type: str


@dataclass(frozen=True)
class Download:
    """A file made for this request."""

    content: bytes
    name: str
    media_type: str


def store(tx: Transaction, folder: str, file: Download) -> StoredFile:
    """Write a file to storage at once. If the transaction fails, no row refers to it."""
    key = f"{folder}/{uuid4()}"
    tx.runtime.storage.put(key, file.content)
    return StoredFile(key, file.name, file.media_type)


def _content(value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    try:
        return base64.b64decode("".join(str(value).split()), validate=True)
    except (binascii.Error, ValueError):
        raise ValueError(_("The content is not Base64.")) from None


def _too_large(field: str | None) -> TooLarge:
    limit = MAX_UPLOAD_BYTES // 1024**2
    return TooLarge(_("A file has at most %(limit)s MB.", limit=limit), field=field)


class Upload(Input):
    """A file: either its `content` in Base64, or the `ticket` with which it was uploaded."""

    name: Line
    content: (
        Annotated[
            bytes,
            BeforeValidator(_content),
            WithJsonSchema({"type": "string", "contentEncoding": "base64"}),
        ]
        | None
    ) = Field(default=None, repr=False)
    ticket: Line | None = None

    def read(self, tx: Transaction, field: str = "file") -> bytes:
        content = self._fetch(tx, self.ticket, field) if self.ticket else self.content
        if not content:
            raise Refusal(_("The file is empty."), field=field)
        if len(content) > MAX_UPLOAD_BYTES:
            raise _too_large(field)
        return content

    @staticmethod
    def _fetch(tx: Transaction, ticket: str, field: str) -> bytes:
        try:
            key, owner = secrecy.signer(tx.config, "upload-ticket").loads(ticket)
            if owner == str(tx.actor.company_id):
                return tx.runtime.storage.get(key)
        except (BadData, FileNotFoundError):
            pass
        raise Refusal(_("The file did not arrive. Upload it again."), field=field)


class FileInput(Input):
    file: Upload = Field(title=N_("File"))


def _incoming(tx: Transaction) -> tuple[str, str]:
    """Reserve a storage key for one day, and make the ticket that names it."""
    tx.actor.require(SIGNED_IN)
    _TICKETS.spend(tx, tx.actor.id)
    key = f"incoming/{uuid4()}"
    DISCARD_UPLOAD.schedule(tx, key, tx.now + timedelta(days=1))
    return key, secrecy.signer(tx.config, "upload-ticket").dumps([key, str(tx.actor.company)])


def set_aside(tx: Transaction, upload: Upload) -> Upload:
    """Keep an upload under a ticket, so that a page can show it before acting on it."""
    key, ticket = _incoming(tx)
    tx.runtime.storage.put(key, upload.read(tx))
    return Upload(name=upload.name, ticket=ticket)


def issue_ticket(tx: Transaction) -> tuple[str, UploadTarget]:
    key, ticket = _incoming(tx)
    policy = secrecy.signer(tx.config, "upload-policy").dumps(
        [key, tx.real_now.timestamp() + LINK_SECONDS]
    )
    target = tx.runtime.storage.upload_target(key, MAX_UPLOAD_BYTES) or UploadTarget(
        tx.config.url + LOCAL_UPLOAD_PATH, {"policy": policy}
    )
    return ticket, target


def receive(tx: Transaction, policy: str, content: bytes) -> None:
    """Take a ticket's upload where files are kept in a folder, as S3 would otherwise."""
    try:
        key, until = secrecy.signer(tx.config, "upload-policy").loads(policy)
    except BadData:
        key, until = "", 0
    if tx.real_now.timestamp() >= until:
        raise Forbidden(_("This upload address is not valid, or no longer. Ask for a new one."))
    if len(content) > MAX_UPLOAD_BYTES:
        raise _too_large("file")
    tx.runtime.storage.put(key, content)


DISCARD_UPLOAD = Job(
    "runtime.discard-upload",
    N_("Discard a temporary file"),
    OFFICE,
    lambda tx, key: tx.runtime.storage.delete(key),
)
