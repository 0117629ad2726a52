"""What kind of document a file is, judged by its content and never by its name."""

from app.core.i18n import _

_SIGNATURES = (
    (b"%PDF-", b"%%EOF", "application/pdf", ".pdf"),
    (b"\x89PNG\r\n\x1a\n", b"IEND", "image/png", ".png"),
    (b"\xff\xd8\xff", b"\xff\xd9", "image/jpeg", ".jpg"),
)


def identify_scan(data: bytes) -> tuple[str, str]:
    """The media type and the usual suffix of a PDF, PNG or JPEG file."""
    for start, end, media_type, suffix in _SIGNATURES:
        if data.startswith(start):
            if end not in data:
                raise ValueError(_("The file is cut off before its end. Save or scan it again."))
            return media_type, suffix
    raise ValueError(_("A document must be a PDF, PNG or JPEG file, and this one is none of them."))
