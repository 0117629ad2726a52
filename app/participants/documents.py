"""Uploaded scans: PDF, PNG or JPEG. Evidence can also be text."""

import hashlib
import re
from pathlib import PurePosixPath
from uuid import UUID

from app.core.i18n import _
from app.core.refusal import Refusal
from app.formats.scans import identify_scan
from app.participants.models import Document
from app.runtime import files
from app.runtime.files import Download, Upload
from app.runtime.transaction import Transaction

_TEXT_SUFFIXES = (".txt", ".log", ".csv", ".json", ".xml", ".eml")


def store(tx: Transaction, company_id: UUID | None, file: Download) -> Document:
    document = Document(
        company_id=company_id,
        name=file.name,
        media_type=file.media_type,
        storage_key=files.store(tx, "documents", file).key,
        size=len(file.content),
        sha256=hashlib.sha256(file.content).hexdigest(),
        uploaded_at=tx.now,
        uploaded_by=tx.actor.name,
    )
    return tx.add(document)


def _name(upload: Upload) -> PurePosixPath:
    return PurePosixPath(re.split(r"[/\\]", upload.name)[-1])


def _scan(upload: Upload, content: bytes, field: str, *advice: str) -> Download:
    try:
        media_type, suffix = identify_scan(content)
    except ValueError as error:
        raise Refusal(" ".join([str(error), *advice]), field=field) from None
    # The name gets the suffix of what the file is, so that no computer opens it as anything else.
    return Download(content, (_name(upload).stem[:100] or "document") + suffix, media_type)


def keep(tx: Transaction, company_id: UUID | None, upload: Upload, field: str = "file") -> Document:
    return store(tx, company_id, _scan(upload, upload.read(tx, field), field))


def keep_exhibit(tx: Transaction, company_id: UUID | None, upload: Upload) -> Document:
    """Store a piece of evidence: a scan, or a text file such as a log."""
    name, content = _name(upload), upload.read(tx)
    if name.suffix.lower() in _TEXT_SUFFIXES:
        # As plain text and under a suffix that no computer runs, whatever it holds.
        return store(tx, company_id, Download(content, name.stem[:100] + name.suffix, "text/plain"))
    also = _("Logs and records can be %(kinds)s.", kinds=", ".join(_TEXT_SUFFIXES))
    return store(tx, company_id, _scan(upload, content, "file", also))
