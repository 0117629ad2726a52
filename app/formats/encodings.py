"""Text from bytes, in the encodings that our users' programs write."""

import chardet

from app.core.i18n import _

_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251", "cp1250", "cp1252"]


def decode(data: bytes) -> str:
    try:
        return data.decode(encoding_of(data))
    except UnicodeDecodeError:
        raise ValueError(_("The file's encoding is not known. Save it as UTF-8.")) from None


def encoding_of(data: bytes) -> str:
    found = chardet.detect(
        data, max_bytes=len(data) or 1, include_encodings=_ENCODINGS, no_match_encoding=None
    )
    if found["encoding"] is None:
        raise ValueError(_("This is not a text file, or its encoding is not known."))
    return found["encoding"]
