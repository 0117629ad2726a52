"""The yearly calendar of auctions, invoices and due dates (RS Annex 3)."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from sqlmodel import col, func, select

from app.capacity.borders import Border
from app.capacity.models import CalendarEntry, Horizon
from app.core.i18n import Text, _
from app.core.refusal import Problem, Refusal, refuse_any
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.participants import notices
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import Upload
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "RS A3/calendar"
DATES = ("offer_published", "bid_day", "results", "invoice", "due")

_COLUMNS = (Column("product", ("horizon",)), Column("period", ("month",)), *map(Column, DATES))


def of_year(tx: Transaction, year: int) -> Sequence[CalendarEntry]:
    query = select(CalendarEntry).where(func.extract("year", col(CalendarEntry.month)) == year)
    return tx.all(query.order_by(col(CalendarEntry.horizon).desc(), col(CalendarEntry.month)))


def entry_for(tx: Transaction, border: str, horizon: Horizon, day: date) -> CalendarEntry | None:
    """The entry of the month in which this day of delivery lies, or of the week that it begins."""
    first = day if horizon is Horizon.WEEKLY else day.replace(day=1)
    return tx.session.get(CalendarEntry, (border, horizon, first))


def _problems(table: Table, entries: Sequence[CalendarEntry]) -> Iterator[Problem]:
    seen: set[tuple[Horizon, date]] = set()
    yearly: dict[int, CalendarEntry] = {}
    for index, entry in enumerate(entries):
        if (entry.horizon, entry.month) in seen:
            yield table.problem(index, "period", _("This month is in the file twice."), RULE)
        seen.add((entry.horizon, entry.month))
        for earlier, later in pairwise(DATES):
            if getattr(entry, later) < getattr(entry, earlier):
                yield table.problem(index, later, _("It is before %(other)s.", other=earlier), RULE)
        if entry.bid_day >= entry.month:
            yield table.problem(index, "bid_day", _("It must be before the month begins."), RULE)
        if entry.horizon is Horizon.YEARLY:
            first = yearly.setdefault(entry.month.year, entry)
            for column in DATES[:3]:
                if getattr(entry, column) != getattr(first, column):
                    message = _(
                        "A year has one yearly auction, so this date is one for all months."
                    )
                    yield table.problem(index, column, message, RULE)


def load(tx: Transaction, border: Border, upload: Upload) -> Sequence[CalendarEntry]:
    """The file's months replace their earlier entries. Announced auctions keep their times."""
    tx.actor.require(AUCTION_OFFICE)
    table = read_table(upload.read(tx), upload.name, _COLUMNS, max_rows=1000)
    if not table:
        raise Refusal(_("The file has no rows below its header."), field="file")
    columns = {
        "horizon": table.choices(
            "product", {h.value: h for h in (Horizon.YEARLY, Horizon.MONTHLY)}
        ),
        "month": table.months("period"),
        **{name: table.dates(name) for name in DATES},
    }
    entries = [
        CalendarEntry(border=border.code, **dict(zip(columns, row, strict=True)))
        for row in zip(*columns.values(), strict=True)
    ]
    refuse_any(_problems(table, entries))
    tx.lock(Lock.CALENDAR, "capacity")
    for entry in entries:
        tx.session.merge(entry)
    loaded = [entry.model_dump() for entry in entries]
    archive.record(tx, Organisation.MEPSO, "calendar.loaded", border.code, entries=loaded)
    for year in sorted({entry.month.year for entry in entries}):
        subject = Text("The auction calendar for %(year)s is published", year=year)
        link = f"/capacity/calendar?year={year}"
        notices.publish(tx, notices.Message(Organisation.MEPSO, subject, [], link))
    return entries
