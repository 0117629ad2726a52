from datetime import date, datetime, time
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import ForeignKeyConstraint, Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from app.auctions.gate import phase_of
from app.auctions.models import SignedSet
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled, per_reader
from app.core.market_time import HOUR, day_of, hours_between, local, show_day
from app.runtime.schema import APPEND_ONLY, big, check, choice, json_value, unique_if


class Horizon(Labelled):
    YEARLY = "yearly", N_("Yearly")
    MONTHLY = "monthly", N_("Monthly")
    WEEKLY = "weekly", N_("Weekly")
    DAILY = "daily", N_("Daily")
    INTRADAY = "intraday", N_("Intraday")

    @property
    def is_hourly(self) -> bool:
        """Whether each period is one hour. The others sell bands of whole days."""
        return self in (Horizon.DAILY, Horizon.INTRADAY)


class Rulebook(Labelled):
    RS = "RS", N_("Serbian rules")
    BG = "BG", N_("Bulgarian rules")


class Venue(Labelled):
    """Where an auction's bids are taken."""

    PORTAL = "portal", N_("In the portal")
    EMAIL = "email", N_("By e-mail")
    REGIONAL = "regional", N_("At a regional office")
    TAKEN_OVER = "taken-over", N_("In an earlier system, and taken over")


class Origin(Labelled):
    """How a set of bids came in."""

    PARTICIPANT = "participant", N_("Sent by the participant")
    OFFICE = "office", N_("Entered by the office on the participant's behalf")
    STANDING = "standing", N_("Entered from the participant's standing bids")


class Phase(Labelled):
    ANNOUNCED = "announced", N_("Announced"), "plain"
    OPEN = "open", N_("Open"), "good"
    CLOSED = "closed", N_("Being cleared"), "wait"
    CLEARED = "cleared", N_("Result published"), "plain"
    CANCELLED = "cancelled", N_("Cancelled"), "bad"


class CalendarEntry(SQLModel, table=True):
    """The dates 1 to 5 of RS Annex 3 for one month's capacity, or for one week's."""

    __tablename__ = "capacity_calendar_entry"

    border: str = Field(primary_key=True)
    horizon: Horizon = choice(Horizon, primary_key=True)
    month: date = Field(primary_key=True)  # the first day of delivery, of a week too
    offer_published: date
    bid_day: date
    results: date
    invoice: date
    due: date
    annex: date | None = None  # the last day to return the signed contract annex (BG 12, BG 21)
    opens: time | None = None  # on the bid day, where it is not as in the settings
    closes: time | None = None

    @property
    def has_auction(self) -> bool:
        """After January, a yearly entry only dates an instalment."""
        return self.horizon is not Horizon.YEARLY or self.month.month == 1


class Auction(SQLModel, table=True):
    __tablename__ = "capacity_auction"
    __table_args__ = (
        check("opens_first", "opens_at < closes_at"),
        check("cleared_after_gate", "cleared_at >= closes_at"),
        check("one_outcome", "cleared_at IS NULL OR cancelled_at IS NULL"),
        Index("ix_capacity_auction_delivery", "direction", "last_day"),
        unique_if("uq_capacity_auction_reference", "cancelled_at IS NULL", "reference"),
    )

    id: str = Field(primary_key=True)  # such as MKRS-M-202703-1
    border: str
    rulebook: Rulebook = choice(Rulebook)
    venue: Venue = choice(Venue, default=Venue.PORTAL)
    direction: str
    horizon: Horizon = choice(Horizon)
    first_day: date  # of delivery
    last_day: date
    rules: dict[str, Any] = json_value()  # the settings in force for it
    announced_at: datetime
    registration_closes_at: datetime
    opens_at: datetime
    closes_at: datetime = Field(index=True)
    results_due_at: datetime
    annex_due_at: datetime | None = None  # Bulgarian rules only, and not for hourly capacity
    provisional: bool = False  # the offer is worked out once more when the gate opens
    sheets_entered_at: datetime | None = None  # an auction by e-mail is not cleared before
    cleared_at: datetime | None = None  # None again once an imported result is annulled
    cancelled_at: datetime | None = None
    note: str | None = None  # why it was postponed or cancelled
    reference: str | None = None  # a regional office's or an earlier system's name for it

    @property
    def path(self) -> str:
        return f"/capacity/auctions/{self.id}"

    def phase(self, now: datetime) -> Phase:
        return phase_of(
            self, now, Phase.ANNOUNCED, Phase.OPEN, Phase.CLOSED, Phase.CLEARED, Phase.CANCELLED
        )


