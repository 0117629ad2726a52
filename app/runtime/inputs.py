"""What people and programs send. One model describes both a page's form and the API's body.

A field's `title` is its label and its `description` its hint; mark both with `N_`.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
)

from app.core.eic import parse_eic
from app.core.exact import decimals_of
from app.core.i18n import ENGLISH, N_, _, current_language
from app.core.refusal import Problem, refuse_any
from app.core.stored_texts import StoredText
from app.formats import dates, numbers

M = TypeVar("M", bound=BaseModel)

MAX_WHOLE = 1_000_000_000  # fits any database's integer
MAX_ADDRESS_LINES, MAX_ADDRESS_LENGTH = 8, 500

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_OFFSET = re.compile(r":\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)


class Input(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


@dataclass(frozen=True)
class Widget:
    """How a form shows a field whose type does not tell."""

    kind: str


def _paragraphs(text: str) -> str:
    text = text.replace("\r\n", "\n")
    if _CONTROL.search(text):
        raise ValueError(_("The text holds control characters. Type it again."))
    return text


def _line(text: str) -> str:
    return _paragraphs(" ".join(text.split()))


def _postal_address(text: str, info: ValidationInfo) -> str:
    """Bound an address as it is sent. One that is read back from storage may be longer."""
    if info.context and (len(text) > MAX_ADDRESS_LENGTH or text.count("\n") >= MAX_ADDRESS_LINES):
        message = _(
            "An address has at most %(lines)s lines and %(length)s characters.",
            lines=MAX_ADDRESS_LINES,
            length=MAX_ADDRESS_LENGTH,
        )
        raise ValueError(message)
    return text


def _keeping_stored(value: object, check: ValidatorFunctionWrapHandler) -> object:
    """Keep a text that the portal worded translatable, which Pydantic would make plain."""
    return value if isinstance(value, StoredText) else check(value)


def _email(text: str) -> str:
    from email_validator import EmailNotValidError, validate_email

    try:
        address = validate_email(text, check_deliverability=False, allow_smtputf8=False)
    except EmailNotValidError:
        raise ValueError(_("Enter an e-mail address like name@example.com.")) from None
    return (address.ascii_email or address.normalized).lower()


def _number(value: object) -> Decimal:
    if isinstance(value, str):
        return numbers.parse_number(value)
    if type(value) is int and abs(value) <= MAX_WHOLE:
        return Decimal(value)
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        return numbers.within_digits(Decimal(value))
    raise ValueError(_("Enter a number."))


def _as_json_means_it(value: object, info: ValidationInfo) -> object:
    """A program's "80.001" has three decimals. Only a person could mean eighty thousand by it."""
    is_plain = info.context == "json" and re.fullmatch(r"-?[0-9]{1,9}\.[0-9]{3}", str(value))
    return Decimal(str(value)) if is_plain else value


def _whole(value: object) -> int:
    whole = numbers.as_whole(_number(value))
    if abs(whole) > MAX_WHOLE:
        raise ValueError(_("The number is too large."))
    return whole


def _amount(value: Decimal) -> Decimal:
    if decimals_of(value) > 2:
        raise ValueError(_("An amount has at most two decimals."))
    return value


def _day(value: object) -> date:
    return dates.parse_date(str(value))


def _month(value: object) -> date:
    return dates.parse_month(str(value))


def _instant(value: object, info: ValidationInfo) -> datetime:
    if info.context == "json" and not _OFFSET.search(str(value)):
        raise ValueError(_("Give the time with its offset, like 2027-03-31T13:00:00+02:00."))
    return dates.parse_instant(str(value))


def _time_of_day(value: object) -> time:
    if found := re.fullmatch(r"([01]?\d|2[0-3])[:.]([0-5]\d)(:00)?", str(value).strip()):
        return time(int(found[1]), int(found[2]))
    raise ValueError(_("Write a time of day like 13:00."))


