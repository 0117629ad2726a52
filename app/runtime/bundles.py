"""Several files as one ZIP, with a list of their checksums."""

import hashlib
import io
from collections.abc import Iterable
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from app.core.market_time import local
from app.runtime.files import Download
from app.runtime.transaction import Transaction


def bundle(tx: Transaction, stem: str, contents: Iterable[tuple[str, bytes]]) -> Download:
    buffer, sums, stamp = io.BytesIO(), "", local(tx.now).timetuple()[:6]
    with ZipFile(buffer, "w") as archive:
        for name, content in contents:
            archive.writestr(ZipInfo(name, stamp), content, ZIP_DEFLATED)
            sums += f"{hashlib.sha256(content).hexdigest()}  {name}\n"
        archive.writestr(ZipInfo("SHA256SUMS", stamp), sums)
    return Download(buffer.getvalue(), f"{stem}-{tx.today}.zip", "application/zip")
