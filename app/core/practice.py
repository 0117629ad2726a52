"""The mark that a practice market puts on everything that leaves it.

Each transaction says whether it is a practice market's, and the writers of PDF, spreadsheets and
XML ask here. So a new kind of document is marked without its author's thinking of it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

WORD = "PRACTICE"
# In both languages, as an invoice is. It has no delimiter of CSV, so it is one cell in any dialect.
MARK = f"{WORD} / ВЕЖБА: not real and not to be paid / не е вистинско и не се плаќа"
KEY_PREFIX = "practice-"  # of the secret key, and of the names of the keys that sign

_MARKING = ContextVar("marking", default=False)


@contextmanager
def marking(is_practice: bool) -> Iterator[None]:
    token = _MARKING.set(is_practice)
    try:
        yield
    finally:
        _MARKING.reset(token)


def is_marking() -> bool:
    return _MARKING.get()


def titled(title: str) -> str:
    return f"[{WORD}] {title}" if is_marking() else title


def file_name(name: str) -> str:
    return f"{WORD}-{name}" if is_marking() and not name.startswith(WORD) else name


def is_invented(email: str) -> bool:
    """Whether an address is under `.example`, which RFC 2606 keeps from ever having an owner."""
    return email.lower().endswith(".example")
