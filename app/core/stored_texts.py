"""Texts that the portal words and keeps, such as an invoice's lines.

Such a text is kept as its English, followed by its message and values, from which each reader gets
it in their own language. What a person typed has no message, and is shown as it is.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from app.core.i18n import (
    ENGLISH,
    Written,
    current_language,
    in_every_language,
    localised,
    per_reader,
    pgettext,
    speaking,
)

CONTEXT = "stored"

_SEPARATOR = "\N{INFORMATION SEPARATOR TWO}"
_ANY_TEXT = "%(text)s"

Values = Mapping[str, str | Mapping[str, str]]  # each as one text, or as a text for each language


class StoredText(Written):
    """The English, which remembers the message and the values that made it."""

    message: str
    values: Values


@per_reader
def _worded(message: str, values: Values) -> str:
    own = {
        name: value if isinstance(value, str) else value.get(current_language(), value[ENGLISH])
        for name, value in values.items()
    }
    return pgettext(CONTEXT, message, **own)


def _remembering(english: str, message: str, values: Values) -> StoredText:
    text = StoredText(english)
    text.message, text.values = message, values
    text.language, text.again = ENGLISH, partial(_worded, message, values)
    return text


def _forms(value: object) -> str | dict[str, str]:
    forms = {language: "".join(form) for language, form in in_every_language([value]).items()}
    return forms if len(set(forms.values())) > 1 else forms[ENGLISH]


def stored(message: str, /, **values: object) -> StoredText:
    """Word a text for keeping. It is English, whoever caused it."""
    kept = {name: _forms(value) for name, value in values.items()}
    with speaking(ENGLISH):
        return _remembering(_worded(message, kept), message, kept)


def retold(text: str) -> str:
    """A stored text in the present reader's language. Any other text stays as it is."""
    return str(localised(text))


def encode(text: str) -> str:
    """The form in which a column or a JSON value holds the text."""
    if isinstance(text, Written):
        kept = text if isinstance(text, StoredText) else stored(_ANY_TEXT, text=text)
        return f"{kept}{_SEPARATOR}{json.dumps([kept.message, kept.values], ensure_ascii=False)}"
    # The empty ending keeps a typed text from passing for one that the portal worded.
    return text + _SEPARATOR + "[]" if _SEPARATOR in text else text


def decode(held: str) -> str:
    english, separator, ending = held.rpartition(_SEPARATOR)
    if separator:
        with suppress(ValueError):  # a typed text of release 0.1.0, which added no ending
            match json.loads(ending):
                case []:
                    return english
                case [str(message), dict(values)]:
                    return _remembering(english, message, values)
    return held
