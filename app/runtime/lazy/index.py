"""Where each part, table and route for programs is defined."""

import json
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, Self

from flask import Flask
from sqlmodel.main import default_registry

from app.runtime.web.api import PREFIX
from app.runtime.web.routing import View

# Whatever else is asked for may show the menu or list the routes, and so needs every feature.
_SELF_CONTAINED = ("/api/", "/oauth/")
_DESCRIPTION = f"{PREFIX}/openapi.json"


class Place(NamedTuple):
    module: str
    name: str
    position: int | None = None  # for a part that has no name but stands in a `PARTS`

    def load(self) -> object:
        found = getattr(import_module(self.module), self.name)
        return found if self.position is None else found[self.position]


class Route(NamedTuple):
    rule: str
    methods: list[str]
    blueprint: Place | None  # None if it needs every feature


def name_of(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


@dataclass(frozen=True)
class Index:
    parts: dict[str, list[Place]]  # by kind, in the features' order
    tables: dict[str, str]  # each one's module
    routes: list[Route]

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    @classmethod
    def read(cls, path: Path) -> Self:
        stored = json.loads(path.read_text())
        return cls(
            {kind: [Place(*each) for each in places] for kind, places in stored["parts"].items()},
            stored["tables"],
            [Route(rule, methods, at and Place(*at)) for rule, methods, at in stored["routes"]],
        )


def _places() -> dict[int, Place]:
    """By the identity of each object. A module is listed once loaded, so before its importers."""
    places: dict[int, Place] = {}
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("app."):
            for name, value in vars(module).items():
                places.setdefault(id(value), Place(module_name, name))
            for position, part in enumerate(vars(module).get("PARTS", ())):
                places.setdefault(id(part), Place(module_name, "PARTS", position))
    return places


def build(whole: Flask, all_parts: Sequence[object]) -> Index:
    places = _places()
    parts: dict[str, list[Place]] = {}
    for part in all_parts:
        for kind in type(part).__mro__:
            parts.setdefault(name_of(kind), []).append(places[id(part)])
    routes = []
    for rule in whole.url_map.iter_rules():
        if rule.rule.startswith(_SELF_CONTAINED):
            view = whole.view_functions[rule.endpoint]
            alone = isinstance(view, View) and view.for_programs and rule.rule != _DESCRIPTION
            blueprint = whole.blueprints[rule.endpoint.partition(".")[0]]
            place = places[id(blueprint)] if alone else None
            routes.append(Route(rule.rule, sorted(rule.methods or ()), place))
    tables = {
        each.class_.__tablename__: each.class_.__module__ for each in default_registry.mappers
    }
    return Index(parts, tables, routes)
