from app.core.i18n import speaking, translate, translate_counted
from app.translations import checking
from app.translations.__main__ import findings
from app.translations.checking import Translation, Use


def test_every_text_is_translated_and_every_entry_is_sound():
    """`make translations` prints the same findings, as entries to fill in."""
    assert list(findings("mk")) == []


def test_texts_are_found_in_code_and_in_templates():
    used = checking.uses()
    assert Use("Skip to the content", "base.html") in used
    assert Use("Open", "grid/method/choices.py", "Switching", of_label=True) in used


def test_the_portal_speaks_every_entry_of_the_catalogues():
    entries = list(checking.entries("mk"))
    with speaking("mk"):
        for entry in entries:
            context, text = entry.key
            if len(entry.forms) == 1:
                assert translate(text, context) == entry.forms[0]
            else:
                one, many = entry.forms
                said = [translate_counted(text, "many", count) for count in (1, 2, 11, 21)]
                assert said == [one, many, many, one]
        assert translate("") == ""
    assert any(len(entry.forms) == 2 for entry in entries)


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
