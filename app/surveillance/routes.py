"""Routes whose refusals are archived for surveillance alone, and the public form's limit."""

from typing import TypeVar

from flask import request

from app.core.i18n import _
from app.core.refusal import TooLarge
from app.runtime.web.routing import Routes
from app.surveillance.confidential_notices import KEEPER

MAX_PUBLIC_BYTES = 150_000  # the longest text, even if every character is escaped

AnyRoutes = TypeVar("AnyRoutes", bound=Routes)


def discreet(kind: type[AnyRoutes], name: str) -> AnyRoutes:
    return kind(f"surveillance_{name}", "/surveillance", KEEPER)


def _refuse_large(_endpoint: str | None, _values: object) -> None:
    request.max_content_length = MAX_PUBLIC_BYTES  # for a body that does not state its length
    if (request.content_length or 0) > MAX_PUBLIC_BYTES:
        raise TooLarge(_("This is too long. A report has at most 10,000 characters."))


def for_the_public(kind: type[AnyRoutes]) -> AnyRoutes:
    routes = discreet(kind, "public")
    routes.url_value_preprocessor(_refuse_large)  # it runs before anything reads the body
    return routes
