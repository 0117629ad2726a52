"""Rows of days, hours, MW and price, from a form, a program or a table; and the bids they mean."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, partial
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import BeforeValidator, Field, WithJsonSchema

from app.balancing.engine import checks
from app.balancing.engine.bids import Bid
from app.balancing.engine.hours import Hours
from app.balancing.engine.patterns import Calendar, parse_direction, worded
from app.balancing.registration.providers import Provider
from app.core.exact import to_cents
from app.core.i18n import N_, _
from app.core.market_time import day_of
from app.core.refusal import Problem, Refusal, refuse_any
from app.formats.bid_lists import MW, PERIOD, PRICE
from app.formats.table_reader import Column, read_table
from app.runtime.inputs import Input, Line, Number, Whole

MAX_BIDS = 30_000  # hourly ones in a set: 20 in each hour and direction of a month
MAX_EDITED_ROWS = 200
MAX_PATTERNS = 2_000  # different ones in a set

T = TypeVar("T")

# A program may well send the hour 9 as a number.
Words = Annotated[Line, BeforeValidator(lambda given: str(given) if type(given) is int else given)]
# Any number gets through, so that a fraction is refused by the rule that forbids it.
Mw = Annotated[Number, WithJsonSchema({"type": "integer"})]


class NeedRow(Input):
    days: Words | None = Field(default=None, title=N_("Days"))
    hours: Words = Field(title=N_("Hours"))
    direction: Line = Field(title=N_("Direction"))
    mw: Mw = Field(title=N_("MW"))


class BidRow(Input):
    period: Whole | None = Field(
        default=None,
        title=N_("Period"),
        description=N_("One hour of the auction, from 1. It stands in for days and hours."),
    )
    days: Words | None = Field(default=None, title=N_("Days"))
    hours: Words | None = Field(default=None, title=N_("Hours"))
    unit: Words | None = Field(default=None, title=N_("Unit"))
    direction: Line = Field(title=N_("Direction"))
    mw: Mw = Field(title=N_("MW"))
    price: Number = Field(title=N_("Price, EUR"))


class Replacing(Input):
    based_on: Whole | None = Field(
        default=None,
        description=N_("Refuse unless this is the standing set's version; 0 for no set."),
    )


class BidRows(Replacing):
    bids: list[BidRow] = Field(max_length=MAX_BIDS, title=N_("Bids"))


class Row(NamedTuple):
    direction: str
    mw: Decimal
    price: Decimal = Decimal(0)
    period: int | None = None
    days: str | None = None
    hours: str | None = None
    unit: str | None = None


# From a row's place, its column, the message and the rule.
Locate = Callable[[int, str, str, str | None], Problem]


def _in_list(field: str, place: int, column: str, message: str, rule: str | None) -> Problem:
    return Problem(message, rule, f"{field}.{place}.{column}", row=place + 1, column=column)


_IN_BIDS = partial(_in_list, "bids")


@dataclass(frozen=True)
class Sheet:
    """Rows, and how to name a place among them in the sender's own terms."""

    rows: Sequence[Row]
    locate: Locate = _IN_BIDS


def sheet_of(rows: Iterable[Input], field: str = "bids") -> Sheet:
    return Sheet([Row(**dict(row)) for row in rows], partial(_in_list, field))


def read_sheet(source: bytes | str, name: str, *, of_energy: bool) -> Sheet:
    columns = [
        replace(PERIOD, aliases=(*PERIOD.aliases, "isp")),
        Column("days", ("day", "date", "денови", "ден", "датум"), required=False),
        Column("hours", ("hour", "product", "часови", "час"), required=False),
        Column("unit", ("balancing unit", "единица"), required=False),
        Column("direction", ("насока", "правец")),
        MW,
        replace(PRICE, aliases=(*PRICE.aliases, "price EUR", "price EUR/MW", "EUR/MW", "цена EUR")),
    ]
    table = read_table(source, name, columns, max_rows=MAX_BIDS + 100)
    if not table:
        raise Refusal(Problem(_("There are no bids below the header."), file=name))
    if "period" not in table and "hours" not in table:
        raise Refusal(Problem(_("The header row lacks: %(columns)s.", columns="hours"), file=name))
    nothing = [None] * len(table)
    periods: Sequence[int | None] = nothing
    hours: Sequence[str | None] = nothing
    if "hours" in table:
        hours = table.texts("hours")
    elif "days" in table:
        hours = table.texts("period")  # beside a date, it counts that day's hours
    else:
        periods = table.wholes("period")
    rows = map(
        Row,
        table.texts("direction"),
        table.decimals("mw"),
        table.decimals("price"),
        periods,
        table.texts("days") if "days" in table else nothing,
        hours,
        table.texts("unit", "") if of_energy else nothing,
    )
    return Sheet(list(rows), table.problem)


