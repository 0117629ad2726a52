"""The solver's plain values, to and from a JSON column."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

T = TypeVar("T")

_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def as_json(value: object) -> dict[str, Any]:
    return cast("dict[str, Any]", _adapter(type(value)).dump_python(value, mode="json"))


def from_json(kind: type[T], stored: dict[str, Any] | None) -> T | None:
    return cast(T, _adapter(kind).validate_python(stored)) if stored else None
