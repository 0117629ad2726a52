"""What the source marks for translation, set against what the catalogues hold."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from babel.messages.pofile import read_po
from jinja2 import Environment, nodes

from app.core.stored_texts import CONTEXT as STORED
from app.formats.assets import TEMPLATES

PACKAGE = Path(__file__).parents[1]

Key = tuple[str, str]  # the context, which most texts lack, and the English text

_MARKS = ("_", "N_", "Text", "ngettext", "pgettext", "stored")
_PLACEHOLDER = re.compile(r"%(?:\(\w+\)[\d.]*\w|.?)|</?\w+")


@dataclass(frozen=True, slots=True)
class Use:
    """One place where the source marks a text."""

    text: str
    file: str  # below `app` or `templates`
    context: str = ""
    plural: str = ""
    of_label: bool = False  # then the context is its class, and the general translation will do

    @property
    def keys(self) -> list[Key]:
        return [(self.context, self.text), *([("", self.text)] if self.of_label else [])]


@dataclass(frozen=True, slots=True)
class Translation:
    key: Key
    forms: tuple[str, ...]
    file: str


def _use(mark: str, arguments: Sequence[object], file: str, enum: str = "") -> Iterator[Use]:
    match mark, arguments:
        case "pgettext", [str(context), str(text), *_]:
            yield Use(text, file, context)
        case "stored", [str(text), *_]:
            yield Use(text, file, STORED)
        case "ngettext", [str(one), str(many), *_]:
            yield Use(one, file, plural=many)
        case _, [str(text), *_]:
            yield Use(text, file, enum, of_label=bool(enum))


def _in_python(path: Path) -> Iterator[Use]:
    file = path.relative_to(PACKAGE).as_posix()
    for top in ast.parse(path.read_bytes()).body:
        is_enum = isinstance(top, ast.ClassDef) and "Labelled" in map(ast.unparse, top.bases)
        for node in ast.walk(top):
            if isinstance(node, ast.Call) and (mark := getattr(node.func, "id", "")) in _MARKS:
                texts = [a.value if isinstance(a, ast.Constant) else None for a in node.args]
                enum = getattr(top, "name", "") if is_enum and mark == "N_" else ""
                yield from _use(mark, texts, file, enum)


def _in_template(path: Path) -> Iterator[Use]:
    for node in Environment(autoescape=True).parse(path.read_text("utf-8")).find_all(nodes.Call):
        if (mark := getattr(node.node, "name", "")) in _MARKS:
            texts = [a.value if isinstance(a, nodes.Const) else None for a in node.args]
            yield from _use(mark, texts, path.relative_to(TEMPLATES).as_posix())


def uses() -> list[Use]:
    return [
        *(use for path in sorted(PACKAGE.rglob("*.py")) for use in _in_python(path)),
        *(use for path in sorted(TEMPLATES.rglob("*.html")) for use in _in_template(path)),
    ]


def entries(language: str) -> Iterator[Translation]:
    """Read by Babel, which also refuses a malformed file."""
    for path in sorted((PACKAGE / "translations" / language).glob("*.po")):
        with path.open("rb") as file:
            messages = read_po(file, abort_invalid=True)
        for each in messages:
            text = each.id if isinstance(each.id, str) else each.id[0]
            forms = (each.string,) if isinstance(each.string, str) else tuple(each.string or ())
            if text and forms and all(forms):
                yield Translation((each.context or "", text), forms, path.name)


def missing(used: Sequence[Use], known: Sequence[Translation]) -> list[Use]:
    """The first use of each text that would be shown in English."""
    forms = {entry.key: len(entry.forms) for entry in known}
    first: dict[Key, Use] = {}
    for use in used:
        if max(forms.get(key, 0) for key in use.keys) < (2 if use.plural else 1):
            first.setdefault(use.keys[-1], use)
    return list(first.values())


def obsolete(used: Sequence[Use], known: Sequence[Translation]) -> list[Translation]:
    wanted = {key for use in used for key in use.keys}
    return [entry for entry in known if entry.key not in wanted]


def conflicting(known: Sequence[Translation]) -> Mapping[Key, Sequence[Translation]]:
    """Texts that two files translate differently, of which a reader would get either."""
    by_key = defaultdict(list)
    for entry in known:
        by_key[entry.key].append(entry)
    return {key: same for key, same in by_key.items() if len({e.forms for e in same}) > 1}


def with_other_placeholders(known: Sequence[Translation]) -> list[Translation]:
    def placeholders(text: str) -> set[str]:
        found = set(_PLACEHOLDER.findall(text))
        return found - {"%(count)s"} if counted else found  # “one day” may leave it out

    wrong = []
    for entry in known:
        counted = len(entry.forms) > 1
        if any(placeholders(form) != placeholders(entry.key[1]) for form in entry.forms):
            wrong.append(entry)
    return wrong
