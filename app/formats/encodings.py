"""Text from bytes, in the few encodings that our users' programs write."""

import codecs
import re

from app.core.i18n import _

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")
_CYRILLIC_WORD = re.compile(rb"[\x80-\x90\x9a-\x9f\xa3\xb2-\xb3\xbc-\xff]{3}")
_ACCENT_IN_LATIN_WORD = re.compile(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]")
# These bytes are č, ć and đ in Windows-1250 and rarer letters in Windows-1252.
_SOUTH_SLAVIC = re.compile(rb"[\x8a\x8e\x9a\x9e\xc6\xc8\xd0\xe6\xe8\xf0]")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKED:
        if data.startswith(mark):
            return encoding
    for high_bytes, encoding in ((data[1:200:2], "utf-16-le"), (data[:200:2], "utf-16-be")):
        if high_bytes.count(0) + high_bytes.count(4) > len(high_bytes) // 2:  # Latin, Cyrillic
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        if _CYRILLIC_WORD.search(data) or not _ACCENT_IN_LATIN_WORD.search(data):
            return "cp1251"
        return "cp1250" if _SOUTH_SLAVIC.search(data) else "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """UTF-8, UTF-16, or the Windows code pages for Cyrillic and for Latin letters."""
    try:
        text = data.decode(_encoding(data)).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError:
        raise ValueError(_("The file's encoding is not known. Save it as UTF-8.")) from None
    if _CONTROL.search(text):
        raise ValueError(_("This is not a text file, or its encoding is not known."))
    return text
