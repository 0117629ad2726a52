import ast

import pytest

from app.core import catalogue
from app.translations import checking
from app.translations.checking import Entry, Use


@pytest.fixture(scope="module")
def macedonian():
    return list(checking.entries("mk"))


def test_every_text_of_a_notice_is_translated(macedonian):
    trees = (ast.parse(path.read_bytes()) for path in checking.PACKAGE.rglob("*.py"))
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    firsts = [call.args[0] for call in calls if getattr(call.func, "id", "") == "Text"]
    texts = {first.value for first in firsts if isinstance(first, ast.Constant)}
    assert len(texts) > 20
    assert texts - {entry.key[1] for entry in macedonian} == set()


def test_a_translation_has_the_placeholders_of_its_source(macedonian):
    assert checking.with_other_placeholders(macedonian) == []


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
        Entry(("", "day"), ("ден",), "a.po"),
        Entry(("", "Open"), ("Отвори",), "a.po"),
        Entry(("", "Open"), ("Отворено",), "b.po"),
        gone := Entry(("Status", "Open"), ("Отворен",), "a.po"),
        misspelt := Entry(("", "By %(day)s"), ("До %(den)s",), "a.po"),
    ]
    assert checking.missing(used, known) == [new, counted]
    assert checking.obsolete(used, known) == [gone]
    assert list(checking.conflicting(known)) == [("", "Open")]
    assert checking.with_other_placeholders(known) == [misspelt]
