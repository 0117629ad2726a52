"""Translation and local forms. English is the source; see `app/translations` for the others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cache, partial, wraps
from gettext import GNUTranslations, NullTranslations
from io import BytesIO
from pathlib import Path
from typing import ParamSpec, Self

from babel.messages import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

P = ParamSpec("P")

TRANSLATIONS = Path(__file__).parents[1] / "translations"


@dataclass(frozen=True, slots=True)
class Conventions:
    name: str
    decimal_mark: str
    day: str  # for `strftime`
    month: str


ENGLISH, MACEDONIAN = "en", "mk"
_CONVENTIONS = {
    ENGLISH: Conventions("English", ".", "%Y-%m-%d", "%Y-%m"),
    MACEDONIAN: Conventions("Македонски", ",", "%d.%m.%Y", "%m.%Y"),
}
LANGUAGES = {code: each.name for code, each in _CONVENTIONS.items()}

_language: ContextVar[str] = ContextVar("language", default=ENGLISH)


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def current_language() -> str:
    return _language.get()


def conventions() -> Conventions:
    return _CONVENTIONS[_language.get()]


class Written(str):
    """Words or figures in one language, which can be written again in another."""

    language: str
    again: Callable[[], str]

    def __str__(self) -> str:
        return self  # so that it outlives `str(error)`

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (super().__str__(),)


def per_reader(write: Callable[P, str]) -> Callable[P, str]:
    """Mark a function whose text depends on the language, so that a `Text` can call it again.

    Otherwise a notice would keep, in all its languages, the forms of whoever caused it.
    """

    @wraps(write)
    def remembering(*args: P.args, **kwargs: P.kwargs) -> str:
        written = Written(write(*args, **kwargs))
        written.language, written.again = _language.get(), partial(write, *args, **kwargs)
        return written

    return remembering


def localised(value: object) -> object:
    """A day, a decimal or a `per_reader` text as the present reader writes it."""
    if isinstance(value, Written):
        return value if value.language == _language.get() else value.again()
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", conventions().decimal_mark)
    return value.strftime(conventions().day) if type(value) is date else value


def in_every_language(texts: Sequence[object]) -> dict[str, list[str]]:
    """For keeping what was said to someone, so that each later reader gets it in their own."""
    found = {}
    for language in LANGUAGES:
        with speaking(language):
            found[language] = [str(localised(text)) for text in texts]
    return found


def fill(text: str, values: Mapping[str, object]) -> str:
    return text % {name: localised(value) for name, value in values.items()}


@cache
def _catalogue(language: str) -> NullTranslations:
    """All of a language's `.po` files, compiled in memory so that no build step can be missed."""
    if language == ENGLISH:
        return NullTranslations()
    merged = Catalog(fuzzy=False)
    for path in sorted((TRANSLATIONS / language).glob("*.po")):
        with path.open("rb") as file:
            own = read_po(file, abort_invalid=True)
        merged.mime_headers = own.mime_headers  # they hold the rule for plurals
        for message in own:
            if message.id:
                merged[message.id] = message
    write_mo(compiled := BytesIO(), merged)
    return GNUTranslations(BytesIO(compiled.getvalue()))


def translate(message: str, context: str = "") -> str:
    """A translation made for the context wins over the general one."""
    known = _catalogue(_language.get())
    if context and (special := known.pgettext(context, message)) != message:
        return special
    return message and known.gettext(message)  # the empty message would give the header


def translate_counted(one: str, many: str, count: int) -> str:
    return _catalogue(_language.get()).ngettext(one, many, count)


@per_reader
def _(message: str, /, **values: object) -> str:
    """Translate now and fill in `%(name)s`. A percent sign is written `%%`, as in templates."""
    return fill(translate(message), values)


@per_reader
def ngettext(one: str, many: str, count: int, /, **values: object) -> str:
    """Like `_`, in the form that agrees with `%(count)s`."""
    return fill(translate_counted(one, many, count), {"count": count} | values)


@per_reader
def pgettext(context: str, message: str, /, **values: object) -> str:
    """Like `_`, for an English word that means something else in other places."""
    return fill(translate(message, context), values)


def N_(message: str) -> str:
    """Mark a constant for translation; whoever shows it calls `translate`."""
    return message


class Text:
    """A message translated each time it is read, for notices that go out in several languages."""

    def __init__(self, message: str, /, **values: object) -> None:
        self._message = message
        self._values = values

    def __str__(self) -> str:
        return fill(translate(self._message), self._values)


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
    @per_reader
    def label(self) -> str:
        """The class's name is the context, so that “Open” the status is not “Open” the button."""
        return translate(self._label, type(self).__name__)
