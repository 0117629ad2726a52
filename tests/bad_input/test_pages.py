"""No page fails, whatever is typed into its forms or its address."""

import random
from collections import deque
from urllib.parse import parse_qsl, urlsplit

import pytest
from lxml import html

from app.demo.scenes import Persona
from tests.bad_input.mutations import HOSTILE
from tests.support.clients import attached
from tests.support.databases import on_postgresql
from tests.support.effort import SEED, effort

PLAUSIBLE = ("1", "2.5", "2027-03-01", "2027-03", "2027-03-01 10:00", "Words", "a@example.com")
TEXTS = [text for text in HOSTILE if len(text) < 6000]


def _fields(form, dice):
    """As the page has them, with something in those that are empty, and one button."""
    fields = {}
    for each in form.xpath(".//input[@name]|.//textarea[@name]|.//select[@name]"):
        if each.get("type") == "file":
            fields[each.name] = attached(dice.choice(TEXTS), dice.choice(TEXTS)[:50])
        elif each.tag == "select":
            fields[each.name] = each.value or dice.choice(each.value_options or [""])
        elif not each.name.split(".")[-2:][0].isdigit() or ".0." in each.name:
            fields[each.name] = each.get("value") or each.value or _plausible(each, dice)
    if buttons := form.xpath(".//button[@name]"):
        button = dice.choice(buttons)
        fields[button.get("name")] = button.get("value", "")
    return fields


def _plausible(field, dice):
    by_pattern = {"YYYY-MM-DD": 2, "YYYY-MM": 3, "YYYY-MM-DD hh:mm": 4}
    place = by_pattern.get(field.get("placeholder"), 0 if field.get("inputmode") else None)
    return dice.choice(PLAUSIBLE) if place is None else PLAUSIBLE[place]


def _spoilt(fields, dice):
    names = [name for name, value in fields.items() if isinstance(value, str)]
    names = [name for name in names if name != "csrf_token"]
    return fields | {name: dice.choice(TEXTS) for name in dice.sample(names, min(len(names), 1))}


class Walk:
    """Follows links, and visits each kind of page once, whoever is first to be shown it."""

    def __init__(self, app):
        self._adapter, self._seen, self.dice = (
            app.url_map.bind("localhost"),
            set(),
            random.Random(SEED),
        )
        self.faults, self.sent = {}, 0

    def _is_new(self, method, url):
        address = urlsplit(url)
        names = frozenset(dict(parse_qsl(address.query)))
        kind = self._adapter.match(address.path, method)[0], method, names
        return not (kind in self._seen or "download" in url or self._seen.add(kind))

    def _send(self, http, method, url, fields):
        self.sent += 1
        place = "data" if method == "POST" else "query_string"
        try:
            assert http.open(url, method=method, **{place: fields}).status_code < 500
        except Exception as error:
            told = f"{error!r}"[:200], f"{fields}"[:600]
            self.faults.setdefault((method, url, type(error).__name__), told)

    def attempts(self, http, most_pages):
        waiting = deque(["/"])
        while waiting and (most_pages := most_pages - 1) >= 0:
            response = http.get(url := waiting.popleft())
            if response.mimetype != "text/html" or response.status_code != 200:
                continue
            page, path = html.fromstring(response.text), urlsplit(url).path
            links = page.xpath("//a[starts-with(@href, '/')]/@href")
            waiting += [link for link in links if self._is_new("GET", link)]
            if asked := dict(parse_qsl(urlsplit(url).query)):
                yield "GET", path, lambda asked=asked: asked
            for form in page.xpath("//main//form"):
                target = form.get("action") or url
                if form.method == "GET":
                    yield "GET", urlsplit(target).path, lambda f=form: _fields(f, self.dice)
                elif len(form.inputs) > 1 and self._is_new("POST", target):
                    yield "POST", target, lambda f=form: _fields(f, self.dice)

    def spoil(self, http, most_pages, times):
        for method, url, fields in list(self.attempts(http, most_pages)):
            for _time in range(times if method == "POST" else times // 3):
                self._send(http, method, url, _spoilt(fields(), self.dice))


@on_postgresql
@pytest.mark.thorough
def test_no_form_and_no_address_makes_a_page_fail(demo):
    walk, personas = Walk(demo.app), demo.runtime.parts(Persona)
    users = [demo.user(each.email) for each in effort(personas[:1], personas)]
    for client in [user.pages for user in (*users, demo)]:
        walk.spoil(client.http, effort(12, 500), effort(3, 12))
    assert not walk.faults, "\n".join(map(str, walk.faults.items()))
    assert walk.sent > effort(3, 300)
