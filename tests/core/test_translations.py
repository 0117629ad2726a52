import re
from pathlib import Path

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

import app

PACKAGE = Path(app.__file__).parent


@pytest.fixture(scope="module")
def macedonian():
    entries = []
    for path in (PACKAGE / "translations" / "mk").iterdir():
        with path.open("rb") as file:
            entries += [(entry.id, entry.string) for entry in read_po(file) if entry.id]
    return dict(entries)


def test_every_text_of_a_notice_is_translated(macedonian):
    found = extract_from_dir(PACKAGE, keywords={"Text": None})
    texts = {message for _file, _line, message, *_rest in found}
    assert len(texts) > 20
    assert texts - set(macedonian) == set()


def test_a_translation_has_the_placeholders_of_its_source(macedonian):
    def names(text):
        return set(re.findall(r"%(\(\w+\)s|.)", text))

    assert [source for source, text in macedonian.items() if names(source) != names(text)] == []
