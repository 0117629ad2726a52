"""When transfers, returns and first-come requests close."""

from datetime import date, datetime

from app.capacity.rights.rules import BulgarianRules, SerbianRules
from app.core.market_time import DAY, at, month_start
from app.core.working_days import WorkingDays

# BG 15, by weekday of use from Monday: Wednesday for Saturday to Monday, Thursday for Tuesday, ...
_BG_DAYS_BEFORE = (5, 5, 5, 3, 3, 3, 4)


def monday_of(day: date) -> date:
    return day - day.weekday() * DAY


def _on_or_before(days: WorkingDays, day: date) -> date:
    return days.add(day + DAY, -1)


def rs_transfers_open(rules: SerbianRules, first_day: date) -> datetime:
    return at(month_start(first_day) - rules.opens_days * DAY, rules.opens)


def rs_transfers_close(rules: SerbianRules, first_day: date) -> datetime:
    return at(first_day - rules.closes_days * DAY, rules.closes)


def rs_backup_closes(rules: SerbianRules, days: WorkingDays, first_day: date) -> datetime:
    return at(days.add(first_day, -rules.backup_days), rules.backup_closes)


def bg_transfers_close(rules: BulgarianRules, days: WorkingDays, first_day: date) -> datetime:
    usual = first_day - _BG_DAYS_BEFORE[first_day.weekday()] * DAY
    return at(_on_or_before(days, usual), rules.closes)


def returns_close(rules: BulgarianRules, day: date) -> datetime:
    return at(monday_of(day) - 7 * DAY, rules.returns_close)


def first_come_closes(rules: BulgarianRules, days: WorkingDays, day: date) -> datetime:
    """The day before; Friday for Saturday to Monday; for a holiday, the working day before."""
    if day not in days:
        return at(days.add(day, -1), rules.first_come_closes)
    return at(day - (3 if day == monday_of(day) else 1) * DAY, rules.first_come_closes)
