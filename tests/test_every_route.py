"""Walks of the whole portal. A new feature is covered by them as soon as it has routes."""

import re
from functools import cache
from itertools import product
from uuid import uuid4

import pytest
from openapi_spec_validator import validate

from app.demo.scenes import Persona
from app.runtime.access import KEPT_APART, ROLES, Organisation
from app.runtime.web.routing import View
from tests.support.crawling import crawl
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.routes import ARGUMENT, caller, routes


def any_path(rule):
    samples = {"uuid": str(uuid4()), "int": "1", "date": "2027-01-01"}
    return ARGUMENT.sub(lambda found: samples.get(found[1], "x"), rule.rule)


@on_sqlite
def test_every_route_names_its_permission(demo):
    assert [rule.rule for rule, _method, view in routes(demo) if not isinstance(view, View)] == []


@on_sqlite
def test_every_route_turns_away_every_role_without_its_permission(demo):
    guarded = [route for route in routes(demo) if not route[2].permission.public]
    visitor = caller(demo)
    for rule, method, view in guarded:
        assert visitor(view, method, any_path(rule)).status_code == (
            401 if view.for_programs else 303
        ), rule

    @cache
    def holder(body, roles):
        participant = body is Organisation.PARTICIPANT
        return caller(demo.company().colleague(*roles) if participant else demo.staff(body, *roles))

    # A permission asks for any one of its roles, so all the others together stand for each alone.
    for (rule, method, view), (body, roles) in product(guarded, ROLES.items()):
        others = frozenset(roles) - view.permission.roles
        for held in filter(None, (others - KEPT_APART, others & KEPT_APART)):
            assert holder(body, held)(view, method, any_path(rule)).status_code == 403, (rule, held)


@pytest.mark.thorough
@on_postgresql  # the stricter about queries; browser/test_every_page.py walks SQLite
def test_every_link_that_a_persona_is_shown_works(demo):
    answers = [
        (url, response.status_code, getattr(user, "email", "visitor"))
        for user, url, response in crawl(demo, thorough=True)
    ]
    assert [answer for answer in answers if answer[1] != 200] == []
    assert len(answers) > 400


@on_sqlite
def test_the_api_description_is_valid_and_whole(demo):
    description = demo.api.get("/openapi.json")
    validate(description)
    operations = [op for methods in description["paths"].values() for op in methods.values()]
    in_api = [rule for rule, _method, _view in routes(demo) if rule.endpoint.startswith("api_")]
    assert len(operations) == len(in_api)
    assert all(operation["summary"] for operation in operations)
    assert re.findall(r"'[gl][et]': ", str(description)) == []  # pydantic's words for bounds
    # A name with its module in it means that two classes in one folder share a name.
    assert [name for name in description["components"]["schemas"] if "__" in name] == []


def test_every_list_of_the_api_answers_and_pages(demo):
    users = [demo.user(persona.email) for persona in demo.runtime.parts(Persona)]
    for path, methods in demo.api.get("/openapi.json")["paths"].items():
        parameters = methods.get("get", {}).get("parameters", [{"required": True}])
        if any(parameter["required"] for parameter in parameters):
            continue
        roles = set(methods["get"]["x-roles"])
        api = next((u.api for u in users if roles & u.actor.roles), None) if roles else demo.api
        assert api, f"no persona may call {path}"
        path = path.removeprefix("/api/v1")
        whole = api.get(path)
        if any(parameter["name"] == "cursor" for parameter in parameters):
            first = api.get(f"{path}?limit=1")
            if first["next_cursor"]:
                second = api.get(f"{path}?limit=1&cursor={first['next_cursor']}")
                assert first["items"] + second["items"] == whole["items"][:2], path
            api.get(f"{path}?cursor=bad", expect=422)
            api.get(f"{path}?search=100%25_'")
