"""How the fields of an `Input` model look in a form, and how they are read back from one."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from flask import request
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from app.core.countries import country_names
from app.core.i18n import ENGLISH, Labelled, current_language, speaking, translate
from app.core.market_time import show_day, show_month, show_time
from app.formats.dates import within_years
from app.formats.numbers import has_two_readings, write_number
from app.runtime.files import Upload
from app.runtime.inputs import Widget

_JSON_DECIMAL = re.compile(r"-?\d+\.\d+", re.ASCII)
_JSON_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_WIDGETS: tuple[tuple[type, str], ...] = (
    (Upload, "file"),
    (BaseModel, "group"),
    (Labelled, "select"),
    (bool, "checkbox"),
    (datetime, "instant"),
    (date, "day"),
    (time, "time"),
    (int, "number"),
    (Decimal, "number"),
)


@dataclass(frozen=True)
class Shape:
    name: str
    info: FieldInfo
    widget: str
    type: Any  # of the value, or of a list's items

    @property
    def label(self) -> str:
        return translate(self.info.title or self.name)

    @property
    def hint(self) -> str:
        return translate(self.info.description) if self.info.description else ""

    @property
    def options(self) -> dict[str, str]:
        if self.widget == "country":
            return country_names(current_language())
        labelled = isinstance(self.type, type) and issubclass(self.type, Labelled)
        return {member.value: member.label for member in self.type} if labelled else {}


def _unwrap(annotation: Any, marks: list[object]) -> Any:
    if get_origin(annotation) is Annotated:
        marks.extend(annotation.__metadata__)
        return _unwrap(annotation.__origin__, marks)
    if get_origin(annotation) in (Union, UnionType):
        return _unwrap(next(a for a in get_args(annotation) if a is not NoneType), marks)
    return annotation


def _shape(name: str, info: FieldInfo) -> Shape:
    marks = list(info.metadata)
    base = _unwrap(info.annotation, marks)
    if get_origin(base) is list:
        item = _unwrap(get_args(base)[0], [])
        return Shape(name, info, "rows" if issubclass(item, BaseModel) else "checkboxes", item)
    by_type = (w for kind, w in _WIDGETS if isinstance(base, type) and issubclass(base, kind))
    marked = [mark.kind for mark in marks if isinstance(mark, Widget)]
    return Shape(name, info, marked[-1] if marked else next(by_type, "text"), base)


@cache
def shapes(model: type[BaseModel]) -> tuple[Shape, ...]:
    return tuple(_shape(name, info) for name, info in model.model_fields.items())


def _read_file(path: str) -> dict[str, object] | None:
    if ticket := request.form.get(f"{path}.ticket"):
        return {"name": request.form.get(f"{path}.name") or "file", "ticket": ticket}
    file = request.files.get(path)
    return {"name": file.filename, "content": file.read()} if file and file.filename else None


def _filled_rows(path: str) -> list[int]:
    numbered = re.compile(rf"{re.escape(path)}\.([0-9]{{1,6}})\.")
    cells = (numbered.match(name) for name, text in request.form.items() if text.strip())
    return sorted({int(found[1]) for found in cells if found})


def typed_row(path: str, row: int | None) -> int | None:
    """Where a problem's row stands in a grid that still has its empty rows."""
    filled = _filled_rows(path)
    return filled[row - 1] + 1 if row and row <= len(filled) else row


def _read_field(shape: Shape, path: str) -> object:
    match shape.widget:
        case "file":
            return _read_file(path)
        case "group":
            return read(shape.type, f"{path}.")
        case "rows":
            return [read(shape.type, f"{path}.{number}.") for number in _filled_rows(path)]
        case "checkboxes":
            return request.form.getlist(path)
        case "checkbox":
            return path in request.form
    text = request.form.get(path, "")
    return text if text.strip() else None


def read(model: type[BaseModel], prefix: str = "") -> dict[str, Any]:
    """What was typed, nested like the model. Empty fields and empty rows are left out."""
    values = {shape.name: _read_field(shape, prefix + shape.name) for shape in shapes(model)}
    return {name: value for name, value in values.items() if value is not None}


def _revived(text: str, widget: str) -> object:
    """Turn a date or decimal that was kept as JSON text back into its value."""
    if widget == "number" and _JSON_DECIMAL.fullmatch(text) and not has_two_readings(text):
        return Decimal(text)
    if widget in ("day", "month") and _JSON_DAY.fullmatch(text):
        with suppress(ValueError):
            return within_years(date.fromisoformat(text))
    return text


def as_typed(value: object, widget: str = "") -> str:
    """A value as a person would type it."""
    if isinstance(value, str):
        value = _revived(value, widget)
    if isinstance(value, datetime):
        return show_time(value, seconds=bool(value.second))
    if isinstance(value, date):
        return show_month(value) if widget == "month" else show_day(value)
    if isinstance(value, Decimal):
        return write_number(value)
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return "" if value is None else str(value)


def as_option(value: object, widget: str = "") -> str:
    """A value as the key of a choice, which is the same in every language."""
    if isinstance(value, Decimal | str):
        return str(value)
    with speaking(ENGLISH):
        return as_typed(value, widget)


def _in_a_line(pairs: list[tuple[str, object]]) -> str:
    (_label, first), *others = pairs
    return " · ".join([str(first), *(f"{label}: {value}" for label, value in others if value)])


def facts(model: type[BaseModel], values: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    """A model's values with their labels, to be read rather than edited."""
    for shape in shapes(model):
        value: Any = values.get(shape.name)
        if shape.widget == "group":
            yield from facts(shape.type, value or {})
        elif shape.widget == "rows":
            rows = (facts(shape.type, row) for row in value or ())
            yield shape.label, "\n".join(_in_a_line(list(row)) for row in rows)
        elif shape.widget == "checkboxes":
            yield shape.label, ", ".join(shape.options.get(item, item) for item in value or ())
        elif shape.widget == "checkbox":
            yield shape.label, bool(value)
        else:
            yield shape.label, shape.options.get(value) or as_typed(value, shape.widget)
