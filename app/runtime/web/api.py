"""Routes for programs. A handler's annotations say what it takes and gives.

Its parameter `body` is the JSON body and `query` the query string, each an `Input`. It returns an
`Output`, a `PdfFile` or the like, or None. A parameter `xml` is the body as it came, and is
answered by an `XmlAnswer`. The same annotations make the OpenAPI description.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Generic, Self, TypeVar, get_args, get_type_hints

from flask import Response, make_response, request
from pydantic import BaseModel, ConfigDict, PlainSerializer, WithJsonSchema

from app.core.i18n import _
from app.core.market_time import local
from app.core.refusal import Refusal, TooLarge
from app.formats import json_shape
from app.runtime.access import Organisation, Permission
from app.runtime.files import Download, StoredFile
from app.runtime.inputs import parse
from app.runtime.listing import Listing, Paging
from app.runtime.media_types import MediaTypes
from app.runtime.transaction import Transaction
from app.runtime.web import idempotency
from app.runtime.web.routing import Handler, Reply, Routes, Urgency, View, send_file

PREFIX = "/api/v1"
MAX_VALUES = 250_000  # the largest set of mFRR bids has 180,000
MAX_DEPTH = 20

T = TypeVar("T")
Item = TypeVar("Item", bound=BaseModel)

Time = Annotated[
    datetime,
    PlainSerializer(lambda instant: local(instant).isoformat()),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class Output(BaseModel):
    model_config = ConfigDict(from_attributes=True, defer_build=True)

    @classmethod
    def of(cls, source: object, /, **more: object) -> Self:
        """Take each field from `more` or else from the attribute of the same name."""
        names = (name for name in cls.model_fields if name not in more and hasattr(source, name))
        return cls.model_validate({name: getattr(source, name) for name in names} | more)


class ProblemOut(Output):
    message: str
    rule: str | None
    field: str | None
    file: str | None
    row: int | None
    column: str | None


class Items(Output, Generic[Item]):
    items: list[Item]
    next_cursor: str | None = None


@dataclass(frozen=True)
class XmlAnswer:
    """A standard's own answer, which may say no. Whatever its status, the transaction commits."""

    content: bytes
    status: int


def paged(
    tx: Transaction, listing: Listing[T], paging: Paging, output: Callable[[T], Item]
) -> Items[Item]:
    found = listing.slice(tx, paging.limit, paging.cursor, paging.search)
    return Items(items=[output(item) for item in found.items], next_cursor=found.next_cursor)


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


def _no_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("an object names a field twice")
    return members


def json_body() -> object:
    try:
        text = json_shape.as_text(request.get_data() or b"{}")
        if json_shape.has_too_many(text, MAX_VALUES):
            raise TooLarge(_("A body has at most %(limit)s values.", limit=MAX_VALUES))
        if json_shape.is_too_deep(text, MAX_DEPTH):
            raise Refusal(_("The body is nested more than %(limit)s deep.", limit=MAX_DEPTH))
        return json.loads(
            text, parse_float=Decimal, parse_constant=_no_constant, object_pairs_hook=_no_repeats
        )
    except (ValueError, ArithmeticError) as error:
        raise Refusal(_("The body is not JSON: %(cause)s.", cause=error)) from None


@dataclass(frozen=True)
class Operation:
    handler: Callable[..., Any]
    status: int

    @cached_property
    def types(self) -> dict[str, Any]:
        return get_type_hints(self.handler)

    @property
    def media_types(self) -> tuple[str, ...]:
        """Of the file that it gives. See `runtime/media_types.py`."""
        marks = get_args(get_type_hints(self.handler, include_extras=True)["return"])
        return next((mark.names for mark in marks if isinstance(mark, MediaTypes)), ("*/*",))

    def __call__(self, tx: Transaction, **arguments: object) -> Reply:
        return idempotency.once(tx, lambda: make_response(self._answer(tx, arguments)))

    def _answer(self, tx: Transaction, arguments: dict[str, object]) -> Reply:
        if "query" in self.types:
            arguments["query"] = parse(self.types["query"], request.args.to_dict(), json=True)
        if "body" in self.types:
            arguments["body"] = parse(self.types["body"], json_body(), json=True)
        if "xml" in self.types:
            arguments["xml"] = request.get_data()
        result = self.handler(tx, **arguments)
        if isinstance(result, XmlAnswer):
            return Response(result.content, result.status, mimetype="application/xml")
        if result is None:
            return Response(status=204)
        if isinstance(result, Download | StoredFile):
            return send_file(tx, result)
        return Response(result.model_dump_json(), self.status, mimetype="application/json")


class Api(Routes):
    def __init__(self, name: str, prefix: str = "", keeper: Organisation | None = None) -> None:
        super().__init__(f"api_{name}", PREFIX + prefix, keeper)

    def on(
        self,
        method: str,
        path: str,
        permission: Permission,
        status: int = 200,
        urgent: Urgency | None = None,
    ) -> Callable[[Handler], Handler]:
        """Add a route. The first line of the handler's docstring is its summary in OpenAPI."""

        def register(handler: Handler) -> Handler:
            view = View(Operation(handler, status), permission, for_programs=True, urgent=urgent)
            self.add_url_rule(path, handler.__name__, view, methods=[method])
            return handler

        return register
