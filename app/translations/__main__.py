"""Print the texts that lack a translation, as entries to fill in, and name the faulty entries.

Arguments narrow the texts to packages, as in `capacity` or `capacity/rights`.
"""

import sys
from collections.abc import Iterator, Sequence

from babel.messages.pofile import escape

from app.core.i18n import ENGLISH, LANGUAGES
from app.translations import checking


def _to_fill_in(use: checking.Use) -> str:
    forms = 'msgstr ""'
    if use.plural:
        forms = f'msgid_plural {escape(use.plural)}\nmsgstr[0] ""\nmsgstr[1] ""'
    context = f"msgctxt {escape(use.context)}\n" if use.context and not use.of_label else ""
    return f"{context}msgid {escape(use.text)}\n{forms}\n"


def findings(language: str, packages: Sequence[str] = ()) -> Iterator[str]:
    used, known = checking.uses(), list(checking.entries(language))
    asked = [use for use in used if use.file.startswith(tuple(packages) or "")]
    yield from map(_to_fill_in, checking.missing(asked, known))
    for entry in checking.obsolete(used, known):
        yield f"# Obsolete in {language}/{entry.file}: {entry.key[1]}"
    for (_context, text), same in checking.conflicting(known).items():
        yield f"# Conflicting in {language}/{' and '.join(e.file for e in same)}: {text}"
    for entry in checking.with_other_placeholders(known):
        yield f"# Other placeholders in {language}/{entry.file}: {entry.key[1]}"


if __name__ == "__main__":
    found = [f for code in LANGUAGES if code != ENGLISH for f in findings(code, sys.argv[1:])]
    print("\n".join(found) or "Every text is translated.")
    sys.exit(bool(found))