class Period(SQLModel, table=True):
    """A reservation period. Each is cleared alone.

    A provisional offer is set again when the gate opens. Any other can only fall, until clearing.
    """

    __tablename__ = "capacity_period"
    __table_args__ = (
        check("starts_first", "starts_at < ends_at"),
        check("offer", "carried_mw >= 0 AND offered_mw >= carried_mw"),
    )

    auction_id: str = Field(primary_key=True, foreign_key="capacity_auction.id")
    number: int = Field(primary_key=True)
    starts_at: datetime
    ends_at: datetime
    offered_mw: int
    carried_mw: int  # the part of the offer that a longer auction left unsold
    workings: dict[str, Any] | None = json_value(default=None)  # where an NTC is agreed
    suspended: bool = False  # RS 11.1/suspend

    @property
    def first_day(self) -> date:
        return day_of(self.starts_at)

    @property
    def last_day(self) -> date:
        return day_of(self.ends_at - HOUR)

    @property
    def hours(self) -> int:
        return hours_between(self.starts_at, self.ends_at)

    @property
    def clock_hour(self) -> int:
        return local(self.starts_at).hour

    @property
    @per_reader
    def label(self) -> str:
        """Its days or, for one hour, its times. The hour that occurs twice shows its offset."""
        if self.hours > 1:
            return f"{show_day(self.first_day)} – {show_day(self.last_day)}"
        start = local(self.starts_at)
        twice = start.replace(fold=0).utcoffset() != start.replace(fold=1).utcoffset()
        return f"{start.hour:02}:00–{start.hour + 1:02}:00" + (f" {start:%Z}" if twice else "")


class BidSet(SignedSet, table=True):
    """A set that the office entered has as `received_at` the time when it reached the office."""

    __tablename__ = "capacity_bid_set"
    __table_args__ = (UniqueConstraint("auction_id", "company_id", "version"), APPEND_ONLY)

    auction_id: str = Field(foreign_key="capacity_auction.id")
    company_id: UUID = Field(foreign_key="company.id", index=True)
    origin: Origin = choice(Origin, default=Origin.PARTICIPANT)
    withdrawn: bool

    @property
    def is_empty(self) -> bool:
        return self.withdrawn


class BidRow(SQLModel, table=True):
    __tablename__ = "capacity_bid"
    __table_args__ = (check("positive", "mw > 0 AND price_cents > 0"), APPEND_ONLY)

    set_id: int = big(primary_key=True, foreign_key="capacity_bid_set.id")
    place: int = Field(primary_key=True)
    period: int
    mw: int
    price_cents: int = big()

    @property
    def price(self) -> Decimal:
        return from_cents(self.price_cents)


class Award(SQLModel, table=True):
    """What one bid of a standing set got, be it nothing."""

    __tablename__ = "capacity_award"
    __table_args__ = (
        ForeignKeyConstraint(["set_id", "place"], ["capacity_bid.set_id", "capacity_bid.place"]),
        check("not_negative", "mw >= 0"),
        APPEND_ONLY,
    )

    set_id: int = big(primary_key=True)
    place: int = Field(primary_key=True)
    mw: int


class PeriodResult(SQLModel, table=True):
    __tablename__ = "capacity_period_result"
    __table_args__ = (
        ForeignKeyConstraint(
            ["auction_id", "number"], ["capacity_period.auction_id", "capacity_period.number"]
        ),
        check("amounts", "price_cents >= 0 AND allocated_mw BETWEEN 0 AND requested_mw"),
        APPEND_ONLY,
    )

    auction_id: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    price_cents: int = big()
    requested_mw: int
    allocated_mw: int
    participants: int | None  # this and `bids` are not known of a regional office's auction
    winners: int
    bids: int | None

    @property
    def price(self) -> Decimal:
        return from_cents(self.price_cents)


class RegionalAward(SQLModel, table=True):
    """What one party won in one period of a regional office's auction."""

    __tablename__ = "capacity_regional_award"
    __table_args__ = (
        ForeignKeyConstraint(
            ["auction_id", "period"], ["capacity_period.auction_id", "capacity_period.number"]
        ),
        check("positive", "mw > 0"),
        APPEND_ONLY,
    )

    auction_id: str = Field(primary_key=True)
    period: int = Field(primary_key=True)
    eic: str = Field(primary_key=True)
    company_id: UUID | None = Field(foreign_key="company.id", index=True)  # None without an account
    mw: int
    cai: str | None  # the regional office's own, if its file gives one
