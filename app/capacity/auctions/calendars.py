"""The yearly calendar of auctions, invoices and due dates (RS Annex 3, BG 1)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, time
from itertools import pairwise
from typing import TypeVar

from pydantic import Field, TypeAdapter, ValidationError
from sqlmodel import col, func, select

from app.capacity.borders import Border
from app.capacity.models import CalendarEntry, Horizon
from app.core.i18n import N_, Text, _
from app.core.refusal import Problem, Refusal, refuse_any
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.participants.models import Topic
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Input, Line, TimeOfDay, YearFilter
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

T = TypeVar("T")

DATES = ("offer_published", "bid_day", "results", "invoice", "due")

_COLUMNS = (
    Column("product", ("horizon",)),
    Column("period", ("month",)),
    *map(Column, DATES),
    *(Column(name, required=False) for name in ("annex", "opens", "closes")),
)


class Narrowing(YearFilter):
    border: Line | None = Field(default=None, title=N_("Border"))


class CalendarFile(Input):
    border: Line = Field(default="RS", title=N_("Border"))
    file: Upload = Field(title=N_("File"))


def of_year(tx: Transaction, year: int, border: str | None = None) -> Sequence[CalendarEntry]:
    query = select(CalendarEntry).where(func.extract("year", col(CalendarEntry.month)) == year)
    entries = tx.all(query.filter_by(border=border) if border else query)
    return sorted(entries, key=lambda e: (e.border, list(Horizon).index(e.horizon), e.month))


def entry_for(tx: Transaction, border: str, horizon: Horizon, day: date) -> CalendarEntry | None:
    """The entry of the month in which this day of delivery lies, or of the week that it begins."""
    first = day if horizon is Horizon.WEEKLY else day.replace(day=1)
    return tx.session.get(CalendarEntry, (border, horizon, first))


def _where(table: Table, wanted: Iterable[bool], read: Callable[[Table], list[T]]) -> dict[int, T]:
    """Read a column in some of the rows only."""
    rows = [index for index, chosen in enumerate(wanted) if chosen]
    cells = {name: [column[index] for index in rows] for name, column in table.cells.items()}
    part = replace(table, row_numbers=[table.row_numbers[index] for index in rows], cells=cells)
    return dict(zip(rows, read(part), strict=True))


def _entries(table: Table, border: Border) -> list[CalendarEntry]:
    def filled(column: str) -> Iterator[bool]:
        return (bool(cell.strip()) for cell in table.cells.get(column, ()))

    def times(column: str) -> dict[int, time]:
        return _where(table, filled(column), lambda part: part.values(column, _time_of_day))

    horizons = table.choices("product", {h.value: h for h in border.horizons if not h.is_hourly})
    weekly = [horizon is Horizon.WEEKLY for horizon in horizons]
    first_days = _where(table, weekly, lambda part: part.dates("period"))
    first_days |= _where(table, (not each for each in weekly), lambda part: part.months("period"))
    dates = {name: table.dates(name) for name in DATES}
    annexes = _where(table, filled("annex"), lambda part: part.dates("annex"))
    opens, closes = times("opens"), times("closes")
    return [
        CalendarEntry(
            border=border.code,
            horizon=horizon,
            month=first_days[index],
            **{name: column[index] for name, column in dates.items()},
            annex=annexes.get(index),
            opens=opens.get(index),
            closes=closes.get(index),
        )
        for index, horizon in enumerate(horizons)
    ]


def _time_of_day(text: str) -> time:
    try:
        return TypeAdapter(TimeOfDay).validate_python(text)
    except ValidationError:
        raise ValueError(_("Write a time of day like 13:00.")) from None


def _faults(entry: CalendarEntry) -> Iterator[tuple[str, str]]:
    """What is wrong with one row, as pairs of column and message."""
    for earlier, later in pairwise(DATES):
        if getattr(entry, later) < getattr(entry, earlier):
            yield later, _("It is before %(other)s.", other=earlier)
    if entry.bid_day >= entry.month:
        yield "bid_day", _("It must be before delivery begins.")
    if entry.horizon is not Horizon.WEEKLY and entry.due >= entry.month:  # RS 8.2, BG 16 and 22
        yield (
            "due",
            _("This capacity is paid in advance, so it must be due before delivery begins."),
        )
    if entry.annex and not entry.results <= entry.annex < entry.month:
        yield "annex", _("It must lie from the results to the day before delivery begins.")
    if (entry.opens is None) != (entry.closes is None):
        yield "closes" if entry.opens else "opens", _("Give both times, or neither.")
    elif entry.opens and entry.closes and entry.closes <= entry.opens:
        yield "closes", _("Bidding must close after it opens.")


def _problems(table: Table, entries: Sequence[CalendarEntry], rule: str) -> Iterator[Problem]:
    seen: set[tuple[Horizon, date]] = set()
    yearly: dict[int, CalendarEntry] = {}
    for index, entry in enumerate(entries):
        if (entry.horizon, entry.month) in seen:
            yield table.problem(index, "period", _("This period is in the file twice."), rule)
        seen.add((entry.horizon, entry.month))
        for column, message in _faults(entry):
            yield table.problem(index, column, message, rule)
        if entry.horizon is Horizon.YEARLY:
            first = yearly.setdefault(entry.month.year, entry)
            for column in DATES[:3]:
                if getattr(entry, column) != getattr(first, column):
                    message = _(
                        "A year has one yearly auction, so this date is one for all months."
                    )
                    yield table.problem(index, column, message, rule)


def load(tx: Transaction, border: Border, upload: Upload) -> Sequence[CalendarEntry]:
    """The file's periods replace their earlier entries. Announced auctions keep their times."""
    tx.actor.require(AUCTION_OFFICE)
    if not border.horizons:
        message = _("A regional office auctions this border, by its own calendar.")
        raise Refusal(message, rule="XB 2/borders", field="border")
    table = read_table(upload.read(tx), upload.name, _COLUMNS, max_rows=1000)
    table.require_rows()
    entries = _entries(table, border)
    refuse_any(_problems(table, entries, border.rules(tx).calendar_rule))
    tx.lock(Lock.CALENDAR, "capacity")
    for entry in entries:
        tx.session.merge(entry)
    loaded = [entry.model_dump() for entry in entries]
    archive.record(tx, Organisation.MEPSO, "calendar.loaded", border.code, entries=loaded)
    for year in sorted({entry.month.year for entry in entries}):
        subject = Text("The auction calendar for %(year)s is published", year=year)
        link = f"/capacity/calendar?year={year}&border={border.code}"
        news = notices.Message(
            Organisation.MEPSO,
            EventKind.CAPACITY_CALENDAR.of(year),
            subject,
            [],
            link,
            topic=Topic.ANNOUNCEMENTS,
        )
        notices.publish(tx, news)
    return entries
