"""Accessibility in both themes, narrow screens and an empty console, on every kind of page.

Most pages are the same few macros with other words, so a page is opened in the browser only if it
has markup that none before it had. With VARDAR_EVERY_PAGE=en or mk all are, in that language,
which takes some minutes.
"""

import os
import re
from importlib.resources import files

import lxml.html

from tests.support.crawling import crawl
from tests.support.databases import on_sqlite

AXE = (files("axe_playwright_python") / "axe.min.js").read_text()
WCAG = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
DESK, TELEPHONE = {"width": 1280, "height": 850}, {"width": 360, "height": 740}
VIOLATIONS = """async runOnly => {
    const options = {runOnly, resultTypes: ["violations"], preload: false};
    const {violations} = await axe.run(options);
    return violations.map(found => `${found.id} at ${found.nodes[0].target}`);
}"""
OVERHANG = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
CUT_OFF = """[...document.querySelectorAll("main :is(.scroll, .sheet, .card)")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.closest("[id]").id)"""
ROWS_KEPT = 6  # axe's time grows with the rows, which are all alike
SHORTEN = f"""for (const row of document.querySelectorAll("tbody > tr:nth-child(n+{ROWS_KEPT})"))
    row.remove()"""


def markup(text):
    elements = lxml.html.fromstring(text).iter("*")
    return {(each.tag, each.get("type"), *sorted(each.classes)) for each in elements}


def faults(site, page, url, whole):
    page.set_viewport_size(TELEPHONE)
    page.goto(url)
    if overhang := page.evaluate(OVERHANG):
        yield f"{overhang} px too wide for a telephone"
    page.set_viewport_size(DESK)
    page.evaluate("scrollTo(0, 0)")  # a link half under the top bar counts as too small
    site.look(page, re.sub(r"\W+", "-", url)[:90])
    for name in page.evaluate(CUT_OFF):
        yield f"#{name} is cut off on a laptop"
    if not whole:
        page.evaluate(SHORTEN)
    page.evaluate(AXE)
    yield from page.evaluate(VIOLATIONS, WCAG)
    page.emulate_media(color_scheme="dark")
    yield from (f"in the dark: {each}" for each in page.evaluate(VIOLATIONS, ["color-contrast"]))
    page.emulate_media(color_scheme="light")


@on_sqlite
def test_every_page_is_accessible_and_fits_a_telephone(demo, site):
    language = os.environ.get("VARDAR_EVERY_PAGE")
    whole, page = bool(language), site.visitor()
    known, opened, found = set(), 0, {}
    for user, url, response in crawl(demo, thorough=whole):
        assert response.status_code == 200, url
        if response.mimetype != "text/html" or not (whole or markup(response.text) - known):
            continue
        known |= markup(response.text)
        opened += 1
        page.goto("about:blank")  # or the last page's poll could bring its cookie back
        page.context.clear_cookies()
        if language:
            page.context.add_cookies([{"name": "language", "value": language, "url": site.url}])
        if cookie := user.pages.http.get_cookie("vardar"):
            page.context.add_cookies([{"name": "vardar", "value": cookie.value, "url": site.url}])
        if wrong := list(faults(site, page, url, whole)):
            found[url] = wrong
        assert "/sign-in" not in page.url or "/sign-in" in response.request.path
    assert found == {}
    assert opened > 20
    assert page.get_attribute("html", "lang") == (language or "en")

    page.evaluate("document.body.append(document.createElement('input'))")
    assert page.evaluate(VIOLATIONS, WCAG)[0].startswith("label at")
