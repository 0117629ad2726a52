"""Dates and times as people write them. What could mean two things is refused, never guessed."""

import re
from datetime import UTC, date, datetime, time, timedelta

from app.core.i18n import _
from app.core.market_time import from_wall_clock
from app.core.refusal import quoted

FIRST_YEAR, LAST_YEAR = 1990, 2199

_MONTHS = {
    spelling: number
    for names in (
        "january february march april may june july august september october november december",
        "јануари февруари март април мај јуни јули август септември октомври ноември декември",
    )
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_TIME = re.compile(
    r"(?:^|[T ]+)(?P<clock>\d{1,2}:\d\d(:\d\d(\.\d{1,9})?)?) ?(?P<half>[AP]M)?"
    r" ?(?P<zone>Z|UTC|[+-]\d\d(:?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_WORD = re.compile(r"([0-9]{1,8})(?:st|nd|rd|th)?|([^\W\d_]+)")
_YEAR_WORDS = ("г", "год", "година")  # as in 31.03.2027 г.
_SPREADSHEET_EPOCH = date(1899, 12, 30)


class AmbiguousDate(ValueError):
    """`01/02/2024` is in February to some, and in January to others."""


def _words(text: str) -> list[str]:
    found = (number or word for number, word in _WORD.findall(text[:60].lower()))
    return [word for word in found if word not in _YEAR_WORDS]


def _year(word: str) -> int:
    return int(word) + (2000 if len(word) == 2 else 0)


def within_years(day: date) -> date:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(
            _("The year must be from %(first)s to %(last)s.", first=FIRST_YEAR, last=LAST_YEAR)
        )
    return day


def day_first_of(text: str) -> bool | None:
    """Whether this date proves that its writer puts the day before the month."""
    words = _words(text)[:3]
    if len(words) < 3 or not all(word.isdecimal() for word in words) or len(words[0]) > 2:
        return None
    return True if int(words[0]) > 12 else False if int(words[1]) > 12 else None


def _read_date(text: str, day_first: bool | None) -> date:
    match _words(text):
        case [digits] if len(digits) == 8:
            return date.fromisoformat(digits)
        case [serial] if len(serial) == 5:  # a date cell that has lost its format
            return _SPREADSHEET_EPOCH + timedelta(days=int(serial))
        case [year, month, day] if len(year) == 4 and year.isdecimal():
            return date(int(year), _MONTHS.get(month) or int(month), int(day))
        case [day, month, year] if month in _MONTHS:
            return date(_year(year), _MONTHS[month], int(day))
        case [month, day, year] if month in _MONTHS:
            return date(_year(year), _MONTHS[month], int(day))
        case [first, second, year]:
            proven = True if "." in text or int(first) == int(second) else day_first_of(text)
            order = day_first if proven is None else proven
            if order is None:
                raise AmbiguousDate(
                    _(
                        "%(text)s does not show which is the day and which the month. "
                        "Write it as year-month-day.",
                        text=quoted(text),
                    )
                )
            day, month = (first, second) if order else (second, first)
            return date(_year(year), int(month), int(day))
    raise ValueError(text)


def parse_date(text: str, day_first: bool | None = None) -> date:
    """Read `2024-03-08`, `8.3.2024` or `8 Mar 2024`. `day_first` settles only `08/03/2024`."""
    try:
        written = text.strip()
        if (clock := _TIME.search(written[:60])) and _read_time(clock) == time.min:
            written = written[: clock.start()]
        day = _read_date(written, day_first)
    except AmbiguousDate:
        raise
    except ValueError:
        raise ValueError(
            _("%(text)s is not a date. Write it like 2027-03-31.", text=quoted(text))
        ) from None
    return within_years(day)


def parse_month(text: str, day_first: bool | None = None) -> date:
    """The first day of the month written `2024-03`, `3/2024`, `Mar-24` or as one of its days."""
    match _words(text):
        case [year, month] if len(year) == 4 and year.isdecimal():
            pass
        case [month, year] if len(year) == 4 or month in _MONTHS:
            pass
        case _:
            return parse_date(text, day_first).replace(day=1)
    try:
        return within_years(date(_year(year), _MONTHS.get(month) or int(month), 1))
    except ValueError:
        raise ValueError(
            _("%(text)s is not a month. Write it like 2027-03.", text=quoted(text))
        ) from None


def _read_time(found: re.Match[str]) -> time:
    hour, rest = found["clock"].split(":", 1)
    hours = int(hour)
    if found["half"]:
        afternoon = found["half"].upper() == "PM"
        if hours > (23 if afternoon else 12):
            raise ValueError(found[0])
        hours = hours % 12 + (12 if afternoon else 0)
    return time.fromisoformat(f"{hours:02}:{rest}")


def parse_instant(text: str, day_first: bool | None = None) -> datetime:
    """A date and time, in UTC. Without an offset it is read as Skopje time."""
    written = text.strip()
    found = _TIME.search(written[:60])
    wrong = _("%(text)s is not a date and time. Write it like 2027-03-31 13:00.", text=quoted(text))
    if not found or not found.start():
        raise ValueError(wrong)
    day = parse_date(written[: found.start()], day_first)
    try:
        reading = datetime.combine(day, _read_time(found))
        if zone := found["zone"]:
            offset = zone.upper().replace("UTC", "Z")
            return datetime.fromisoformat(reading.isoformat() + offset).astimezone(UTC)
    except ValueError:
        raise ValueError(wrong) from None
    return from_wall_clock(reading)
