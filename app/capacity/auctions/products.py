"""What an auction sells: the office's announcement, and the periods that follow from it."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from pydantic import Field

from app.capacity.auctions import finding
from app.capacity.borders import Border
from app.capacity.models import Horizon, Period
from app.capacity.offers import agreements, calculation
from app.capacity.offers.calculation import Stretch
from app.core.i18n import N_, _
from app.core.market_time import DAY, HOUR, at, day_of, hours_between, show_time
from app.core.refusal import Problem, Refusal, refuse_any
from app.runtime.inputs import Day, Input, Instant, Line, Whole
from app.runtime.transaction import Transaction

RULE = "RS 2.2/products"


class OfferedPeriod(Input):
    start: Day = Field(title=N_("First day"))
    end: Day = Field(title=N_("Last day"))
    offered_mw: Whole | None = Field(default=None, ge=0, le=100_000, title=N_("Offered MW"))


class Announcement(Input):
    direction: Line = Field(title=N_("Direction"))
    horizon: Horizon = Field(title=N_("Horizon"))
    periods: list[OfferedPeriod] = Field(
        min_length=1,
        max_length=62,
        title=N_("Reservation periods"),
        description=N_(
            "Without MW, all that the agreed NTC leaves free is offered. More cannot be. "
            "A daily or intraday auction has one day, and sells each of its hours alone."
        ),
    )
    add_unsold: bool = Field(
        default=False,
        title=N_("Add unsold yearly capacity, and any taken away, to the MW given"),
        description=N_("Leave this off if newly found technical limits prevent it."),
    )
    first_hour: Whole = Field(
        default=1,
        ge=1,
        le=25,
        title=N_("First hour"),
        description=N_("For an intraday auction. Hour 1 begins at midnight."),
    )
    opens_at: Instant | None = Field(
        default=None,
        title=N_("Bidding opens"),
        description=N_("By default, as the calendar or the settings say."),
    )
    closes_at: Instant | None = Field(default=None, title=N_("Bidding closes"))

    @property
    def first_day(self) -> date:
        return self.periods[0].start

    @property
    def starts_at(self) -> datetime:
        return at(self.first_day) + (self.first_hour - 1) * HOUR

    @property
    def ends_at(self) -> datetime:
        return at(self.periods[-1].end + DAY)


def _band_problems(given: Announcement) -> Iterator[Problem]:
    # A week may be lengthened or shortened, but ends at the month's edge.
    weekly = given.horizon is Horizon.WEEKLY
    unit, rule = (Horizon.MONTHLY, "BG 19/weekly") if weekly else (given.horizon, RULE)
    for place, period in enumerate(given.periods):
        if place and period.start <= given.periods[place - 1].end:
            message = _("A period must begin after the one before it has ended.")
            yield Problem(message, rule, f"periods.{place}.start")
        if period.end < period.start:
            yield Problem(_("The last day is before the first."), rule, f"periods.{place}.end")
        elif finding.delivery(unit, period.end) != finding.delivery(unit, given.first_day):
            message = _("All periods lie in one calendar year or, if not yearly, in one month.")
            yield Problem(message, rule, f"periods.{place}.end")


def _problems(border: Border, given: Announcement) -> Iterator[Problem]:
    if not border.horizons:
        message = _("A regional office auctions this border. Import its results instead.")
        yield Problem(message, "XB 2/borders", "direction")
    elif given.horizon not in border.horizons:
        message = _("Only a border under the Bulgarian rules has weekly auctions.")
        yield Problem(message, "XB 3/horizons", "horizon")
    if not given.horizon.is_hourly:
        yield from _band_problems(given)
    elif len(given.periods) > 1 or given.periods[0].end != given.first_day:
        message = _("A daily or intraday auction is for one day.")
        yield Problem(message, "XB 3/horizons", "periods.0.end")
    elif given.starts_at >= given.ends_at:
        hours = hours_between(at(given.first_day), given.ends_at)
        yield Problem(
            _("This day has %(hours)s hours.", hours=hours), "XB 3/horizons", "first_hour"
        )
    if given.first_hour > 1 and given.horizon is not Horizon.INTRADAY:
        message = _("Only an intraday auction begins within a day.")
        yield Problem(message, "XB 3/horizons", "first_hour")


def check(border: Border, given: Announcement) -> None:
    refuse_any(_problems(border, given))


class _Slot(NamedTuple):
    """A period to be cleared."""

    place: int  # of the announced period that it comes from
    start: datetime
    end: datetime


def _slots(given: Announcement) -> Iterator[_Slot]:
    if given.horizon.is_hourly:
        for hour in range(hours_between(given.starts_at, given.ends_at)):
            yield _Slot(0, given.starts_at + hour * HOUR, given.starts_at + (hour + 1) * HOUR)
    else:
        for place, period in enumerate(given.periods):
            yield _Slot(place, at(period.start), at(period.end + DAY))


def _require_free(slot: _Slot, poorest: Stretch, mw: int | None) -> None:
    since, field = max(poorest.start, slot.start), f"periods.{slot.place}.offered_mw"
    if poorest.workings is None:
        message = _("No NTC is agreed for %(day)s. Record it first.", day=day_of(since))
        raise Refusal(message, rule=agreements.RULE, field=field)
    if mw is not None and mw > poorest.offer_mw and not poorest.suspended:
        message = _(
            "Only %(free)s MW are free from %(time)s, with an agreed NTC of %(ntc)s MW. "
            "Offer at most that, or first record a higher NTC.",
            free=poorest.offer_mw,
            time=show_time(since),
            ntc=poorest.workings.ntc_mw,
        )
        raise Refusal(message, rule="XB A1/atc", field=field)


def periods(tx: Transaction, auction_id: str, given: Announcement) -> list[Period]:
    """The auction's periods with their offers, not stored yet. None offers more than is free."""
    found = calculation.stretches(
        tx, given.direction, given.horizon, given.starts_at, given.ends_at
    )
    made = []
    for number, slot in enumerate(_slots(given), 1):
        poorest = calculation.tightest(found, slot.start, slot.end)
        mw = given.periods[slot.place].offered_mw
        _require_free(slot, poorest, mw)
        period = Period(
            auction_id=auction_id,
            number=number,
            starts_at=slot.start,
            ends_at=slot.end,
            offered_mw=0,
            carried_mw=0,
        )
        poorest.offer_in(period)
        if mw is not None and not poorest.suspended:
            if given.add_unsold and given.horizon is Horizon.MONTHLY:
                unsold = calculation.unsold_yearly_mw(tx, given.direction, slot.start, slot.end)
                period.carried_mw = min(unsold, poorest.offer_mw - mw)
            period.offered_mw = mw + period.carried_mw
        made.append(period)
    return made