@dataclass(frozen=True)
class Expanded:
    bids: list[Bid]
    places: list[int]  # of each bid's row


class _Wrong(Exception):
    """Holds a column, a message and a rule."""


def _in(column: str, rule: str | None, parse: Callable[..., T], *given: Any) -> T:
    try:
        return parse(*given)
    except ValueError as error:
        raise _Wrong(column, str(error), rule) from None


class _Reader:
    def __init__(self, calendar: Calendar, provider: Provider | None) -> None:
        self._hours, self._provider = calendar.hours, provider
        days = cache(lambda text: tuple(calendar.days(text)))
        self._days, self._periods = days, cache(calendar.periods)

    def _periods_of(self, row: Row) -> Sequence[int]:
        if row.period is None and row.hours:
            days = _in("days", None, self._days, row.days or "all")
            periods = _in("hours", None, self._periods, days, row.hours)
            if self._periods.cache_info().currsize > MAX_PATTERNS:
                message = _("A set has at most %(most)s different patterns.", most=MAX_PATTERNS)
                raise _Wrong("hours", message, None)
            return periods
        if row.period is None:
            raise _Wrong("hours", _("Name the hours, such as all, peak or 9-12."), None)
        if row.days or row.hours:
            raise _Wrong("period", _("Give either a period, or days and hours."), None)
        if row.period not in self._hours.periods:
            count = len(self._hours.periods)
            raise _Wrong(
                "period", _("The hours are numbered from 1 to %(count)s.", count=count), None
            )
        return [row.period]

    def bids(self, row: Row) -> list[Bid]:
        periods, unit = self._periods_of(row), ""
        if self._provider:
            unit = _in("unit", "FRR 13/bid", self._provider.unit, row.unit or "").eic
        elif row.unit:
            raise _Wrong("unit", _("Capacity is bid as a portfolio, without a unit."), "FRR 12/bid")
        direction = _in("direction", None, parse_direction, row.direction)
        if message := checks.wrong_mw(row.mw):
            raise _Wrong("mw", message, "FRR 13/bid" if unit else "FRR 9/product")
        if message := (checks.wrong_price if unit else checks.wrong_capacity_price)(row.price):
            raise _Wrong("price", message, "FRR 13/bid" if unit else "FRR 12/bid")
        mw, cents = int(row.mw), to_cents(row.price)
        return [Bid(period, direction, mw, cents, unit) for period in periods]


def expand(sheet: Sheet, calendar: Calendar, units_of: Provider | None = None) -> Expanded:
    """Each row becomes a bid in each of its hours. Energy bids name units; others do not."""
    reader, expanded = _Reader(calendar, units_of), Expanded([], [])

    def problems() -> Iterator[Problem]:
        for place, row in enumerate(sheet.rows):
            try:
                bids = reader.bids(row)
            except _Wrong as wrong:
                yield sheet.locate(place, *wrong.args)
                continue
            expanded.bids.extend(bids)
            expanded.places.extend([place] * len(bids))
            if len(expanded.bids) > MAX_BIDS:
                message = _("A set has at most %(most)s hourly bids.", most=MAX_BIDS)
                yield sheet.locate(place, "hours", message, None)
                return

    refuse_any(problems())
    return expanded


def to_edit(sheet: Sheet, hours: Hours, provider: Provider) -> list[dict[str, str]]:
    """A valid sheet's rows as a grid takes them, unless they are too many for one."""

    def typed(row: Row) -> dict[str, str]:
        if row.period is not None:
            day = day_of(hours.start_of(row.period))
            number = hours.days[day].index(row.period) + 1
            row = row._replace(period=None, days=str(day), hours=str(number))
        if row.unit:
            row = row._replace(unit=provider.unit(row.unit).eic)
        return {
            name: str(value) for name, value in row._asdict().items() if value not in (None, "")
        }

    return list(map(typed, sheet.rows)) if len(sheet.rows) <= MAX_EDITED_ROWS else []


def for_reader(
    rows: Iterable[Mapping[str, Any]], unit_names: Mapping[str, str]
) -> list[dict[str, Any]]:
    """Kept rows in the reader's language, and with the names that their units have today."""

    def shown(column: str, value: Any) -> Any:
        if column == "unit":
            return unit_names.get(value, value)
        return worded(value) if value and column in ("days", "hours", "direction") else value

    return [{column: shown(column, value) for column, value in row.items()} for row in rows]
