"""The OpenAPI 3.1 description, made from the routes and their annotations."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from flask import Flask
from pydantic import BaseModel
from pydantic.json_schema import (
    CoreModeRef,
    DefsRef,
    GenerateJsonSchema,
    JsonSchemaMode,
    models_json_schema,
)
from werkzeug.routing import Rule

from app.runtime.access import Permission
from app.runtime.media_types import BYTES
from app.runtime.web import idempotency
from app.runtime.web.api import Operation, XmlAnswer
from app.runtime.web.errors import PROBLEM_JSON, ProblemDetails
from app.runtime.web.routing import View

Json = dict[str, Any]
Schemas = dict[tuple[Any, JsonSchemaMode], Json]

_SHARED = ("core", "formats", "runtime")

_ARGUMENT = re.compile(r"<(?:(\w+):)?(\w+)>")
_ARGUMENT_SCHEMAS = {
    "uuid": {"type": "string", "format": "uuid"},
    "int": {"type": "integer", "minimum": 0},
    "date": {"type": "string", "format": "date"},
}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_XML = {"application/xml": {"schema": {"type": "string"}}}
_BINARY = {"schema": {"type": "string", "format": "binary"}}
_OAUTH = {
    "type": "oauth2",
    "flows": {"clientCredentials": {"tokenUrl": "/oauth/token", "scopes": {}}},
}


@dataclass(frozen=True)
class Supplement:
    """A part that adds to the description what the routes' annotations do not say."""

    add: Callable[[Json], None]


def _plain_name(path: str) -> str:
    """A class with its feature and folder, but without its file, which may be split or renamed."""
    _app, *packages, _file, name = path.split(".")
    return name if packages[0] in _SHARED else ".".join([*packages[:2], name])


def _named_by_feature(models: Iterable[type[BaseModel]]) -> type[GenerateJsonSchema]:
    """Name schemas by feature, since Pydantic renames one when another takes the same name."""
    items = (item for model in models for item in model.__pydantic_generic_metadata__["args"])
    paths = {str(id(item)): f"{item.__module__}.{item.__name__}" for item in items}

    class Generator(GenerateJsonSchema):
        def get_defs_ref(self, core_mode_ref: CoreModeRef) -> DefsRef:
            reference, mode = core_mode_ref
            name = _plain_name(reference.partition(":")[0])
            if item := re.search(r"\[.*:(\d+)\]", reference):
                name = f"{_plain_name(paths[item[1]])}.{name}"
            unique = super().get_defs_ref(core_mode_ref)
            choices = [DefsRef(name), DefsRef(f"{name}-{mode}"), unique]
            self._prioritized_defsref_choices[unique] = choices
            return unique

    return Generator


def _name_bounds(schema: object) -> None:
    """Give bounds their JSON Schema names, which Pydantic omits for a value with a parser."""
    if isinstance(schema, dict) and schema.get("type") in ("integer", "string"):
        # JSON Schema has no bounds for a decimal in a string.
        prefix = "x-" if schema["type"] == "string" else ""
        for name in _BOUNDS.keys() & schema.keys():
            bound = schema.pop(name)
            schema[prefix + _BOUNDS[name]] = str(bound) if prefix else bound
    elif isinstance(schema, dict | list):
        for inner in schema.values() if isinstance(schema, dict) else schema:
            _name_bounds(inner)


