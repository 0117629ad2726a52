"""The trading and clearing calendar (MKT 6). Trading runs every day; clearing needs the banks."""

from dataclasses import dataclass
from datetime import date

from pydantic import Field
from sqlmodel import select

from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, hours_between, month_end, month_start
from app.core.refusal import Conflict, Refusal
from app.core.working_days import WorkingDays
from app.exchange.market import announcing
from app.exchange.market.models import PaymentStop
from app.exchange.permissions import MEMO_STAFF
from app.participants.event_kinds import EventKind
from app.runtime import holidays, lookups
from app.runtime.inputs import Day, Input, Line, Month
from app.runtime.transaction import Transaction

PATH = "/exchange/calendar"
RULE = "MKT 6/calendar"


class MonthFilter(Input):
    month: Month | None = Field(default=None, title=N_("Month"))


class NewStop(Input):
    day: Day = Field(title=N_("Day"))
    reason: Line = Field(title=N_("Reason"), description=N_("It is published."))


@dataclass(frozen=True, slots=True)
class CalendarDay:
    day: date
    hours: int
    working: bool
    next_working_day: date
    note: str | None
    payments_stopped: bool


@lookups.shared
def working_days(tx: Transaction) -> WorkingDays:
    return WorkingDays(holidays.working_days(tx).holidays.union(tx.all(select(PaymentStop.day))))


@holidays.proposed.connect
def _propose_stops(tx: Transaction, year: int) -> None:
    """Banks close on every Orthodox day off, though only some are in the office's list."""
    working = working_days(tx)
    days = holidays.days_off(year, "orthodox").items()
    tx.insert(PaymentStop, [{"day": day, "reason": name} for day, name in days if day in working])


def month(tx: Transaction, any_day: date) -> list[CalendarDay]:
    working = working_days(tx)
    stops = {stop.day: stop.reason for stop in tx.all(select(PaymentStop))}
    notes = stops | {holiday.day: holiday.name for holiday in holidays.of_year(tx, any_day.year)}
    return [
        CalendarDay(
            day,
            hours_between(at(day), at(day + DAY)),
            day in working,
            working.add(day, 1),
            notes.get(day),
            day in stops,
        )
        for day in (month_start(any_day) + n * DAY for n in range(month_end(any_day).day))
    ]


def _require_open_to_change(tx: Transaction, day: date) -> None:
    tx.actor.require(MEMO_STAFF)
    if day < tx.today:
        raise Refusal(_("A day that is over cannot be changed."), rule=RULE, field="day")


def stop_payments(tx: Transaction, stop: NewStop) -> None:
    _require_open_to_change(tx, stop.day)
    if stop.day not in working_days(tx):
        raise Conflict(_("This is no working day as it is."), rule=RULE, field="day")
    tx.add(PaymentStop(**stop.model_dump()))
    subject = Text("%(day)s is no working day for clearing", day=stop.day)
    announcing.publish(
        tx,
        EventKind.EXCHANGE_PAYMENTS_STOPPED.of(stop.day),
        subject,
        Text("Reason: %(reason)s", reason=stop.reason),
        link=PATH,
    )


def resume_payments(tx: Transaction, day: date) -> None:
    _require_open_to_change(tx, day)
    tx.session.delete(tx.get(PaymentStop, day))
    announcing.publish(
        tx,
        EventKind.EXCHANGE_PAYMENTS_RESUMED.of(day),
        Text("%(day)s is a working day again", day=day),
        link=PATH,
    )