def _text(limit: int) -> StringConstraints:
    return StringConstraints(strip_whitespace=True, min_length=1, max_length=limit)


_DECIMAL_TEXT = WithJsonSchema(
    {"type": "string", "pattern": r"^-?\d+(\.\d+)?$", "examples": ["2.5"]}
)

Line = Annotated[str, _text(300), AfterValidator(_line)]
Paragraphs = Annotated[
    str,
    _text(10_000),
    AfterValidator(_paragraphs),
    WrapValidator(_keeping_stored),
    Widget("textarea"),
]
PostalAddress = Annotated[Paragraphs, AfterValidator(_postal_address)]
Pasted = Annotated[str, StringConstraints(max_length=1_000_000), Widget("textarea")]
Email = Annotated[str, _text(254), AfterValidator(_email), Widget("email")]
Eic = Annotated[str, _text(40), AfterValidator(parse_eic)]
Secret = Annotated[str, StringConstraints(min_length=1, max_length=200), Widget("password")]
Whole = Annotated[int, BeforeValidator(_whole)]
Year = Annotated[Whole, Field(ge=dates.FIRST_YEAR, le=dates.LAST_YEAR)]
Number = Annotated[Decimal, BeforeValidator(_number), _DECIMAL_TEXT]
Exact = Annotated[Number, BeforeValidator(_as_json_means_it)]
Amount = Annotated[Number, AfterValidator(_amount)]
Day = Annotated[date, BeforeValidator(_day)]
Month = Annotated[date, BeforeValidator(_month), Widget("month")]
Instant = Annotated[datetime, BeforeValidator(_instant)]
TimeOfDay = Annotated[time, BeforeValidator(_time_of_day)]


class YearFilter(Input):
    year: Year | None = Field(default=None, title=N_("Year"))


class Reason(Input):
    reason: Paragraphs = Field(title=N_("Reason"))


_REQUIRED = N_("Fill this in.")
_MESSAGES = {
    "missing": _REQUIRED,
    "string_too_short": _REQUIRED,
    "string_too_long": N_("Use at most %(max_length)s characters."),
    "too_short": N_("Give at least %(min_length)s."),
    "too_long": N_("Give at most %(max_length)s."),
    "greater_than": N_("Enter more than %(gt)s."),
    "greater_than_equal": N_("Enter %(ge)s or more."),
    "less_than": N_("Enter less than %(lt)s."),
    "less_than_equal": N_("Enter %(le)s or less."),
    "enum": N_("Choose one of: %(expected)s."),
    "literal_error": N_("Choose one of: %(expected)s."),
    "extra_forbidden": N_("There is no such field."),
    "model_type": N_("Send a JSON object."),
    "dict_type": N_("Send a JSON object."),
}


def _problems(error: ValidationError) -> Iterator[Problem]:
    for entry in error.errors(include_url=False, include_input=False):
        context: Mapping[str, Any] = entry.get("ctx", {})
        if entry["type"] == "value_error":
            message = str(context["error"])
        elif entry["type"] in _MESSAGES:
            message = _(_MESSAGES[entry["type"]], **context)
        else:
            # A form sends only text, so what Pydantic alone words is read by programmers.
            english = current_language() == ENGLISH
            message = entry["msg"] + "." if english else _("This value cannot be used here.")
        field = ".".join(map(str, entry["loc"])) or None
        match entry["loc"]:
            case (*_list, int(place), str(column)):
                yield Problem(message, field=field, row=place + 1, column=column)
            case _:
                yield Problem(message, field=field)


def parse(model: type[M], values: object, *, json: bool = False, new: bool = False) -> M:
    """Check values against a model, and refuse them with every field that is wrong.

    `new` says that they were just sent, so that limits hold which stored values are spared.
    `json` says so too, and that they are an API's body.
    """
    try:
        return model.model_validate(values, context="json" if json else new)
    except ValidationError as error:
        refuse_any(_problems(error))
        raise
