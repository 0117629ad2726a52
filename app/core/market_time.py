"""Skopje time.

Instants are kept in UTC and turned into local time only to be shown: Python adds and compares two
datetimes of one zone by the wall clock, which is wrong across a clock change.
"""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from dateutil.relativedelta import relativedelta

from app.core.i18n import N_, _, conventions, per_reader, translate

SKOPJE = ZoneInfo("Europe/Skopje")
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)

_WEEKDAYS = (N_("Mon"), N_("Tue"), N_("Wed"), N_("Thu"), N_("Fri"), N_("Sat"), N_("Sun"))


def local(instant: datetime) -> datetime:
    return instant.astimezone(SKOPJE)


def hour_of(instant: datetime) -> datetime:
    return instant.replace(minute=0, second=0, microsecond=0)


def next_hour(instant: datetime) -> datetime:
    """The first full hour that does not begin before this instant."""
    return instant if instant == hour_of(instant) else hour_of(instant) + HOUR


def day_of(instant: datetime) -> date:
    return local(instant).date()


def at(day: date, time_of_day: time = time.min) -> datetime:
    """The instant at which Skopje's clocks first show this time; by default the day's start."""
    return datetime.combine(day, time_of_day, SKOPJE).astimezone(UTC)


def from_wall_clock(reading: datetime) -> datetime:
    """The instant that a person means by a local time, if there is exactly one."""
    first, second = (reading.replace(tzinfo=SKOPJE, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first < second:
        raise ValueError(
            _("That time occurs twice, as the clocks go back. Add +02:00 or +01:00 to say which.")
        )
    if first > second:
        raise ValueError(_("That time does not exist, as the clocks go forward from 02:00."))
    return first


def hours_between(start: datetime, end: datetime) -> int:
    return (end.astimezone(UTC) - start.astimezone(UTC)) // HOUR


def add_months(day: date, months: int) -> date:
    return day + relativedelta(months=months)


def month_start(day: date, months_later: int = 0) -> date:
    return add_months(day.replace(day=1), months_later)


def month_end(day: date) -> date:
    return month_start(day, 1) - DAY


@per_reader
def show_day(day: date) -> str:
    return day.strftime(conventions().day)


@per_reader
def show_month(day: date) -> str:
    return day.strftime(conventions().month)


@per_reader
def show_weekday(day: date) -> str:
    return translate(_WEEKDAYS[day.weekday()])


@per_reader
def show_deadline(instant: datetime) -> str:
    """A deadline at midnight is the end of the day before, and reads so."""
    day = day_of(instant)
    return f"{show_day(day - DAY)} 24:00" if instant == at(day) else show_time(instant)


@per_reader
def show_time(instant: datetime, *, seconds: bool = False) -> str:
    """Local time, with the offset in the one hour a year that needs it."""
    shown = local(instant)
    precision = "seconds" if seconds else "minutes"
    if shown.replace(fold=0).utcoffset() == shown.replace(fold=1).utcoffset():
        shown = shown.replace(tzinfo=None)
    return f"{show_day(shown)} {shown.isoformat(' ', precision).partition(' ')[2]}"
