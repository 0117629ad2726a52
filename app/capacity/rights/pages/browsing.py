"""What the pages about rights share: finding a month, a direction and a day."""

from collections.abc import Callable
from datetime import date

from pydantic import Field

from app.capacity import borders
from app.core.i18n import N_, _
from app.core.market_time import DAY, month_start, show_day, show_month, show_weekday
from app.core.refusal import NotFound
from app.formats.dates import FIRST_YEAR, LAST_YEAR
from app.runtime.inputs import Input, Line, Month
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.tables import Action


class MonthFilter(Input):
    month: Month | None = Field(default=None, title=N_("Month"))


class ChosenCai(Input):
    cai: Line | None = None


def chosen_month(tx: Transaction) -> tuple[Form[MonthFilter], date]:
    form = Form(MonthFilter)
    month = form.filter().month or month_start(tx.today)
    form.values = form.values or {"month": month}
    return form, month


def direction_name(tx: Transaction, direction: str) -> str:
    if direction not in borders.directions(tx):
        raise NotFound
    return borders.show_direction(direction)


def _either_side(links: list[tuple[str, date]], url: Callable[[date], str]) -> list[Action]:
    return [Action(label, url(day)) for label, day in links if FIRST_YEAR <= day.year <= LAST_YEAR]


def other_months(path: str, month: date) -> list[Action]:
    before, after = month_start(month, -1), month_start(month, 1)
    links = [(f"← {show_month(before)}", before), (f"{show_month(after)} →", after)]
    return _either_side(links, lambda other: f"{path}?month={other:%Y-%m}")


def other_days(day: date, url: Callable[[date], str]) -> list[Action]:
    return _either_side([(_("← Day before"), day - DAY), (_("Next day →"), day + DAY)], url)


def day_label(day: date) -> str:
    return f"{show_day(day)} {show_weekday(day)}"
