import pytest

from app.core import catalogue
from app.translations import checking
from app.translations.__main__ import findings
from app.translations.checking import Translation, Use


@pytest.fixture(scope="module")
def macedonian():
    return list(checking.entries("mk"))


def test_every_text_is_translated_and_every_entry_is_sound():
    """`make translations` prints the same findings, as entries to fill in."""
    assert list(findings("mk")) == []


def test_texts_are_found_in_code_and_in_templates():
    used = checking.uses()
    assert Use("Skip to the content", "base.html") in used
    assert Use("Open", "grid/method/choices.py", "Switching", of_label=True) in used


def test_the_portal_reads_the_catalogues_as_babel_does(macedonian):
    read = catalogue.catalogue("mk")
    assert set(read) == {entry.key for entry in macedonian}
    assert set(read.items()) <= {(entry.key, entry.forms) for entry in macedonian}


def test_the_reader_takes_what_an_editor_of_catalogues_writes():
    po = (
        '#: a.py:1\r\nmsgctxt "Phase"\r\nmsgid "Open"\r\nmsgstr "Отворена"\r\n\r\n'
        'msgid ""\n"Two \\"lines\\"\\n"\n"of text"\nmsgstr ""\n"Два "\n"реда"\n\n'
        'msgid "day"\nmsgid_plural "days"\nmsgstr[0] "ден"\nmsgstr[1] "дена"\n\n'
        'msgid "Not yet"\nmsgstr ""\n\n#~ msgid "Gone"\n#~ msgstr "Нема"\n'
    )
    assert dict(catalogue.entries(po)) == {
        ("Phase", "Open"): ("Отворена",),
        ("", 'Two "lines"\nof text'): ("Два реда",),
        ("", "day"): ("ден", "дена"),
    }


def test_the_check_finds_each_kind_of_fault():
    new, counted = Use("New", "a.py"), Use("day", "a.py", plural="days")
    used = [new, counted, Use("Open", "a.py", "Phase", of_label=True), Use("By %(day)s", "a.py")]
    known = [
        Translation(("", "day"), ("ден",), "a.po"),
        Translation(("", "Open"), ("Отвори",), "a.po"),
        Translation(("", "Open"), ("Отворено",), "b.po"),
        gone := Translation(("Status", "Open"), ("Отворен",), "a.po"),
        misspelt := Translation(("", "By %(day)s"), ("До %(den)s",), "a.po"),
    ]
    assert checking.missing(used, known) == [new, counted]
    assert checking.obsolete(used, known) == [gone]
    assert list(checking.conflicting(known)) == [("", "Open")]
    assert checking.with_other_placeholders(known) == [misspelt]
