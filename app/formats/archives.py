"""ZIP archives from outside. What a member says of its size is all that is ever unpacked of it."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from app.core.i18n import N_

UNPACKABLE = N_("The ZIP is damaged, has a password, or is not packed with Deflate. Pack it again.")

MAX_MEMBERS = 20_000  # far above what any reader takes

# Python unpacks bzip2 and LZMA without any bound, so a few bytes of them could fill the memory.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    RuntimeError,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
)


class Unpackable(Exception):
    """The archive is damaged, has a password, or is packed in an unusual way."""


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise Unpackable from None


class Archive:
    def __init__(self, content: bytes) -> None:
        if content.count(b"PK\x01\x02") > MAX_MEMBERS:  # before an object is made for each
            raise Unpackable
        with _reading():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        self.members = self._zip.infolist()
        if any(each.compress_type not in _METHODS for each in self.members):
            raise Unpackable

    @property
    def size(self) -> int:
        """Once unpacked. Hold it to a limit before reading."""
        return sum(each.file_size for each in self.members)

    @property
    def files(self) -> list[zipfile.ZipInfo]:
        """Without folders, and what macOS adds."""
        return [
            each
            for each in self.members
            if not each.filename.endswith("/") and not each.filename.startswith("__MACOSX/")
        ]

    def read(self, member: zipfile.ZipInfo) -> bytes:
        with _reading(), self._zip.open(member) as file:
            return file.read(member.file_size)
