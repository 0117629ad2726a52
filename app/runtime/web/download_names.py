"""Names for the tables that pages give as files, so that a folder of them can be told apart."""

import re
from collections.abc import Iterator, Mapping
from datetime import date

_UUID = re.compile(r"\b([0-9a-f]{8})(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b")
_PLAIN = re.compile(r"[A-Za-z0-9.-]{1,40}")
_DAY_OR_MONTH = re.compile(r"\b(\d{4}-\d\d|20\d{4}|20\d{6})\b")
_BOUNDS = {"first": "from-", "first_day": "from-", "last": "to-", "last_day": "to-"}
_MOST_CHOICES = 5


def _choices(filters: Mapping[str, object]) -> Iterator[str]:
    for name, value in filters.items():
        if value and _PLAIN.fullmatch(str(value)) and not name.endswith(("-download", "-cursor")):
            yield f"{_BOUNDS.get(name, '')}{value}"


def of_table(path: str, table: str, filters: Mapping[str, object], today: date) -> str:
    """The page, the table and what is chosen. A table of no particular day is as of today."""
    page = [*filter(_PLAIN.fullmatch, path.split("/"))] or ["home"]
    words = [
        *page,
        table,
        *[*_choices(filters)][:_MOST_CHOICES],
    ]
    name = _UUID.sub(r"\1", "-".join(dict.fromkeys(words)))
    return name if _DAY_OR_MONTH.search(name) else f"{name}-as-of-{today}"
