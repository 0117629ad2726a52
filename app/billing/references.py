"""The invoice numbers that a payer's text quotes."""

import re
from itertools import pairwise

# Whole numbers only: 2026-171 is not in 2026-1710, and 2026-10 is not in the date 2026-10-05.
# A payment model such as HR00 may stand straight before one.
_NUMBER = re.compile(
    r"(?:(?<![0-9])|(?<=\b[A-Z]{2}[0-9]{2}))(20[0-9]{2})[-‐‑–]([1-9][0-9]{0,8})(?![0-9]|-[0-9])"
)
_BREAK = re.compile(r"(?<=[0-9]) (?=[0-9])")


def quoted_in(text: str) -> tuple[str, ...]:
    return tuple(sorted({f"{year}-{serial}" for year, serial in _NUMBER.findall(text)}))


def own_parts(number: str) -> tuple[int, int] | None:
    """The year and serial of a number that is written as the portal writes its own."""
    found = _NUMBER.fullmatch(number) if number.isascii() else None
    return (int(found[1]), int(found[2])) if found else None


def quotes(text: str, number: str) -> bool:
    """Whether the text quotes this number, which may be an earlier system's, such as F-0153/26.

    Banks change the marks between its parts, so any may stand there.
    """
    if own_parts(number):
        return number in quoted_in(text)
    parts = re.findall(r"\d+|[^\W\d_]+", number)
    pattern = re.escape("".join(parts[:1]))
    for before, part in pairwise(parts):
        is_needed = before.isdigit() and part.isdigit()  # or 1/23 would be 12/3
        pattern += rf"[\W_]{{{int(is_needed)},3}}{re.escape(part)}"
    whole = rf"(?<![^\W_])(?<!\d[-/.,]){pattern}(?![^\W_]|[-/.,]\d)"
    return bool(parts and re.search(whole, text, re.IGNORECASE))


def broken_in(text: str) -> set[str]:
    """The numbers that appear if a space between digits is where a bank wrapped the text."""
    closed = (text[: gap.start()] + text[gap.end() :] for gap in _BREAK.finditer(text))
    return {number for each in closed for number in quoted_in(each)} - set(quoted_in(text))
