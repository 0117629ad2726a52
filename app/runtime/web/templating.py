"""What templates and addresses can use."""

from datetime import date
from decimal import Decimal

from flask import Flask
from jinja2 import StrictUndefined
from markupsafe import Markup
from werkzeug.routing import BaseConverter, IntegerConverter, ValidationError

from app.core.exact import show_number
from app.core.i18n import LANGUAGES, Labelled, current_language, fill, translate, translate_counted
from app.core.market_time import show_day, show_month, show_time, show_weekday
from app.formats.dates import within_years
from app.runtime import secrecy
from app.runtime.web.citations import rule_anchor, rule_url, split_citation
from app.runtime.web.language import address_to_return_to
from app.runtime.web.navigation import may_open
from app.runtime.web.tables import Action, deadline


class DateConverter(BaseConverter):
    regex = r"\d{4}-\d\d-\d\d"

    def to_python(self, value: str) -> date:
        try:
            return within_years(date.fromisoformat(value))
        except ValueError:
            raise ValidationError from None


class SmallIntegerConverter(IntegerConverter):
    regex = r"\d{1,9}"  # a larger number would make the database fail instead of finding nothing


CONVERTERS = {"date": DateConverter, "int": SmallIntegerConverter}


def _kind(value: object) -> str:
    if value is None or value == "":
        return "nothing"
    if isinstance(value, Labelled):
        return "labelled"
    return "number" if type(value) in (int, Decimal) else type(value).__name__


def _gettext(message: str, /, **values: object) -> str:
    return _pgettext("", message, **values)


def _pgettext(context: str, message: str, /, **values: object) -> str:
    return fill(Markup(translate(message, context)), values)  # noqa: S704 - values are escaped


def _ngettext(one: str, many: str, count: int, /, **values: object) -> str:
    text = Markup(translate_counted(one, many, count))  # noqa: S704
    return fill(text, {"count": count} | values)


def install(app: Flask) -> None:
    app.url_map.converters.update(CONVERTERS)
    jinja = app.jinja_env
    jinja.undefined = StrictUndefined
    jinja.trim_blocks = jinja.lstrip_blocks = True
    jinja.filters.update(day=show_day, month=show_month, weekday=show_weekday)
    jinja.filters.update(number=show_number, time=show_time, kind=_kind, translate=translate)
    jinja.filters.update(rule_anchor=rule_anchor, rule_url=rule_url, split_citation=split_citation)
    jinja.globals.update(_=_gettext, pgettext=_pgettext, ngettext=_ngettext, LANGUAGES=LANGUAGES)
    jinja.globals.update(language=current_language, address_to_return_to=address_to_return_to)
    jinja.globals.update(Action=Action, deadline=deadline, may_open=may_open)
    jinja.globals.update(new_form_ticket=secrecy.new_token)
