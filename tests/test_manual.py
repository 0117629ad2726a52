"""What the manual shows can be run, and what it links to is there."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from flask import Blueprint

from app.demo.parts import PARTS as DEMO_PARTS
from app.demo.practice.parts import PARTS as PRACTICE_PARTS
from app.runtime.access import Role
from tests.support.browser import serving
from tests.support.databases import on_sqlite

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def links(page):
    found = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    return {(page.parent / link).resolve() for link in found}


def test_every_link_leads_to_a_file_and_every_page_is_linked():
    linked = set().union(*map(links, PAGES))
    assert [path for path in linked if not path.exists()] == []
    assert [page.name for page in PAGES[1:] if page not in linked] == []


def test_every_link_to_a_section_finds_its_heading():
    def sections(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    wanted = {
        (page.parent / (file or page.name), section)
        for page in PAGES
        for file, section in re.findall(r"\]\(([^)#:]*)#([^)]*)\)", page.read_text("utf-8"))
    }
    assert wanted
    assert [(page.name, section) for page, section in wanted if section not in sections(page)] == []


def test_every_role_has_its_guides():
    page = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/*/README.md"))
    assert [role for role in Role if f"`{role}`" not in page] == []


@on_sqlite
def test_every_request_that_a_guide_names_has_a_route(portal):
    """Guides give the end of a path, and name its variables as they like."""
    parts = dict.fromkeys(
        part for part in (*DEMO_PARTS, *PRACTICE_PARTS) if isinstance(part, Blueprint)
    )
    routes = [
        (method, re.sub(r"<[^>]*>", "*", rule.rule).split("/"))
        for rule in portal.reconfigured(all_parts=list(parts)).app.url_map.iter_rules()
        for method in rule.methods
    ]

    def has_route(method, path):
        end = re.sub(r"{[^}]*}", "*", path).split("/")[1:]
        return any(
            method == own
            and len(parts) > len(end)
            and all(part in (word, "*") for part, word in zip(parts[-len(end) :], end, strict=True))
            and set(parts[-len(end) :]) & set(end)
            for own, parts in routes
        )

    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    named = re.findall(r"`(GET|POST|PUT|PATCH|DELETE)\s+…?(/[^`\s?]+)", text)
    assert len(named) > 10
    assert [each for each in named if not has_route(*each)] == []
    assert not has_route("POST", "/auctions/{id}/release")


@pytest.mark.thorough
def test_every_benchmark_can_be_loaded():
    """They borrow from the tests, and nothing else in CI would notice a renamed function."""
    names = [f"benchmarks.{path.stem}" for path in (ROOT / "benchmarks").glob("[a-z]*.py")]
    program = f"import {', '.join(names)}"
    loading = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True)
    assert loading.returncode == 0, loading.stderr.decode()


@on_sqlite
def test_the_examples_of_the_api_page_run(demo, monkeypatch, capsys):
    own = json.loads((demo.runtime.config.data / "demo.json").read_text())["participants"][0]
    page = (ROOT / "docs" / "participants/api.md").read_text(encoding="utf-8")
    with serving(demo) as served:
        monkeypatch.setenv("URL", served.runtime.config.url)
        monkeypatch.setenv("CLIENT_ID", own["client_id"])
        monkeypatch.setenv("CLIENT_SECRET", own["client_secret"])
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert "is announced" in capsys.readouterr().out
