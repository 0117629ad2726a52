import re
from pathlib import Path

from app.office import rulebooks
from tests.support.databases import on_sqlite

APP = Path(__file__).parents[2] / "app"


def test_every_rule_that_the_code_cites_has_its_text():
    name = re.compile(r"\b(?:RS|BG|XB|FRR|MKT|OPS|CLR|COC) A?\d[\w.]*/[a-z0-9-]*[a-z0-9]")
    cited = {rule for file in APP.rglob("*.py") for rule in name.findall(file.read_text("utf-8"))}

    assert len(cited) > 150
    assert cited - {rule.name for rule in rulebooks.rules()} == set()
    assert {rule.rulebook for rule in rulebooks.rules()} == set(rulebooks.RULEBOOKS)


@on_sqlite
def test_a_rule_comes_with_its_reading_apart(portal):
    rules = {rule["name"]: rule for rule in portal.api.get("/rules")["items"]}

    assert rules["RS 3.1/eligibility"]["text"].endswith("on that TSO's borders.")
    assert rules["RS 3.1/eligibility"]["reading"] == "the office keeps both lists."
    assert rules["RS 3.1/window"]["reading"] is None


@on_sqlite
def test_a_refusal_links_to_the_rule_that_it_cites(portal):
    ui = portal.app.jinja_env.get_template("macros/ui.html").module

    assert ui.problem("<b> is late. (RS 3.1/window)").strip() == (
        '&lt;b&gt; is late. <a href="/rules/RS#3.1-window" target="_blank">(RS 3.1/window)</a>'
    )
    assert 'id="3.1-window"' in portal.pages.get("/rules/RS").html
    portal.pages.get("/rules/ZZ", expect=404)
