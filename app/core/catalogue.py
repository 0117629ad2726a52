"""The translations in `app/translations`, as a running portal reads them."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files

Key = tuple[str, str]  # the context, which most texts lack, and the English text

_QUOTED = r'((?:".*"\s*)+)'
_LINE_BREAK = re.compile(r'"\s*\n\s*"')
_ENTRY = re.compile(
    rf"^(?:msgctxt {_QUOTED})?msgid {_QUOTED}(?:msgid_plural {_QUOTED})?"
    rf"msgstr(?:\[0\])? {_QUOTED}(?:msgstr\[1\] {_QUOTED})?",
    re.MULTILINE,
)


def _unquoted(lines: str) -> str:
    text = lines.rstrip()[1:-1]
    if "\n" in text:
        text = _LINE_BREAK.sub("", text)
    return json.loads(f'"{text}"') if "\\" in text else text


def entries(po: str) -> Iterator[tuple[Key, tuple[str, ...]]]:
    """Each translated text with its one or two forms. Babel's reader would slow a cold start."""
    for context, source, _plural, one, many in _ENTRY.findall(po):
        forms = (_unquoted(one), _unquoted(many)) if many else (_unquoted(one),)
        if all(forms) and (text := _unquoted(source)):
            yield (context and _unquoted(context), text), forms


@cache
def catalogue(language: str) -> Mapping[Key, tuple[str, ...]]:
    paths = (files("app") / "translations" / language).iterdir()
    texts = (path.read_text("utf-8") for path in paths if path.name.endswith(".po"))
    return {key: forms for text in texts for key, forms in entries(text)}
