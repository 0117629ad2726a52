"""Every download is named for its subject and day, and is what its description says."""

import html
import inspect
import mimetypes
import re
from collections import defaultdict
from fnmatch import fnmatch
from itertools import islice

from werkzeug.http import parse_options_header

from app.formats.table_writer import XLSX
from tests.api.walking import Walk
from tests.support.databases import on_sqlite
from tests.support.routes import ARGUMENT, routes

# A day or, for what belongs to a longer time, its month, week or year.
DAY = re.compile(r"20\d\d-\d\d|\b20\d{4}(\d\d)?\b|20\d\d-?W\d\d|(Y|contract-bg)-20\d\d")
AS_UPLOADED = "application/octet-stream"
SUFFIXES = {XLSX: ".xlsx", "application/xml": ".xml"}
NEEDED = {"rulebook": "RS", "first_day": "2027-02-16", "last_day": "2027-02-16"}
# Blank forms, and what is always current, are of no day.
TIMELESS = ("intraday-order-form.", "transfer-request-", "contract-bg.", "capacity-auctions.ics")


def name_of(response):
    return parse_options_header(response.headers.get("Content-Disposition"))[1].get("filename")


def faults_of(response):
    name, kind = name_of(response), response.mimetype
    if not (DAY.search(name) or name.startswith(TIMELESS)):
        yield "no day"
    if not re.search(r"[^\W\d]{3}", re.sub(r"[0-9a-f-]{32,}|\.\w+$", "", name)):
        yield "no subject"
    suffixes = [SUFFIXES.get(kind, ""), *mimetypes.guess_all_extensions(kind)]
    if kind not in (AS_UPLOADED, "text/plain") and not name.endswith(tuple(filter(None, suffixes))):
        yield f"a suffix unlike {kind}"


def from_the_api(walk, faults):
    """Up to two files of each route, with the calls that gave them."""
    for _method, path, operation in walk.operations():
        if "302" not in operation["responses"]:
            continue
        described = operation["responses"]["200"]["content"]
        if "*/*" in described:
            faults.add((path, "no media type: return one of runtime/media_types.py"))
        query = {each["name"]: NEEDED.get(each["name"]) for each in operation["parameters"]}
        answers = ((call, call.send(**query)) for call in walk.calls(path, operation))
        for call, response in islice(((c, r) for c, r in answers if r.status_code == 200), 2):
            if not any(fnmatch(response.mimetype, kind) for kind in described):
                faults.add((path, f"not described as {response.mimetype}"))
            yield path, call, response


def from_pages(walk, calls):
    """Files that have a route, asked for as the API was, and a table of each page without one."""
    for rule, method, view in routes(walk.demo):
        if method != "GET" or view.for_programs:
            continue
        gives_file = "send_file(" in inspect.getsource(getattr(view.handle, "handler", view.handle))
        fitting = [call for call in calls if set(call.arguments) == rule.arguments]
        for call in fitting[:6] if gives_file else ():
            path = ARGUMENT.sub(lambda found, c=call: str(c.arguments[found[2]]), rule.rule)
            if name_of(response := call.user.pages.http.get(path)):
                yield rule.rule, call.user, response
                break
        if not rule.arguments and walk.trader.actor.may(view.permission):
            page = walk.trader.pages.http.get(rule.rule).data.decode(errors="replace")
            for link in re.findall(r'href="(/[^"]*-download=csv)"', page)[:2]:
                yield link, walk.trader, walk.trader.pages.http.get(html.unescape(link))


@on_sqlite
def test_every_download_is_named_for_its_subject_and_day_and_has_its_media_type(demo):
    walk, faults, contents = Walk(demo), set(), defaultdict(dict)
    by_api = list(from_the_api(walk, faults))
    by_page = list(from_pages(walk, [call for _path, call, _response in by_api]))

    for route, user, response in [*((p, c.user, r) for p, c, r in by_api), *by_page]:
        name, door = name_of(response), route.startswith("/api/")
        faults.update((route, name, fault) for fault in faults_of(response))
        if contents[user, door].setdefault(name, response.data) != response.data:
            faults.add((route, name, "another file has this name"))

    assert not faults, "\n".join(map(str, sorted(faults)))
    assert len({path for path, _call, _response in by_api}) > 40
    assert len(by_page) > 50
