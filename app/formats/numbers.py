"""Numbers as people write them. What could mean two things is refused, never guessed."""

import re
from decimal import Decimal

from app.core.i18n import _, conventions
from app.core.refusal import quoted

MAX_DIGITS = 15  # before the mark, and after it

_USUAL = re.compile(r"(-(?=.*[1-9]))?\d{1,15}(\.\d\d?)?", re.ASCII)  # needs no further look
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<gap>[ '.,])\d{3}((?P=gap)\d{3})*)"
    r"((?!(?P=gap))(?P<mark>[.,])(?P<fraction>\d+))?",
    re.ASCII,
)
_LOOKALIKES = str.maketrans("\u00a0\u202f\u2009\u2019\u2212\u2013", "   '--")


class AmbiguousNumber(ValueError):
    """`1.087` is a little over one to some, and over a thousand to others."""


def has_two_readings(text: str) -> bool:
    return bool(_TWO_READINGS.fullmatch(text))


def parse_number(text: str, decimal_mark: str | None = None) -> Decimal:
    """Read `87.5`, `87,50`, `1 087,50` or `1,087.50`. `decimal_mark` settles only `1.087`."""
    if _USUAL.fullmatch(text):
        return Decimal(text)
    written = text.translate(_LOOKALIKES).strip()
    if has_two_readings(written):
        if decimal_mark is None:
            raise AmbiguousNumber(
                _(
                    "%(text)s can be read in two ways. Write %(whole)s or %(fraction)s.",
                    text=quoted(written),
                    whole=re.sub("[.,]", "", written),
                    fraction=f"{written}0",
                )
            )
        if decimal_mark not in written:
            written = re.sub("[.,]", "", written)
    elif grouped := _GROUPED.fullmatch(written):
        written = grouped["whole"].replace(grouped["gap"], "")
        if grouped["fraction"]:
            written += "." + grouped["fraction"]
    written = written.replace(",", ".")
    if len(written) > 3 * MAX_DIGITS or not _PLAIN.fullmatch(written):
        raise ValueError(_("%(text)s is not a number.", text=quoted(text)))
    return within_digits(Decimal(written))


def write_number(value: Decimal) -> str:
    """For a form's field: with the reader's mark, and never with two readings."""
    written = f"{value:f}".replace(".", conventions().decimal_mark)
    return f"{written}0" if has_two_readings(written) else written


def within_digits(value: Decimal) -> Decimal:
    exponent = value.as_tuple().exponent
    if not isinstance(exponent, int) or exponent < -MAX_DIGITS or value.adjusted() >= MAX_DIGITS:
        raise ValueError(
            _("A number has at most %(count)s digits on each side of its mark.", count=MAX_DIGITS)
        )
    plain = Decimal(f"{value:f}")
    return plain if plain else plain.copy_abs()


def as_whole(value: Decimal) -> int:
    if value != value.to_integral_value():
        raise ValueError(_("%(value)s is not a whole number.", value=value))
    return int(value)


def decimal_mark_of(text: str) -> str | None:
    """The decimal mark that this number proves its writer to use, if it proves one."""
    written = text.translate(_LOOKALIKES).strip()
    if has_two_readings(written):
        return None
    if grouped := _GROUPED.fullmatch(written):
        return grouped["mark"] or {".": ",", ",": "."}.get(grouped["gap"])
    return next((mark for mark in ".," if written.count(mark) == 1), None)
