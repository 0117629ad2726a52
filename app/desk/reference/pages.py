"""The API's reference: the participants' routes with a search, each route, and the events."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flask import current_app, request, url_for
from pydantic import Field

from app.core.i18n import N_, _, translate
from app.core.refusal import NotFound
from app.desk.reference import areas, explaining
from app.desk.reference.explaining import Route, resolved
from app.participants.event_kinds import EventKind
from app.runtime.access import ANYONE
from app.runtime.inputs import Input, Line
from app.runtime.transaction import Transaction
from app.runtime.web import openapi
from app.runtime.web.api import PREFIX
from app.runtime.web.forms import Form
from app.runtime.web.openapi import Json
from app.runtime.web.rendering import render
from app.runtime.web.routing import Pages, Reply

pages = Pages("reference", "/api-reference")


class Search(Input):
    search: Line | None = Field(default=None, title=N_("Route, word or field"))


class Member(NamedTuple):
    """A parameter, or a field by its place in a body, such as `bids[].price`."""

    name: str
    shape: str
    required: bool
    meaning: str
    example: str


def _shape(description: Json, schema: Json) -> str:
    plain = resolved(description, schema)
    if "enum" in plain:
        shape = " | ".join(map(str, plain["enum"]))
    elif "items" in plain:
        shape = f"[{_shape(description, plain['items'])}]"
    else:
        shape = plain.get("format") or plain.get("type", "any")
    return f"{shape} | null" if {"type": "null"} in schema.get("anyOf", ()) else shape


def _member(description: Json, name: str, schema: Json, required: bool) -> Member:
    examples = schema.get("examples") or resolved(description, schema).get("examples", ())
    example = "".join(json.dumps(each) for each in examples[:1])
    meaning = schema.get("description", "")
    return Member(name, _shape(description, schema), required, meaning, example)


def _fields(
    description: Json, schema: Json, place: str = "", within: tuple[str, ...] = ()
) -> Iterator[Member]:
    plain = resolved(description, schema)
    if "items" in plain:
        yield from _fields(description, plain["items"], f"{place}[]", within)
    elif (title := plain.get("title", "")) not in within:  # some objects hold their own kind
        for name, field in plain.get("properties", {}).items():
            inner = f"{place}.{name}".removeprefix(".")
            yield _member(description, inner, field, name in plain.get("required", ()))
            yield from _fields(description, field, inner, (*within, title))


def _parameters(description: Json, route: Route) -> list[Member]:
    given = (each for each in route.operation["parameters"] if each["in"] != "header")
    return [_member(description, each["name"], each["schema"], each["required"]) for each in given]


def _body(description: Json, route: Route) -> list[Member]:
    return [*_fields(description, route.body["schema"])] if route.body else []


def _answer(description: Json, route: Route) -> list[Member]:
    success = route.operation["responses"][min(route.operation["responses"])]
    content = success.get("content", {}).get("application/json")
    return [*_fields(description, content["schema"])] if content else []


def _found(description: Json, routes: Sequence[Route], search: str) -> list[Route]:
    """Those with every word in their address or text or, if there are none, in a field's name."""
    words = search.casefold().split()

    def text(route: Route) -> str:
        operation = route.operation
        names = route.method, PREFIX + route.path, operation["operationId"]
        return " ".join([*names, operation["summary"], operation["description"]])

    def with_fields(route: Route) -> str:
        members = (m for of in (_parameters, _body, _answer) for m in of(description, route))
        return " ".join([text(route), *(member.name for member in members)])

    for searched in (text, with_fields):
        texts = ((route, searched(route).casefold()) for route in routes)
        if found := [route for route, known in texts if all(word in known for word in words)]:
            return found
    return []


def _index(tx: Transaction, title: str, *, for_participants: bool) -> Reply:
    description, filters = openapi.describe(current_app), Form(Search)
    own = [r for r in explaining.routes(description) if r.is_for_participants == for_participants]
    groups: dict[tuple[str, str], list[Route]] = {
        (translate(area.title), area.outline): [] for area in areas.AREAS if for_participants
    }
    for route in _found(description, own, filters.filter().search or ""):
        area = areas.of(route.path)
        heading = translate(area.title), area.outline
        if not for_participants:
            heading = route.operation["tags"][0], ""
        groups.setdefault(heading, []).append(route)
    shown = {heading: routes for heading, routes in groups.items() if routes}
    return render(tx, "desk/reference.html", title=title, filters=filters, groups=shown)


@pages.page("", ANYONE)
def participants(tx: Transaction) -> Reply:
    return _index(tx, _("API reference"), for_participants=True)


@pages.page("/operators", ANYONE)
def operators(tx: Transaction) -> Reply:
    return _index(tx, _("Routes for operators"), for_participants=False)


def _command(description: Json, route: Route) -> str:
    """A request with the examples' values. A route for operators has none for its body."""
    values = {
        each["name"]: explaining.example_of(description, each["schema"])
        for each in route.operation["parameters"]
        if each.get("required")
    }
    query = "&".join(f"{k}={value}" for k, value in values.items() if f"{{{k}}}" not in route.path)
    address = f"$URL{PREFIX}{route.path.format_map(values)}?{query}".rstrip("?")
    verb = "" if route.method == "GET" else f" -X {route.method}"
    lines = [f'curl{" -LOJ" if "302" in route.operation["responses"] else verb} "{address}"']
    if route.operation["security"]:
        lines.append('-H "Authorization: Bearer $TOKEN"')
    if route.body:
        example = route.body.get("example")
        lines.append("--json @body.json" if example is None else f"--json '{json.dumps(example)}'")
    elif "requestBody" in route.operation:
        lines.append('-H "Content-Type: application/xml" --data-binary @document.xml')
    return " \\\n  ".join(lines)


@pages.page("/route", ANYONE)
def route(tx: Transaction) -> Reply:
    description = openapi.describe(current_app)
    named = {each.operation["operationId"]: each for each in explaining.routes(description)}
    if not (found := named.get(request.args.get("id", "participants_feed"))):
        raise NotFound
    sections = {
        _("Parameters"): _parameters(description, found),
        _("Body"): _body(description, found),
        _("Answer"): _answer(description, found),
    }
    back = url_for(".participants" if found.is_for_participants else ".operators")
    command = _command(description, found)
    return render(
        tx, "desk/reference_route.html", route=found, sections=sections, command=command, back=back
    )


@pages.page("/events", ANYONE)
def event_kinds(tx: Transaction) -> Reply:
    return render(tx, "desk/reference_events.html", kinds=[*EventKind])
