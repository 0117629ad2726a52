"""Uploaded scans: PDF, PNG or JPEG."""

import hashlib
import re
from pathlib import PurePosixPath
from uuid import UUID

from app.core.refusal import Refusal
from app.formats.scans import identify_scan
from app.participants.models import Document
from app.runtime import files
from app.runtime.files import Download, Upload
from app.runtime.transaction import Transaction


def keep(tx: Transaction, company_id: UUID | None, upload: Upload, field: str = "file") -> Document:
    content = upload.read(tx, field)
    try:
        media_type, suffix = identify_scan(content)
    except ValueError as error:
        raise Refusal(str(error), field=field) from None
    # The name gets the suffix of what the file is, so that no computer opens it as anything else.
    stem = PurePosixPath(re.split(r"[/\\]", upload.name)[-1]).stem[:100] or "document"
    stored = files.store(tx, "documents", Download(content, stem + suffix, media_type))
    return tx.add(
        Document(
            company_id=company_id,
            name=stored.name,
            media_type=media_type,
            storage_key=stored.key,
            sha256=hashlib.sha256(content).hexdigest(),
            uploaded_at=tx.now,
            uploaded_by=tx.actor.name,
        )
    )
