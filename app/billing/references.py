"""The invoice numbers that a payer's text quotes."""

import re

# Whole numbers only: 2026-171 is not in 2026-1710, and 2026-10 is not in the date 2026-10-05.
# A payment model such as HR00 may stand straight before one.
_NUMBER = re.compile(
    r"(?:(?<![0-9])|(?<=\b[A-Z]{2}[0-9]{2}))(20[0-9]{2})[-‐‑–]([1-9][0-9]{0,8})(?![0-9]|-[0-9])"
)
_BREAK = re.compile(r"(?<=[0-9]) (?=[0-9])")


def quoted_in(text: str) -> tuple[str, ...]:
    return tuple(sorted({f"{year}-{serial}" for year, serial in _NUMBER.findall(text)}))


def broken_in(text: str) -> set[str]:
    """The numbers that appear if a space between digits is where a bank wrapped the text."""
    closed = (text[: gap.start()] + text[gap.end() :] for gap in _BREAK.finditer(text))
    return {number for each in closed for number in quoted_in(each)} - set(quoted_in(text))
