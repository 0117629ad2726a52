"""Adds the terms' meanings and examples to the API's description."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from app.desk.reference import areas, bodies, terms
from app.runtime.access import ROLES, Organisation
from app.runtime.web.api import PREFIX
from app.runtime.web.openapi import Json, Supplement

_TYPES = {"string": str, "integer": int, "array": list, "boolean": bool}
_STAND_INS = {"string": "string", "integer": 1, "boolean": True, "object": {}}
_OWN_ROLES = ROLES[Organisation.PARTICIPANT]


class Route(NamedTuple):
    method: str
    path: str  # below the API's prefix
    operation: Json

    @property
    def own_roles(self) -> list[str]:
        return [role for role in _OWN_ROLES if role in self.operation["x-roles"]]

    @property
    def is_for_participants(self) -> bool:
        return bool(self.own_roles or not self.operation["x-roles"])

    @property
    def body(self) -> Json | None:
        content: Json = self.operation.get("requestBody", {}).get("content", {})
        return content.get("application/json")


def routes(description: Json) -> Iterator[Route]:
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            yield Route(method.upper(), path.removeprefix(PREFIX), operation)


def resolved(description: Json, schema: Json) -> Json:
    """What a value is if it is not null, with a reference followed."""
    first: Json = next(each for each in schema.get("anyOf", [schema]) if each.get("type") != "null")
    name = first.get("$ref", "").rpartition("/")[2]
    return description["components"]["schemas"][name] if name else first


def _explain(description: Json, name: str, owner: str, schema: Json) -> None:
    if schema.get("type") == "null":
        return
    plain, term = resolved(description, schema), terms.find(name, owner)
    if term and "properties" not in plain:
        schema.setdefault("description", term.meaning)
    if "enum" in plain or "$ref" in schema:
        return
    wanted = _TYPES.get(plain.get("type", ""))
    fitting = [each for each in (term.examples if term else ()) if type(each) is wanted]
    if formatted := terms.BY_FORMAT.get(plain.get("format", "")):
        fitting = [each for each in fitting if len(str(each)) == len(formatted)] or [formatted]
    is_shared = schema.get("examples") == ["2.5"]  # that of any decimal, which a term improves on
    if fitting and (is_shared or "examples" not in schema):
        schema["examples"] = fitting[:1]


def example_of(description: Json, schema: Json) -> Any:
    """A value with only the fields that are required."""
    plain = resolved(description, schema)
    if plain.get("title") in bodies.BY_SCHEMA:
        return bodies.BY_SCHEMA[plain["title"]]
    if known := schema.get("examples") or plain.get("examples") or plain.get("enum"):
        return known[0]
    if "properties" in plain:
        needed = plain.get("required", ())
        return {name: example_of(description, plain["properties"][name]) for name in needed}
    if "items" in plain:
        return [example_of(description, plain["items"])]
    return plain.get("minimum", _STAND_INS[plain["type"]])


def _manners(route: Route) -> Iterator[str]:
    """What follows from the route's form, for a reader who sees only this route."""
    operation = route.operation
    if route.own_roles:
        yield f"A participant needs the role {' or '.join(f'`{r}`' for r in route.own_roles)}."
    else:
        yield "It needs no token."
    if any(parameter["name"] == "cursor" for parameter in operation["parameters"]):
        yield "It gives one page: send `next_cursor` as `cursor` until that is null."
    if "302" in operation["responses"]:
        yield "Follow a redirect to get the file. `Content-Disposition` has its name."
    if route.method != "GET":
        yield "With an `Idempotency-Key` it is safe to send again."


def _add(description: Json) -> None:
    for owner, schema in description["components"]["schemas"].items():
        for name, field in schema.get("properties", {}).items():
            _explain(description, name, owner, field)
    outlines = {}
    for route in routes(description):
        operation = route.operation
        for parameter in operation["parameters"]:
            parameter["schema"] = schema = dict(parameter["schema"])  # routes share them
            if parameter["in"] != "header":
                package = route.path.split("/")[1].replace("-", "")
                _explain(description, parameter["name"], package, schema)
            if "description" in schema:
                parameter.setdefault("description", schema["description"])
        if route.is_for_participants:
            paragraphs = operation["description"], " ".join(_manners(route))
            operation["description"] = "\n\n".join(filter(None, paragraphs))
            outlines[operation["tags"][0]] = areas.of(route.path).outline
            if route.body:
                route.body["example"] = example_of(description, route.body["schema"])
    description["tags"] = [{"name": tag, "description": outlines[tag]} for tag in sorted(outlines)]


EXPLAIN = Supplement(_add)
