"""The numbers of the auction rules, as dated settings."""

from dataclasses import replace
from datetime import date, datetime, time
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from app.capacity.limits import BidLimits
from app.core.i18n import N_, _
from app.core.market_time import at, day_of, month_start
from app.core.working_days import WorkingDays
from app.runtime.access import AUCTION_OFFICE
from app.runtime.inputs import Amount, Input, TimeOfDay, Whole
from app.runtime.settings import Setting

_RULEBOOK = BidLimits()


DayOfMonth = Annotated[Whole, Field(ge=1, le=28)]


class AuctionRules(Input):
    """What both rulebooks have."""

    gate_rule: ClassVar[str]
    registration_rule: ClassVar[str]
    deadline_rule: ClassVar[str]
    postpone_rule: ClassVar[str]
    calendar_rule: ClassVar[str]

    min_mw: Whole = Field(default=_RULEBOOK.min_mw, ge=1, title=N_("Smallest bid, MW"))
    max_mw: Whole = Field(default=_RULEBOOK.max_mw, le=10_000, title=N_("Largest bid, MW"))
    min_price: Amount = Field(default=_RULEBOOK.min_price, gt=0, title=N_("Lowest price, EUR/MWh"))
    price_decimals: Whole = Field(
        default=_RULEBOOK.price_decimals, ge=0, le=2, title=N_("Decimals of a price")
    )
    max_bids: Whole = Field(
        default=_RULEBOOK.max_bids, ge=1, le=100, title=N_("Bids of a participant")
    )
    opens: TimeOfDay = Field(default=time(9), title=N_("Bidding opens at"))
    closes: TimeOfDay = Field(default=time(13), title=N_("Bidding closes at"))
    results_by: TimeOfDay = Field(default=time(17), title=N_("Results are due by"))
    unusual_price_factor: Whole = Field(
        default=5,
        ge=1,
        title=N_("Unusual price factor"),
        description=N_("The page asks again above this many times the highest recent price."),
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max_mw < self.min_mw:
            raise ValueError(_("The largest bid cannot be below the smallest."))
        if self.closes <= self.opens:
            raise ValueError(_("Bidding must close after it opens."))
        return self

    @property
    def limits(self) -> BidLimits:
        return BidLimits(
            self.min_mw, self.max_mw, self.min_price, self.price_decimals, self.max_bids
        )

    def registration_deadline(self, days: WorkingDays, gate: datetime, first_day: date) -> datetime:
        raise NotImplementedError


class SerbianRules(AuctionRules):
    gate_rule = "RS 6.1/gate"
    registration_rule = "RS 3.1/window"
    deadline_rule = "RS 3.1/deadline"
    postpone_rule = "RS 5.1/postpone"
    calendar_rule = "RS A3/calendar"

    registration_days: Whole = Field(
        default=7, ge=0, le=60, title=N_("Registration closes, working days before the bid day")
    )
    registration_time: TimeOfDay = Field(default=time(12), title=N_("Registration closes at"))

    def registration_deadline(self, days: WorkingDays, gate: datetime, first_day: date) -> datetime:
        return at(days.add(day_of(gate), -self.registration_days), self.registration_time)


def in_month_before(delivery: date, day: int, time_of_day: time = time.min) -> datetime:
    return at(month_start(delivery, -1).replace(day=day), time_of_day)


class BulgarianRules(AuctionRules):
    gate_rule = "BG 11/gate"
    registration_rule = "BG 7/application"
    deadline_rule = "BG 7/application"
    postpone_rule = "BG 18/postpone"
    calendar_rule = "BG 1/calendar"

    application_day: DayOfMonth = Field(
        default=5, title=N_("Applications close, day of the month before")
    )
    application_time: TimeOfDay = Field(default=time(14), title=N_("Applications close at"))
    contract_day: DayOfMonth = Field(
        default=7, title=N_("The contract's scan is due, day of the month before")
    )
    contract_time: TimeOfDay = Field(default=time(12), title=N_("The contract's scan is due at"))
    originals_day: DayOfMonth = Field(
        default=20, title=N_("The contract's originals are due, day of the month before")
    )
    originals: Whole = Field(default=4, ge=1, le=10, title=N_("Originals of the contract"))
    weekly_offer_by: TimeOfDay = Field(default=time(11), title=N_("Weekly ATC is published by"))
    weekly_opens: TimeOfDay = Field(default=time(12), title=N_("Weekly bidding opens at"))
    weekly_closes: TimeOfDay = Field(default=time(14), title=N_("Weekly bidding closes at"))
    weekly_results_by: TimeOfDay = Field(
        default=time(12), title=N_("Weekly results are due the next day by")
    )
    annex_days: Whole = Field(
        default=2,
        ge=0,
        le=20,
        title=N_("Working days to return an annex"),
        description=N_("From the bid day, where the calendar gives no date."),
    )

    @model_validator(mode="after")
    def _week_in_order(self) -> Self:
        if self.weekly_closes <= self.weekly_opens:
            raise ValueError(_("Bidding must close after it opens."))
        return self

    @property
    def limits(self) -> BidLimits:
        return replace(super().limits, rule="BG 10/bid", distinct_prices=True)

    def registration_deadline(self, days: WorkingDays, gate: datetime, first_day: date) -> datetime:
        return in_month_before(first_day, self.application_day, self.application_time)


class HourlyTimes(Input):
    daily_opens: TimeOfDay = Field(
        default=time(9),
        title=N_("Daily bidding opens, the day before, at"),
        description=N_("After the cut-off for nominations, so that unused capacity is offered."),
    )
    daily_closes: TimeOfDay = Field(default=time(10), title=N_("Daily bidding closes at"))
    session_hours: Whole = Field(
        default=12,
        ge=4,
        le=24,
        title=N_("Hours between intraday auctions"),
        description=N_("The first begins at midnight. Each sells the rest of the day."),
    )
    intraday_opens: Whole = Field(
        default=180, le=600, title=N_("Intraday bidding opens, minutes before its first hour")
    )
    intraday_closes: Whole = Field(
        default=120, ge=0, title=N_("Intraday bidding closes, minutes before its first hour")
    )
    result_minutes: Whole = Field(
        default=15, ge=0, le=600, title=N_("Results are due, minutes after the gate")
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.daily_closes <= self.daily_opens or self.intraday_opens <= self.intraday_closes:
            raise ValueError(_("Bidding must close after it opens."))
        return self


class RegistrationRules(Input):
    copies: Whole = Field(default=3, ge=1, le=10, title=N_("Signed copies"))
    extract_months: Whole = Field(
        default=3, ge=1, le=60, title=N_("Greatest age of the extract, months")
    )
    decision_days: Whole = Field(default=5, ge=1, le=60, title=N_("Working days to decide"))
    change_days: Whole = Field(default=3, ge=1, le=60, title=N_("Working days to confirm a change"))


class BulgarianRegistrationRules(Input):
    document_months: Whole = Field(
        default=6, ge=1, le=60, title=N_("Greatest age of a document, months")
    )
    decision_days: Whole = Field(default=1, ge=1, le=60, title=N_("Days to decide"))


RS_AUCTIONS = Setting("rs-auctions", N_("Serbian border: auctions"), SerbianRules, AUCTION_OFFICE)
BG_AUCTIONS = Setting(
    "bg-auctions", N_("Bulgarian border: auctions"), BulgarianRules, AUCTION_OFFICE
)
BG_REGISTRATION = Setting(
    "bg-registration",
    N_("Bulgarian border: registration"),
    BulgarianRegistrationRules,
    AUCTION_OFFICE,
)
HOURLY_TIMES = Setting(
    "hourly-auctions", N_("Daily and intraday auctions: times"), HourlyTimes, AUCTION_OFFICE
)
RS_REGISTRATION = Setting(
    "rs-registration", N_("Serbian border: registration"), RegistrationRules, AUCTION_OFFICE
)
