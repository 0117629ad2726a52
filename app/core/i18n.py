"""Translation. English is the source; other languages are catalogues in `app/translations`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from functools import cache
from importlib.resources import files
from typing import Self

ENGLISH = "en"
LANGUAGES = {ENGLISH: "English", "mk": "Македонски"}

_language: ContextVar[str] = ContextVar("language", default=ENGLISH)


@cache
def _catalogue(language: str) -> Mapping[str, str]:
    if language == ENGLISH:
        return {}
    from babel.messages.pofile import read_po

    catalogue: dict[str, str] = {}
    for path in (files("app") / "translations" / language).iterdir():  # one for each package
        with path.open("rb") as file:
            catalogue |= {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id}
    return catalogue


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def current_language() -> str:
    return _language.get()


def translate(message: str) -> str:
    return _catalogue(_language.get()).get(message) or message


def _(message: str, /, **values: object) -> str:
    """Translate now and fill in `%(name)s`. A percent sign is written `%%`, as in templates."""
    return translate(message) % values


def N_(message: str) -> str:
    """Mark a constant for translation; whoever shows it calls `translate`."""
    return message


class Text:
    """A message translated each time it is read, for notices that go out in several languages."""

    def __init__(self, message: str, /, **values: object) -> None:
        self._message = message
        self._values = values

    def __str__(self) -> str:
        return _(self._message, **self._values)


class Labelled(StrEnum):
    """An enumeration whose members are `value, label` or, for a status, `value, label, tone`."""

    _label: str
    tone: str  # the colour of a status badge: good, wait, bad or plain

    def __new__(cls, value: str, label: str = "", tone: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member._label = label or value
        member.tone = tone
        return member

    @property
    def label(self) -> str:
        return translate(self._label)
