"""The trading intervals of a delivery day (MKT 5), and the names by which people know them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from app.core.i18n import _
from app.core.market_time import DAY, at, local
from app.core.refusal import quoted

RULE = "MKT 5/interval"
LENGTHS = (15, 30, 60)  # minutes

_MINUTES = {"H": 60, "Q": 15}  # H3 is the third hour, never the third quarter-hour
_HOURS = re.compile(r"\W*(hours?|час|часови)\b", re.IGNORECASE)
_NUMBER = re.compile(r"([HQ]?)(\d{1,9})(?:[.,]0+)?", re.ASCII | re.IGNORECASE)
_CLOCK = re.compile(
    r"(?P<start>\d\d?:\d\d)(:00)? ?(?P<early>[AB])?"
    r"( ?[-–] ?(?P<end>\d\d?:\d\d)(:00)?)? ?(?P<late>[AB])?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Interval:
    number: int  # 1, 2, ... without a gap, whatever the clocks do
    starts_at: datetime
    minutes: int
    clock: time  # of its start
    turn: str  # A or B in the hour that autumn has twice

    @property
    def ends_at(self) -> datetime:
        return self.starts_at + timedelta(minutes=self.minutes)

    @property
    def end_clock(self) -> str:
        hours, minutes = divmod(self.clock.hour * 60 + self.clock.minute + self.minutes, 60)
        return f"{hours:02}:{minutes:02}"

    @property
    def label(self) -> str:
        return f"{self.clock:%H:%M}–{self.end_clock} {self.turn}".rstrip()


def require_length(minutes: int) -> int:
    if minutes not in LENGTHS:
        raise ValueError(_("A trading interval is 15, 30 or 60 minutes."))
    return minutes


@lru_cache(maxsize=128)
def intervals_of(day: date, minutes: int) -> Sequence[Interval]:
    step = timedelta(minutes=minutes)
    starts = [at(day) + n * step for n in range((at(day + DAY) - at(day)) // step)]
    clocks = [local(start).time() for start in starts]
    return tuple(
        Interval(n, start, minutes, clock, "AB"[clock.fold] if clocks.count(clock) > 1 else "")
        for n, (start, clock) in enumerate(zip(starts, clocks, strict=True), 1)
    )


def no_such_interval(name: object, intervals: Sequence[Interval]) -> str:
    return _(
        "This day has no interval %(name)s. It has %(count)s of %(minutes)s minutes.",
        name=name,
        count=len(intervals),
        minutes=intervals[0].minutes,
    )


def looks_like_interval(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.strip()) or _CLOCK.fullmatch(text.strip()))


def find(text: str, intervals: Sequence[Interval], heading: str = "") -> Interval:
    """By its number, or by its time: `14:00`, `14:00–15:00` or `02:00 B`.

    `heading` is that of the file's column, which may say that its numbers count hours.
    """
    found: list[Interval] = []
    if number := _NUMBER.fullmatch(text.strip()):
        minutes = _MINUTES.get(number[1].upper(), intervals[0].minutes)
        if not number[1] and minutes != _MINUTES["H"] and _HOURS.match(heading):
            message = _(
                "The column counts hours, but this day has intervals of %(minutes)s minutes.",
                minutes=minutes,
            )
            raise ValueError(message)
        found = [e for e in intervals if (e.number, e.minutes) == (int(number[2]), minutes)]
    elif clock := _CLOCK.fullmatch(text.strip()):
        turn = (clock["early"] or clock["late"] or "").upper()
        end = clock["end"] and clock["end"].zfill(5).replace("00:00", "24:00")
        found = [
            each
            for each in intervals
            if f"{each.clock:%H:%M}" == clock["start"].zfill(5)
            and turn in ("", each.turn)
            and end in (None, each.end_clock)
        ]
    if len(found) > 1:
        message = _("%(text)s occurs twice on this day. Add A or B.", text=quoted(text))
        raise ValueError(message)
    if not found:
        raise ValueError(no_such_interval(quoted(text), intervals))
    return found[0]


def counterparts(intervals: Sequence[Interval], others: Sequence[Interval]) -> dict[int, int]:
    """For each interval, that of another day in which the clock shows the same time.

    The hour that spring lacks has none.
    """
    by_start = {(other.clock, other.turn): other.number for other in others}
    length, matched = others[0].minutes, {}
    for each in intervals:
        start = each.clock.replace(minute=each.clock.minute // length * length)
        if numbers := [by_start[start, t] for t in (each.turn, "", "A") if (start, t) in by_start]:
            matched[each.number] = numbers[0]
    return matched
