"""Reading the files, which may hold anything, and opening what is signed in them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from pydantic import ValidationError

from app.core.i18n import _
from app.core.refusal import Problem, Refusal, quoted
from app.formats import signed_json
from app.formats.signed_json import Keys, NotGenuine, Unreadable
from app.proofs.statements import Json, Shape, Statement
from app.proofs.verifier.report import Fails

S = TypeVar("S", bound=Shape)
Signed = TypeVar("Signed", bound=Statement)

# What a market's own code raises when it is given values of another shape than its own.
MISSHAPEN = (LookupError, TypeError, ValueError, ArithmeticError, AttributeError)


class Source(NamedTuple):
    name: str
    content: bytes
    field: str | None = None  # of the form that brought it
    max_values: int = signed_json.MAX_VALUES


@contextmanager
def reading(source: Source) -> Iterator[None]:
    try:
        yield
    except (Unreadable, RecursionError) as error:
        # What was only just shallow enough to read can be too deep to digest.
        cause = error if isinstance(error, Unreadable) else _("is nested too deeply")
        message = _("The file %(cause)s.", cause=cause)
        raise Refusal(Problem(message, field=source.field, file=source.name)) from None


def shaped(shape: type[S], value: Json) -> S:
    try:
        return shape.model_validate(value)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        if not place:
            cause = _("no JSON object")
        elif first["type"] == "missing":
            cause = _("%(field)s is missing", field=quoted(place))
        else:
            cause = _("%(field)s has no place here, or a wrong value", field=quoted(place))
        raise Unreadable(_("does not have the expected form (%(cause)s)", cause=cause)) from None


def open_statement(shape: type[Signed], title: str, token: str, keys: Keys) -> Signed:
    try:
        return shaped(shape, signed_json.open_signed(token, shape.kind, keys))
    except NotGenuine as cause:
        raise Fails(f"{title} {cause}.") from None


def read_keys(source: Source) -> Keys:
    with reading(source):
        return signed_json.read_keys(signed_json.read_json(source.content))
