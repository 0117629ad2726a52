"""The invoice numbers that a payer's text quotes."""

import re

# Whole numbers only: 2026-171 is not in 2026-1710, and 2026-10 is not in the date 2026-10-05.
_NUMBER = re.compile(r"(?<![0-9])(20[0-9]{2})[-‐‑–]([1-9][0-9]{0,8})(?![0-9]|-[0-9])")


def quoted_in(text: str) -> tuple[str, ...]:
    return tuple(sorted({f"{year}-{serial}" for year, serial in _NUMBER.findall(text)}))