def _is_model(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _operations(app: Flask) -> Iterator[tuple[Rule, Permission, Operation]]:
    for rule in sorted(app.url_map.iter_rules(), key=str):
        view = app.view_functions[rule.endpoint]
        if isinstance(view, View) and isinstance(view.handle, Operation):
            yield rule, view.permission, view.handle


def _parameters(rule: Rule, method: str, operation: Operation, defined: Json) -> Iterator[Json]:
    for converter, name in _ARGUMENT.findall(rule.rule):
        schema = _ARGUMENT_SCHEMAS.get(converter, {"type": "string"})
        yield {"name": name, "in": "path", "required": True, "schema": schema}
    for name, schema in defined.get("properties", {}).items():
        required = name in defined.get("required", ())
        yield {"name": name, "in": "query", "required": required, "schema": schema}
    if method != "get":
        once = {"type": "string", "description": "Any unique text. Sent again, it acts once."}
        yield {"name": idempotency.HEADER, "in": "header", "schema": once}


def _file(operation: Operation) -> Json:
    """Its own types and plain bytes, since generators of clients drop an answer of other types."""
    content = dict.fromkeys((BYTES, *operation.media_types), _BINARY)
    if "application/json" in content:
        content["application/json"] = {"schema": {"type": "object"}}
    return {"description": f"A file: {' or '.join(operation.media_types)}", "content": content}


def _responses(operation: Operation, schemas: Schemas) -> Json:
    result = operation.types["return"]
    problem = {PROBLEM_JSON: {"schema": schemas[ProblemDetails, "serialization"]}}
    if result is type(None):
        success: Json = {"204": {"description": "Done"}}
    elif result is XmlAnswer:
        success = {
            "200": {"description": "Accepted", "content": _XML},
            "409": {"description": "Too late, or not new", "content": _XML | problem},
            "422": {"description": "Rejected", "content": _XML | problem},
        }
    elif _is_model(result):
        content = {"application/json": {"schema": schemas[result, "serialization"]}}
        success = {str(operation.status): {"description": "Done", "content": content}}
    else:
        success = {
            "200": _file(operation),
            "302": {"description": "Where to fetch the file, without the token"},
        }
    return success | {
        "4XX": {"description": "Refused; nothing has changed", "content": problem},
        "5XX": {"description": "Send it again with its Idempotency-Key", "content": problem},
    }


def describe(app: Flask) -> Json:
    """The OpenAPI description. It is cached, since it takes a second and anyone may ask."""
    if "openapi" not in app.extensions:
        made = _description(app)
        for supplement in app.extensions["vardar"].parts(Supplement):
            supplement.add(made)
        app.extensions["openapi"] = made
    description: Json = app.extensions["openapi"]
    return description


def _description(app: Flask) -> Json:
    operations = list(_operations(app))
    models: dict[tuple[type[BaseModel], JsonSchemaMode], None] = {
        (model, "serialization" if name == "return" else "validation"): None
        for _rule, _right, operation in operations
        for name, model in operation.types.items()
        if _is_model(model)
    }
    schemas, everything = models_json_schema(
        [*models, (ProblemDetails, "serialization")],
        ref_template="#/components/schemas/{model}",
        schema_generator=_named_by_feature(model for model, _mode in models),
    )
    _name_bounds(everything)
    for name, schema in everything["$defs"].items():
        schema["title"] = name  # generators name a class by its title, and drop a second one
    paths: dict[str, Json] = {}
    for rule, permission, operation in operations:
        (method,) = {name.lower() for name in rule.methods or ()} - {"head", "options"}
        summary, _gap, description = (inspect.getdoc(operation.handler) or "").partition("\n")
        query = schemas.get((operation.types.get("query", BaseModel), "validation"))
        defined = everything["$defs"][query["$ref"].rpartition("/")[2]] if query else {}
        described = paths.setdefault(_ARGUMENT.sub(r"{\2}", rule.rule), {})[method] = {
            "operationId": rule.endpoint.removeprefix("api_").replace(".", "_"),
            "tags": [rule.endpoint.removeprefix("api_").partition(".")[0].replace("_", " ")],
            "summary": summary,
            "description": description.strip(),
            "x-roles": sorted(permission.roles),
            "security": [] if permission.public else [{"oauth": []}],
            "parameters": list(_parameters(rule, method, operation, defined)),
            "responses": _responses(operation, schemas),
        }
        if "xml" in operation.types:
            described["requestBody"] = {"required": True, "content": _XML}
        if body := operation.types.get("body"):
            content = {"application/json": {"schema": schemas[body, "validation"]}}
            needed = any(
                each.is_required() for each in operation.types["body"].model_fields.values()
            )
            described["requestBody"] = {"required": needed, "content": content}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Vardar", "version": version("vardar")},
        "paths": paths,
        "components": {"schemas": everything["$defs"], "securitySchemes": {"oauth": _OAUTH}},
    }
