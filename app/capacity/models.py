from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import ForeignKeyConstraint, UniqueConstraint
from sqlmodel import Field, SQLModel

from app.core.exact import from_cents
from app.core.i18n import N_, Labelled
from app.core.market_time import DAY, day_of, hours_between
from app.runtime.schema import APPEND_ONLY, big, check, choice, json_value, serial_id


class Horizon(Labelled):
    YEARLY = "yearly", N_("Yearly")
    MONTHLY = "monthly", N_("Monthly")


class Phase(Labelled):
    ANNOUNCED = "announced", N_("Announced"), "plain"
    OPEN = "open", N_("Open"), "good"
    CLOSED = "closed", N_("Being cleared"), "wait"
    CLEARED = "cleared", N_("Result published"), "plain"
    CANCELLED = "cancelled", N_("Cancelled"), "bad"


class CalendarEntry(SQLModel, table=True):
    """The dates 1 to 5 of RS Annex 3 for one month's capacity."""

    __tablename__ = "capacity_calendar_entry"

    border: str = Field(primary_key=True)
    horizon: Horizon = choice(Horizon, primary_key=True)
    month: date = Field(primary_key=True)
    offer_published: date
    bid_day: date
    results: date
    invoice: date
    due: date


class Auction(SQLModel, table=True):
    __tablename__ = "capacity_auction"
    __table_args__ = (
        check("opens_first", "opens_at < closes_at"),
        check("cleared_after_gate", "cleared_at >= closes_at"),
        check("one_outcome", "cleared_at IS NULL OR cancelled_at IS NULL"),
    )

    id: str = Field(primary_key=True)  # such as MKRS-M-202703-1
    border: str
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
    cleared_at: datetime | None = None
    cancelled_at: datetime | None = None
    note: str | None = None  # why it was postponed or cancelled

    @property
    def path(self) -> str:
        return f"/capacity/auctions/{self.id}"

    def phase(self, now: datetime) -> Phase:
        if self.cancelled_at:
            return Phase.CANCELLED
        if self.cleared_at:
            return Phase.CLEARED
        if now < self.opens_at:
            return Phase.ANNOUNCED
        return Phase.OPEN if now < self.closes_at else Phase.CLOSED


class Period(SQLModel, table=True):
    """A reservation period. Each is cleared alone."""

    __tablename__ = "capacity_period"
    __table_args__ = (
        check("starts_first", "starts_at < ends_at"),
        check("offer", "carried_mw >= 0 AND offered_mw >= carried_mw"),
        APPEND_ONLY,
    )

    auction_id: str = Field(primary_key=True, foreign_key="capacity_auction.id")
    number: int = Field(primary_key=True)
    starts_at: datetime
    ends_at: datetime
    offered_mw: int
    carried_mw: int  # the part of the offer that a longer auction left unsold

    @property
    def first_day(self) -> date:
        return day_of(self.starts_at)

    @property
    def last_day(self) -> date:
        return day_of(self.ends_at) - DAY

    @property
    def hours(self) -> int:
        return hours_between(self.starts_at, self.ends_at)


class BidSet(SQLModel, table=True):
    """One version of a company's bids. The latest binds; one without bids is a withdrawal."""

    __tablename__ = "capacity_bid_set"
    __table_args__ = (UniqueConstraint("auction_id", "company_id", "version"), APPEND_ONLY)

    id: int = serial_id()
    auction_id: str = Field(foreign_key="capacity_auction.id")
    company_id: UUID = Field(foreign_key="company.id", index=True)
    version: int
    received_at: datetime
    entered_by: str
    withdrawn: bool
    receipt: str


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
    participants: int
    winners: int
    bids: int

    @property
    def price(self) -> Decimal:
        return from_cents(self.price_cents)
