"""Until when rights can be nominated. From then on, what is not nominated is lost (RS 11.3)."""

from datetime import date, datetime, timedelta

from app.capacity.rights import profiles
from app.capacity.rights.models import Source
from app.capacity.rights.profiles import Profile
from app.capacity.rights.rules import NOMINATIONS, NominationRules
from app.core.market_time import DAY, at
from app.runtime.transaction import Transaction


class CutOffs:
    """The cut-offs of any day, for which it reads the settings only once."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._rules: dict[date, NominationRules] = {}

    def by_hour(self, source: Source, day: date) -> list[datetime]:
        if day not in self._rules:
            # Two days ahead, so that no change of a setting opens what had closed.
            self._rules[day] = NOMINATIONS.in_force(self._tx, day - 2 * DAY)
        rules, starts = self._rules[day], profiles.hour_starts(day)
        if source is Source.INTRADAY:
            return [start - timedelta(minutes=rules.intraday_minutes) for start in starts]
        time_of_day = rules.long_term if source.is_long_term else rules.day_ahead
        return [at(day - DAY, time_of_day)] * len(starts)

    def last(self, source: Source, day: date) -> datetime:
        return self.by_hour(source, day)[-1]

    def open_hours(self, source: Source, day: date) -> Profile:
        """1 for each hour that can still be nominated, 0 for the others."""
        today = self._tx.today
        if not today <= day <= today + DAY:
            return profiles.band(day, int(day > today))
        return tuple(int(self._tx.now < cut_off) for cut_off in self.by_hour(source, day))

    def first_open_day(self) -> date:
        """The first day for which yearly, monthly and weekly rights can still be nominated."""
        tomorrow = self._tx.today + DAY
        return tomorrow if any(self.open_hours(Source.MONTHLY, tomorrow)) else tomorrow + DAY
