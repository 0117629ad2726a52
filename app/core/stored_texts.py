"""Texts that the portal words and keeps, such as an invoice's lines.

What is kept is English, whoever caused it. A reader gets it in their own language because the
English is matched back to the message that made it.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import cache

from app.core.catalogue import catalogue
from app.core.i18n import (
    ENGLISH,
    conventions,
    current_language,
    per_reader,
    pgettext,
    speaking,
    translate,
)
from app.core.market_time import show_day, show_month

CONTEXT = "stored"

_MAX_LENGTH = 600  # of what the portal words; it bounds the matching of what a user typed
_PLACEHOLDER = re.compile(r"%\((\w+)\)s")
_DAY_AND_TIME = re.compile(r"(\d{4}-\d\d-\d\d)( \d\d:\d\d\S*)?")
_SHAPES = {
    "kind": r"[^\d:]+?",
    "number": r"[^ ]*[\d-][^ ]*",
    **dict.fromkeys(("day", "first", "last"), r"\d{4}-\d\d-\d\d"),
    **dict.fromkeys(("title", "text", "reason", "direction", "amount"), ".+?"),
    **dict.fromkeys(("start", "end", "time"), _DAY_AND_TIME.pattern),
}


def stored(message: str, /, **values: object) -> str:
    """The English to keep. A value is one word, unless `_SHAPES` knows its name."""
    with speaking(ENGLISH):
        return pgettext(CONTEXT, message, **values)


def _pattern(message: str) -> re.Pattern[str]:
    parts = _PLACEHOLDER.split(message.replace("%%", "%"))
    parts[::2] = map(re.escape, parts[::2])
    parts[1::2] = (f"(?P<{name}>{_SHAPES.get(name, '[^ ]+')})" for name in parts[1::2])
    return re.compile("".join(parts))


@cache
def _patterns(language: str) -> Sequence[tuple[str, re.Pattern[str]]]:
    """The message with the most words of its own comes first."""
    messages = [text for context, text in catalogue(language) if context == CONTEXT]
    messages.sort(key=lambda message: -len(_PLACEHOLDER.sub("", message)))
    return [(message, _pattern(message)) for message in messages]


def _value(name: str, text: str) -> str:
    with suppress(ValueError):  # it only looked like a date
        if name == "month":
            return show_month(date.fromisoformat(f"{text}-01"))
        if found := _DAY_AND_TIME.fullmatch(text):
            return show_day(date.fromisoformat(found[1])) + (found[2] or "")
    if name in ("amount", "percent"):
        return text.replace(".", conventions().decimal_mark)
    if name == "kind":
        return translate(text)
    return retold(text) if name == "title" else text


@per_reader
def retold(text: str) -> str:
    """A `stored` text for the present reader. Any other text stays as it is."""
    if (language := current_language()) != ENGLISH and len(text) <= _MAX_LENGTH:
        for message, pattern in _patterns(language):
            if found := pattern.fullmatch(text):
                values = {name: _value(name, value) for name, value in found.groupdict().items()}
                return pgettext(CONTEXT, message, **values)
    return text
