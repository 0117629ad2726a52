"""Answering a program from an application that holds only the routes it asks for."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, cast

from flask import Blueprint, Flask
from sqlalchemy.orm import configure_mappers
from werkzeug.exceptions import HTTPException
from werkzeug.routing import Map, Rule

from app.runtime.lazy.index import Route
from app.runtime.web import common
from app.runtime.web.templating import CONVERTERS

Assemble = Callable[[Iterable[Blueprint] | None], Flask]  # of these routes, or of all


class _Views(dict[str, Any]):
    """An error page's menu asks for the views of other features."""

    def __init__(self, own: dict[str, Any], whole: Callable[[], Flask]) -> None:
        super().__init__(own)
        self._whole = whole

    def __missing__(self, endpoint: str) -> Any:
        return self._whole().view_functions[endpoint]


class Dispatcher:
    """A WSGI application. Once the whole portal is loaded, it answers everything."""

    def __init__(self, assemble: Assemble, routes: Sequence[Route]) -> None:
        self._assemble, self._routes = assemble, routes
        self._narrow: dict[Blueprint, Flask] = {}

    @cached_property
    def whole(self) -> Flask:
        return self._assemble(None)

    def warm_up(self) -> None:
        """Load all that a first page or bid would wait for."""
        jinja = self.whole.jinja_env
        for template in jinja.list_templates(["html"]):
            jinja.get_template(template)
        self.whole.url_map.update()
        configure_mappers()

    def _address_elsewhere(self, _error: Exception, endpoint: str, values: dict[str, Any]) -> str:
        adapter = self.whole.url_map.bind("")
        own = {name: value for name, value in values.items() if not name.startswith("_")}
        anchor = f"#{values['_anchor']}" if values.get("_anchor") else ""
        return adapter.build(endpoint, own, values.get("_method")) + anchor

    def _with_only(self, blueprint: Blueprint) -> Flask:
        if blueprint not in self._narrow:
            app = self._narrow[blueprint] = self._assemble([blueprint])
            app.url_build_error_handlers.append(self._address_elsewhere)
            app.view_functions = _Views(app.view_functions, lambda: self.whole)
        return self._narrow[blueprint]

    def _blueprint_for(self, method: str, path: str) -> Blueprint | None:
        if method == "GET" and (path == "/healthz" or path.startswith("/static/")):
            return common.pages
        # Every rule that could match begins like the path, so these choose as all of them would.
        alike = [
            Rule(route.rule, methods=route.methods, endpoint=route.blueprint)
            for route in self._routes
            if path.startswith(route.rule.partition("<")[0])
        ]
        try:
            place, _arguments = Map(alike, converters=CONVERTERS).bind("").match(path, method)
        except HTTPException:
            return None
        return cast(Blueprint, place.load()) if place else None

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if "whole" not in vars(self) and (
            blueprint := self._blueprint_for(environ["REQUEST_METHOD"], environ["PATH_INFO"])
        ):
            return self._with_only(blueprint)(environ, start_response)
        return self.whole(environ, start_response)
