"""Every route with an identifier, tried with one company's identifiers by two other companies."""

import re
from importlib import import_module
from pathlib import Path
from unittest.mock import MagicMock

import pytest
from sqlalchemy import Uuid, select
from sqlmodel import SQLModel

from app.demo import cast
from app.intraday.orders.bodies import Amendment
from tests.support.databases import on_sqlite
from tests.support.routes import ARGUMENT, caller, routes

pytestmark = [on_sqlite, pytest.mark.rule("RS 12.3/confidential")]

# Whatever has a UUID is some company's own, and so is what these name.
OWN_NUMBERS = re.compile(r"<uuid:|<int:trade_id>|/first-come/<int:number>")
# Behind a sign-in, but the same for every company that may see them.
SHARED = re.compile(r"/intraday/days/|/blank$|/first-come/<direction>")


def identifiers(owner):
    """By a route's argument, or by the argument after the path's first word, as `capacity/day`."""
    found = {}
    for path in sorted(Path(__file__).parent.rglob("owned.py")):
        package = ".".join(path.parent.relative_to(Path(__file__).parents[1]).parts)
        found |= import_module(f"{package}.owned").owned_by(owner)
    return found


def path_for(rule, known):
    words = rule.removeprefix("/api/v1").split("/")

    def value(found):
        before = words[next(n for n, word in enumerate(words) if found[0] in word) - 1]
        names = f"{before}/{found[2]}", f"{words[1]}/{found[2]}", found[2]
        return str(known[next((name for name in names if name in known), found[2])])

    return ARGUMENT.sub(value, rule)


def marks_of(user):
    """The ids of the company's rows in every table, and the signatures of its receipts."""
    marks = set()
    with user.tx() as tx:
        for table in SQLModel.metadata.tables.values():
            own = [
                c
                for c in table.c
                if c.name == "receipt" or (c.name == "id" and isinstance(c.type, Uuid))
            ]
            for column in own if "company_id" in table.c else ():
                query = select(column).where(table.c.company_id == user.company_id)
                marks.update(
                    str(each)[-36:] for each in tx.session.connection().scalars(query) if each
                )
    return marks


def any_body(model, *_values, **_options):
    """A change of an intraday order is checked before the order is looked for."""
    return model(price="50") if model is Amendment else MagicMock()


def test_no_route_gives_a_company_anothers_object(demo, monkeypatch):
    known, stranger = identifiers(demo.user(cast.OWN.email)), demo.company("Stranger")
    # Let any body pass, so that the answer depends on the object alone.
    monkeypatch.setattr("app.runtime.web.api.parse", any_body)
    send = caller(stranger)
    answers = {
        (method, rule.rule): send(view, method, path_for(rule.rule, known)).status_code
        for rule, method, view in routes(demo)
        if OWN_NUMBERS.search(rule.rule) and stranger.actor.may(view.permission)
    }
    assert {route: status for route, status in answers.items() if status != 404} == {}
    assert len(answers) > 30


@pytest.mark.parametrize("owner_is", ["trader", "provider"])
def test_under_an_identifier_that_all_share_each_company_gets_only_its_own(demo, owner_is):
    """An auction, a day or a version: the route answers others too, but not with this company's."""
    known = identifiers(trader := demo.user(cast.OWN.email))
    owner = trader if owner_is == "trader" else demo.user(known["provider_email"])
    others = [caller(demo.user(known[f"rival_{owner_is}"])), caller(demo.company("Stranger"))]
    send, marks, leaks, telling = caller(owner), marks_of(owner), [], 0
    for rule, method, view in routes(demo):
        is_shared = rule.arguments and not OWN_NUMBERS.search(rule.rule)
        if not (is_shared and method == "GET" and owner.actor.may(view.permission)):
            continue
        path = path_for(rule.rule, known)
        own = send(view, method, path)
        shown = {mark for mark in marks if mark.encode() in own.data}
        telling += bool(shown)
        # Only in its own markets does the owner have something that would tell answers apart.
        takes_part = ("/balancing/" in rule.rule) == (owner_is == "provider")
        is_private = takes_part and not view.permission.public and not SHARED.search(rule.rule)
        is_own = (
            is_private and own.status_code == 200 and own.is_json and re.search(rb"\d\d", own.data)
        )
        for answer in (other(view, method, path) for other in others):
            if any(mark.encode() in answer.data for mark in shown) or (
                is_own and answer.data == own.data
            ):
                leaks.append((path, answer.data[:100]))
    assert not leaks, "\n".join(map(str, leaks))
    assert telling > 3
