"""The size and depth of a JSON text, checked before a parser makes an object of each value."""

import json
import re

_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NEITHER_BRACKET_NOR_QUOTE = bytes(set(range(256)) - set(b'[]{}"'))
_AS_SQUARE = bytes.maketrans(b"{}", b"[]")


def as_text(content: bytes) -> str:
    """As `json.loads` would decode it. Raises a `ValueError`."""
    return content.decode(json.detect_encoding(content), "surrogatepass")


def has_too_many(text: str, most_values: int) -> bool:
    if len(text) <= most_values:
        return False
    most_texts = 2 * most_values  # a value may have a name
    outline, texts = _TEXT.subn("", text, most_texts + 1)
    return texts > most_texts or sum(map(outline.count, ",[{")) > most_values


def is_too_deep(text: str, deepest: int) -> bool:
    """For a text that does not have too many values."""
    unescaped = text.replace("\\\\", "").replace('\\"', "").encode(errors="surrogatepass")
    outline = unescaped.translate(_AS_SQUARE, _NEITHER_BRACKET_NOR_QUOTE).decode()
    # Dropping two quotes in a row moves no bracket into or out of a text, and leaves few texts.
    brackets = _TEXT.sub("", outline.replace('""', ""))
    for _level in range(deepest):
        if not (brackets := brackets.replace("[]", "")):
            return False
    return "[]" in brackets or "[" * deepest in brackets
