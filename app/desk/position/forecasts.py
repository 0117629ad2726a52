"""A desk's forecast of a day: read from a paste, kept, and found again."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator, Field
from sqlmodel import col, select

from app.core import intervals
from app.core.exact import decimals_of, to_units
from app.core.i18n import N_, _
from app.core.intervals import LENGTHS, Interval, intervals_of
from app.core.refusal import Problem, Refusal, refuse_any
from app.desk.position.models import Forecast
from app.exchange.membership import portfolio_access, portfolios
from app.exchange.permissions import TRADE
from app.formats import numbers
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.runtime.inputs import Exact, Input
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MAX_MW = 100_000
MAX_LINES = 500
_STRAY_LINES = 2  # that copying may leave empty around a paste

_COLUMNS = (
    Column("interval", ("period", "hour", "time", "интервал", "час"), required=False),
    Column("forecast", ("mw", "прогноза"), unit="MW"),
)


def _power(mw: Decimal) -> Decimal:
    if abs(mw) > MAX_MW or decimals_of(mw) > 3:
        message = _("A forecast is at most %(limit)s MW, with up to three decimals.", limit=MAX_MW)
        raise ValueError(message)
    return mw


class Scope(Input):
    portfolio_id: UUID | None = Field(
        default=None, title=N_("Portfolio"), description=N_("Without one, the whole company.")
    )


class NewForecast(Scope):
    mw: list[Annotated[Exact, AfterValidator(_power)]] = Field(
        max_length=100,
        description=N_("Output less consumption in each hour, half-hour or quarter-hour."),
    )


def _intervals_for(day: date, count: int) -> Sequence[Interval]:
    by_count = {len(each): each for each in (intervals_of(day, n) for n in reversed(LENGTHS))}
    if count not in by_count:
        message = _(
            "A forecast covers the whole day. This day needs %(counts)s values, not %(count)s.",
            counts=" / ".join(map(str, by_count)),
            count=count,
        )
        raise Refusal(message, field="mw")
    return by_count[count]


def _require_filled(text: str) -> None:
    """Without its empty nights, a solar plant's 96 quarter-hours could pass for 48 half-hours."""
    empty = [row for row, line in enumerate(text.splitlines(), 1) if not line.strip()]
    if len(empty) > _STRAY_LINES:
        raise Refusal(Problem(_("The row is empty. Write 0 for no output."), row=empty[0]))


def _table(text: str) -> Table:
    """Read a paste with or without headings. Added headings do not shift its row numbers."""
    first = text.strip().partition("\n")[0]
    if first == text.strip():  # one row of a spreadsheet
        text, first = text.replace("\t", "\n"), first.partition("\t")[0]
    _require_filled(text)
    if re.search(r"[^\W\d_]{2}", first):
        # A tab after a lone heading keeps decimal commas from being taken for delimiters.
        headings = first if re.search("[\t;,]", first) else f"{first.strip()}\t"
        return read_table(text.replace(first, headings, 1), "", _COLUMNS, max_rows=MAX_LINES)
    delimiter = next((each for each in "\t;" if each in first), None)
    headings = f"interval{delimiter}forecast" if delimiter else "forecast\t"
    try:
        table = read_table(f"{headings}\n{text}", "", _COLUMNS, max_rows=MAX_LINES)
    except Refusal as refusal:
        refusal.problems = [replace(p, row=p.row and p.row - 1) for p in refusal.problems]
        raise
    return replace(table, row_numbers=[number - 1 for number in table.row_numbers])


def _repeats(table: Table, named: Sequence[Interval]) -> Iterator[Problem]:
    for index, interval in enumerate(named):
        if named.index(interval) < index:
            yield table.problem(index, "interval", _("An earlier row has this interval."))


def read(text: str, day: date) -> list[Decimal]:
    """The MW of a paste in the day's order. Its number of rows says how long an interval is."""
    table = _table(text)
    of_day, mark = _intervals_for(day, len(table)), table.decimal_mark("forecast")
    values = table.values("forecast", lambda cell: _power(numbers.parse_number(cell, mark)))
    if "interval" not in table:
        return values
    named = table.values("interval", lambda cell: intervals.find(cell, of_day))
    refuse_any(_repeats(table, named))
    by_interval = dict(zip(named, values, strict=True))
    return [by_interval[each] for each in of_day]


def of_day(tx: Transaction, day: date) -> dict[UUID | None, Forecast]:
    """The company's forecasts by portfolio, and under None that for the whole company."""
    own = select(Forecast).filter_by(company_id=tx.actor.company, day=day)
    own = own.where(portfolio_access.readable(tx, Forecast.portfolio_id))
    return {each.portfolio_id: each for each in tx.all(own.order_by(col(Forecast.id)))}


def remove(tx: Transaction, day: date, portfolio_id: UUID | None) -> None:
    tx.actor.require(TRADE)
    tx.lock(Lock.COMPANY, tx.actor.company)
    if portfolio_id:
        portfolios.own(tx, portfolio_id)
    portfolio_access.require_trade(tx, portfolio_id)
    if earlier := of_day(tx, day).get(portfolio_id):
        tx.session.delete(earlier)
        tx.session.flush()


def keep(tx: Transaction, day: date, portfolio_id: UUID | None, mw: Sequence[Decimal]) -> None:
    minutes = _intervals_for(day, len(mw))[0].minutes
    remove(tx, day, portfolio_id)
    forecast = Forecast(
        company_id=tx.actor.company,
        portfolio_id=portfolio_id,
        day=day,
        minutes=minutes,
        kw=[to_units(each, 3) for each in mw],
        entered_at=tx.now,
        entered_by=tx.actor.name,
    )
    tx.add(forecast)
