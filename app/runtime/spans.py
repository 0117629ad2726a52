"""The delivery days for which public statistics are asked."""

from datetime import date
from typing import NamedTuple

from pydantic import Field

from app.core.i18n import N_, _
from app.core.market_time import DAY
from app.core.refusal import Refusal
from app.runtime.inputs import Day, Input

MAX_DAYS = 366  # anyone may ask, and each day is worked out from its trades or calls
_USUAL_DAYS = 7


class Span(NamedTuple):
    first: date
    last: date

    @property
    def days(self) -> list[date]:
        return [self.first + n * DAY for n in range((self.last - self.first).days + 1)]


class AskedSpan(Input):
    first: Day | None = Field(default=None, title=N_("From"))
    last: Day | None = Field(default=None, title=N_("To"))

    def completed(self, today: date) -> Span:
        """By default the week up to today. One day alone takes the week that it begins or ends."""
        rest = (_USUAL_DAYS - 1) * DAY
        last = self.last or (self.first + rest if self.first else today)
        first = self.first or last - rest
        if last < first:
            raise Refusal(_("The last day is before the first."), field="last")
        if (last - first).days >= MAX_DAYS:
            message = _("Statistics cover at most %(limit)s days at a time.", limit=MAX_DAYS)
            raise Refusal(message, field="last")
        return Span(first, last)
