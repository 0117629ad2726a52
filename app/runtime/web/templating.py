"""What templates and addresses can use."""

from datetime import date
from decimal import Decimal

from flask import Flask
from jinja2 import StrictUndefined
from werkzeug.routing import BaseConverter, IntegerConverter, ValidationError

from app.core.exact import show_number
from app.core.i18n import Labelled, current_language, translate
from app.core.market_time import show_time
from app.formats.dates import within_years
from app.runtime.web.navigation import may_open
from app.runtime.web.tables import Action


class DateConverter(BaseConverter):
    regex = r"\d{4}-\d\d-\d\d"

    def to_python(self, value: str) -> date:
        try:
            return within_years(date.fromisoformat(value))
        except ValueError:
            raise ValidationError from None


class SmallIntegerConverter(IntegerConverter):
    regex = r"\d{1,9}"  # a larger number would make the database fail instead of finding nothing


def _kind(value: object) -> str:
    if value is None or value == "":
        return "nothing"
    if isinstance(value, Labelled):
        return "labelled"
    return "number" if type(value) in (int, Decimal) else type(value).__name__


def _plural(one: str, many: str, count: int) -> str:
    return translate(one if count == 1 else many)


def install(app: Flask) -> None:
    app.url_map.converters.update(date=DateConverter, int=SmallIntegerConverter)
    jinja = app.jinja_env
    jinja.undefined = StrictUndefined
    jinja.trim_blocks = jinja.lstrip_blocks = True
    jinja.add_extension("jinja2.ext.i18n")
    jinja.install_gettext_callables(translate, _plural, newstyle=True)  # type: ignore[attr-defined]
    jinja.filters.update(number=show_number, time=show_time, kind=_kind, translate=translate)
    jinja.globals.update(language=current_language, Action=Action, may_open=may_open)
