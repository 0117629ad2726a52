"""Days and hours as people write them: `working` and `peak`, `1-15` and `08:00-12:00`."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours
from app.core.i18n import MACEDONIAN, _, current_language
from app.core.market_time import DAY, local
from app.core.refusal import quoted
from app.core.working_days import SATURDAY, WorkingDays
from app.formats.dates import AmbiguousDate, parse_date

# Both languages are read, whichever the page is in. Peak and off-peak are groups in the settings.
_MACEDONIAN = {
    "all": "сите",
    "working": "работни",
    "non-working": "неработни",
    "weekend": "викенд",
    "peak": "врвни",
    "off-peak": "вонврвни",
    "up": "нагоре",
    "down": "надолу",
}
_ENGLISH = {local_word: word for word, local_word in _MACEDONIAN.items()}
_ALL = {"all", "all days", "all hours", "every day", "base", "*"}
_WORKING = {"working", "working days", "workdays", "работни денови"}
_OTHER = {"non-working", "non-working days", "nonworking", "неработни денови"}
_WEEKENDS = {"weekend", "weekends", "викенди"}
_DIRECTIONS = {
    **dict.fromkeys(("up", "upward", "+", "a01"), Direction.UP),
    **dict.fromkeys(("down", "downward", "-", "a02"), Direction.DOWN),
}
_NUMBERS = re.compile(r"h?([0-9]{1,2})(?:\.0|-h?([0-9]{1,2}))?")
_CLOCK = re.compile(r"([0-9]{1,2}):00-([0-9]{1,2}):00")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")


def plain(text: str) -> str:
    """Normalise a word or range: lower case, a plain hyphen, and English for a Macedonian word."""
    word = re.sub(r" ?[-–—] ?", "-", " ".join(text.casefold().split()))
    return _ENGLISH.get(word, word)


def _parts(text: str) -> list[str]:
    return list(map(plain, text.split(",")))


def worded(text: str) -> str:
    """The same days, hours or direction in the reader's language."""

    def word(part: str) -> str:
        if (english := plain(part)) not in _MACEDONIAN:
            return part.strip()
        return _MACEDONIAN[english] if current_language() == MACEDONIAN else english

    return ", ".join(map(word, text.split(",")))


def parse_direction(text: str) -> Direction:
    if direction := _DIRECTIONS.get(plain(text)):
        return direction
    raise ValueError(_("%(text)s is not a direction. Write up or down.", text=quoted(text)))


def _numbers(part: str) -> range | None:
    if not (found := _NUMBERS.fullmatch(part)):
        return None
    first, last = found.groups()
    return range(int(first), int(last or first) + 1)


def _clock(part: str) -> set[int] | None:
    """The hours that start in `08:00-20:00`. `22:00-06:00` is both ends of the same day."""
    if not (found := _CLOCK.fullmatch(part)):
        return None
    start, end = map(int, found.groups())
    if start > 23 or end > 24 or start == end:
        return None
    return set(range(start, end)) if start < end else {*range(start, 24), *range(end)}


def clock_hours(text: str) -> set[int]:
    """Read the definition of a group of hours, such as `08:00-20:00`, as hours of the clock."""
    spans = [_clock(part) for part in _parts(text)]
    if not all(spans):
        raise ValueError(_("Write full hours like 08:00-20:00, with commas between several."))
    return set().union(*filter(None, spans))


def is_free_name(name: str) -> bool:
    return plain(name) not in _ALL and not re.search(r",|^h?\d", plain(name))


@dataclass(frozen=True)
class Calendar:
    hours: Hours
    working_days: WorkingDays
    hour_groups: Mapping[str, str]  # by the clock

    def _named_days(self, part: str) -> Callable[[date], bool] | None:
        if part in _ALL:
            return lambda day: True
        if part in _WEEKENDS:
            return lambda day: day.weekday() >= SATURDAY
        if part in _WORKING | _OTHER:
            return lambda day: (day in self.working_days) == (part in _WORKING)
        return None

    def _days(self, part: str) -> Iterator[date]:
        if is_meant := self._named_days(part):
            yield from filter(is_meant, self.hours.days)
        elif numbers := _numbers(part):
            before = self.hours.first_day.replace(day=1) - DAY
            yield from (before + number * DAY for number in numbers)
        elif len(ends := _ISO.findall(part)) == 2 and part == "-".join(ends) and ends[0] <= ends[1]:
            first, last = map(parse_date, ends)
            yield from (first, last, *(day for day in self.hours.days if first < day < last))
        else:
            yield self._date(part)

    def _date(self, text: str) -> date:
        try:
            return parse_date(text)
        except AmbiguousDate:
            # 03/04/2027 is not in doubt where only one reading lies in the auction.
            either = (parse_date(text, day_first) for day_first in (True, False))
            return next((day for day in either if day in self.hours.days), parse_date(text, True))
        except ValueError:
            message = _(
                "%(text)s names no days. Write all, working, non-working, weekend, "
                "days of the month like 1-15, or a date.",
                text=quoted(text),
            )
            raise ValueError(message) from None

    def days(self, text: str) -> list[date]:
        days = sorted({day for part in _parts(text) for day in self._days(part)})
        if stray := next((day for day in days if day not in self.hours.days), None):
            raise ValueError(_("%(day)s is not a day of this auction.", day=stray))
        if not days:
            raise ValueError(_("%(text)s fits no day of this auction.", text=quoted(text)))
        return days

    def _by_clock(self, part: str) -> set[int] | None:
        groups = {plain(name): hours for name, hours in self.hour_groups.items()}
        if part in groups:
            return clock_hours(groups[part])
        return set(range(24)) if part in _ALL else _clock(part)

    def _periods(self, days: Sequence[date], part: str) -> Sequence[int]:
        numbers, clock = _numbers(part), self._by_clock(part)
        if not numbers and not clock:
            message = _(
                "%(text)s names no hours. Write all, %(products)s, a time like 08:00-12:00, "
                "or hour numbers like 9-12.",
                text=quoted(worded(part)),
                products=", ".join(map(worded, self.hour_groups)),
            )
            raise ValueError(message)
        if numbers:
            count = len(self.hours.days[days[0]]) if len(days) == 1 else 24
            if numbers[0] < 1 or numbers[-1] > count:
                raise ValueError(_("The hours are numbered from 1 to %(count)s.", count=count))
            if len(days) == 1:
                return self.hours.days[days[0]][numbers[0] - 1 : numbers[-1]]
        starts = clock or {number - 1 for number in numbers or ()}
        every = (period for day in days for period in self.hours.days[day])
        return [period for period in every if local(self.hours.start_of(period)).hour in starts]

    def periods(self, days: Sequence[date], text: str) -> list[int]:
        """The periods that a text names on these days.

        For one day, hour numbers count its 23, 24 or 25 hours. For several they go by the clock.
        """
        periods = sorted({period for part in _parts(text) for period in self._periods(days, part)})
        if not periods:
            raise ValueError(_("The clocks skip this hour on that day."))
        return periods
