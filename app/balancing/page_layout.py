"""What the pages share: a page with notes, and a month's hours shown a day at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from flask import request
from pydantic import Field

from app.balancing.engine.hours import Hours, show_clock
from app.core.i18n import N_, _
from app.core.market_time import HOUR, day_of
from app.runtime.inputs import Day, Input
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import Facts, render
from app.runtime.web.routing import Reply
from app.runtime.web.tables import Action, Column, Table

Note = tuple[str, str]  # a tone, and a text


class DayFilter(Input):
    day: Day | None = Field(default=None, title=N_("Delivery day"))


@dataclass(frozen=True)
class DayPicker:
    hours: Hours
    day: date

    @classmethod
    def of(cls, tx: Transaction, hours: Hours) -> "DayPicker":
        asked = (day for day in hours.days if str(day) == request.args.get("day"))
        return cls(hours, next(asked, tx.today if tx.today in hours.days else hours.first_day))

    def periods(self, table: str) -> range:
        """The day's for the page, and all of them for the table's download."""
        is_download = f"{table}-download" in request.args
        return self.hours.periods if is_download else self.hours.days[self.day]

    def columns(self, table: str, period: Callable[[Any], int]) -> list[Column]:
        """A download names an hour as a table of bids does, so that it can be sent back."""
        hours = self.hours

        def clock(row: Any) -> str:
            return show_clock(hours.start_of(period(row)), hours.start_of(period(row)) + HOUR)

        def day(row: Any) -> date:
            return day_of(hours.start_of(period(row)))

        number = Column(_("Hour"), lambda row: hours.days[day(row)].index(period(row)) + 1)
        first = [Column(_("Day"), day)] if f"{table}-download" in request.args else []
        return [*first, number, Column(_("Time"), clock)]


def page(
    tx: Transaction,
    title: str,
    *tables: Table,
    template: str = "balancing/page.html",
    intro: str = "",
    facts: Facts = (),
    actions: Iterable[Action] = (),
    notes: Sequence[Note] = (),
    picker: DayPicker | None = None,
    hourly: Sequence[Table] = (),
    **more: Any,
) -> Reply:
    """`hourly` are the tables under the picker."""
    return render(
        tx,
        template,
        title=title,
        intro=intro,
        facts=[(label, value) for label, value in facts if value is not None],
        actions=list(actions),
        notes=notes,
        tables=list(tables),
        picker=picker,
        hourly=list(hourly),
        **{"chart": None, "filters": None} | more,
    )
