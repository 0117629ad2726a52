from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from app.balancing.engine import bids
from app.balancing.engine.bids import Bid, Direction
from app.balancing.engine.hours import Hours
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled
from app.core.market_time import show_day, show_month
from app.runtime.schema import (
    APPEND_ONLY,
    big,
    check,
    choice,
    json_value,
    random_id,
    serial_id,
    unique_if,
)


class Product(Labelled):
    CAPACITY = "capacity", N_("Capacity")
    ENERGY = "energy", N_("Energy")


class Phase(Labelled):
    ANNOUNCED = "announced", N_("Announced"), "plain"
    OPEN = "open", N_("Open for bids"), "good"
    CLOSED = "closed", N_("Gate closed"), "wait"
    CLEARED = "cleared", N_("Cleared"), "plain"
    CANCELLED = "cancelled", N_("Annulled"), "bad"


class Auction(SQLModel, table=True):
    """Of a month's capacity, or of a day's energy."""

    __tablename__ = "balancing_auction"
    __table_args__ = (
        unique_if("one_live_balancing_auction", "cancelled_at IS NULL", "product", "first_day"),
        check("opens_first", "opens_at < closes_at"),
    )

    id: str = Field(primary_key=True)
    product: Product = choice(Product)
    first_day: date
    opens_at: datetime
    closes_at: datetime = Field(index=True)
    fallback_reason: str | None = None  # with one, bids also come by e-mail
    cleared_at: datetime | None = None
    cancelled_at: datetime | None = None

    @property
    def path(self) -> str:
        return f"/balancing/auctions/{self.id}"

    @property
    def is_capacity(self) -> bool:
        return self.product is Product.CAPACITY

    @property
    def hours(self) -> Hours:
        return (Hours.of_month if self.is_capacity else Hours.of_day)(self.first_day)

    @property
    def delivery(self) -> str:
        return (show_month if self.is_capacity else show_day)(self.first_day)

    def phase(self, now: datetime) -> Phase:
        if self.cancelled_at:
            return Phase.CANCELLED
        if self.cleared_at:
            return Phase.CLEARED
        if now < self.opens_at:
            return Phase.ANNOUNCED
        return Phase.OPEN if now < self.closes_at else Phase.CLOSED


class Origin(Labelled):
    PROVIDER = "provider", N_("Sent by the provider")
    EMAIL = "email", N_("By e-mail, entered by the office")


class BidSet(SQLModel, table=True):
    """A provider's bids in one auction. The highest version stands; an empty one withdraws."""

    __tablename__ = "balancing_bid_set"
    __table_args__ = (UniqueConstraint("auction_id", "company_id", "version"), APPEND_ONLY)

    id: int = serial_id()
    auction_id: str = Field(foreign_key="balancing_auction.id")
    company_id: UUID = Field(foreign_key="company.id")
    version: int
    received_at: datetime
    entered_by: str
    origin: Origin = choice(Origin)
    scan_id: UUID | None = Field(foreign_key="document.id")
    receipt: str
    count: int
    written: list[list[Any]] = json_value()  # its hourly bids, as the receipt commits to them
    patterns: list[dict[str, Any]] = json_value()  # as typed, if few enough to be edited again

    @property
    def bids(self) -> list[Bid]:
        return bids.read(self.written)


class Clearing(SQLModel, table=True):
    __tablename__ = "balancing_clearing"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    auction_id: str = Field(foreign_key="balancing_auction.id", unique=True)
    result: dict[str, Any] = json_value()  # as the proof signs it


class Outcome(SQLModel, table=True):
    __tablename__ = "balancing_outcome"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    set_id: int = big(foreign_key="balancing_bid_set.id", unique=True)
    of_bids: list[int] = json_value()  # the MW of capacity accepted, or the energy bid's rank
    mwh: int = big()  # accepted, or listed
    cents: int = big()  # what the accepted capacity costs


class Stage(Labelled):
    REQUESTED = "requested", N_("Waits for approval"), "wait"
    REJECTED = "rejected", N_("Rejected"), "bad"
    APPROVED = "approved", N_("Approved"), "wait"
    ANNOUNCED = "announced", N_("Announced"), "good"
    REPORTED = "reported", N_("Waits for the award"), "wait"
    AWARDED = "awarded", N_("Awarded"), "good"
    ANNULLED = "annulled", N_("Annulled"), "bad"


class Procurement(SQLModel, table=True):
    """One month's capacity. Once it is announced, an auction has the same id."""

    __tablename__ = "balancing_procurement"
    __table_args__ = (
        unique_if("one_live_procurement", "stage NOT IN ('rejected', 'annulled')", "month"),
        check("funded", "planned_cents > 0"),
    )

    id: str = Field(primary_key=True)
    month: date
    subject: str
    planned_cents: int = big()
    patterns: list[dict[str, Any]] = json_value()  # the quantities, as requested
    needs: dict[str, list[int]] = json_value()  # MW by direction and period
    stage: Stage = choice(Stage)

    @property
    def path(self) -> str:
        return f"/balancing/procurements/{self.id}"

    @property
    def planned(self) -> Decimal:
        return from_cents(self.planned_cents)


class Step(SQLModel, table=True):
    """A procurement reaches a stage. Each step has its document."""

    __tablename__ = "balancing_step"
    __table_args__ = (UniqueConstraint("procurement_id", "stage"), APPEND_ONLY)

    id: int = serial_id()
    procurement_id: str = Field(foreign_key="balancing_procurement.id")
    stage: Stage = choice(Stage)
    at: datetime
    by: str
    by_id: UUID | None
    note: str


class Contract(SQLModel, table=True):
    """What a winner has sold. It binds from the award."""

    __tablename__ = "balancing_contract"
    __table_args__ = (
        UniqueConstraint("procurement_id", "company_id"),
        check("signed_first", "reported_at IS NULL OR signed_on IS NOT NULL"),
    )

    id: UUID = random_id()
    procurement_id: str = Field(foreign_key="balancing_procurement.id")
    company_id: UUID = Field(foreign_key="company.id", index=True)
    number: str
    written: list[list[Any]] = json_value()  # the accepted part of each bid
    mwh: int = big()
    cents: int = big()
    signed_on: date | None = None
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    report_due_at: datetime | None = None
    reported_at: datetime | None = None

    @property
    def path(self) -> str:
        return f"/balancing/contracts/{self.id}"

    def sold_in(self, periods: range) -> list[Bid]:
        return bids.read(row for row in self.written if row[0] in periods)

    @property
    def amount(self) -> Decimal:
        return from_cents(self.cents)


class HupxPrice(SQLModel, table=True):
    """Of several for one hour, the latest holds."""

    __tablename__ = "balancing_hupx_price"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    hour: datetime = Field(index=True)
    cents: int
    source: str
    entered_at: datetime


class ListedBid(SQLModel, table=True):
    """An energy bid in its merit order list."""

    __tablename__ = "balancing_listed_bid"
    __table_args__ = (
        UniqueConstraint("hour", "direction", "rank"),
        check("offers", "mw > 0"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    hour: datetime
    direction: Direction = choice(Direction)
    rank: int
    company_id: UUID = Field(foreign_key="company.id")
    unit: str
    mw: int
    cents: int  # as bid, before any limit


class Cause(Labelled):
    OUTAGE = "outage", N_("Outage")
    AFRR = "afrr", N_("Committed to aFRR")


class Absence(SQLModel, table=True):
    """Whole hours in which a unit counts for nothing. Lifting it moves its end."""

    __tablename__ = "balancing_absence"
    __table_args__ = (check("in_order", "starts_at <= ends_at"),)

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="company.id")
    unit: str
    cause: Cause = choice(Cause)
    starts_at: datetime
    ends_at: datetime = Field(index=True)
    reason: str
    late: bool
    recorded_at: datetime
    recorded_by: str


class Schedule(SQLModel, table=True):
    """A provider's dispatch schedule of a day. Only an outage allows a second version."""

    __tablename__ = "balancing_schedule"
    __table_args__ = (UniqueConstraint("day", "company_id", "version"), APPEND_ONLY)

    id: int = serial_id()
    day: date
    company_id: UUID = Field(foreign_key="company.id")
    version: int
    received_at: datetime
    entered_by: str
    late: bool
    mw: dict[str, list[int]] = json_value()  # by unit and period


class Change(Labelled):
    START = "start", N_("Start"), "good"
    CHANGE = "change", N_("Change"), "wait"
    END = "end", N_("End"), "plain"


class Channel(Labelled):
    PORTAL = "portal", N_("Portal")
    TELEPHONE = "telephone", N_("Telephone")
    OTHER = "other", N_("Another channel")


class Activation(SQLModel, table=True):
    """A dispatcher sets the total called from one list, for some minutes of its hour.

    In those minutes it takes the place of all earlier versions. So no MW is ever called twice.
    """

    __tablename__ = "balancing_activation"
    __table_args__ = (
        UniqueConstraint("hour", "direction", "version"),
        check("in_order", "hour <= starts_at AND starts_at < ends_at"),
        check("no_more_than_needed", "called_mw BETWEEN 0 AND need_mw"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    hour: datetime
    direction: Direction = choice(Direction)
    version: int
    change: Change = choice(Change)
    starts_at: datetime
    ends_at: datetime
    need_mw: int
    called_mw: int
    calls: list[int] = json_value()  # MW of each bid, by rank
    channel: Channel = choice(Channel)
    note: str
    recorded_at: datetime
    recorded_by: str


class ActivationRequest(SQLModel, table=True):
    """What an activation asks of one provider."""

    __tablename__ = "balancing_activation_request"
    __table_args__ = (
        UniqueConstraint("activation_id", "company_id"),
        Index(None, "company_id", "acknowledged_at"),
    )

    id: UUID = random_id()
    activation_id: int = big(foreign_key="balancing_activation.id")
    company_id: UUID = Field(foreign_key="company.id")
    lines: list[dict[str, Any]] = json_value()  # each bid's rank, unit, MW and price
    acknowledged_at: datetime | None = None
    acknowledged_by: str | None = None

    @property
    def path(self) -> str:
        return f"/balancing/requests/{self.id}"

    @property
    def mw(self) -> int:
        return sum(line["mw"] for line in self.lines)


class Settlement(SQLModel, table=True):
    """A month is settled, once."""

    __tablename__ = "balancing_settlement"
    __table_args__ = APPEND_ONLY

    month: date = Field(primary_key=True)
    settled_at: datetime


class Statement(SQLModel, table=True):
    __tablename__ = "balancing_statement"
    __table_args__ = (UniqueConstraint("month", "company_id"), APPEND_ONLY)

    id: int = serial_id()
    month: date = Field(foreign_key="balancing_settlement.month")
    company_id: UUID = Field(foreign_key="company.id")
    cents: int = big()  # what MEPSO owes, less what the provider owes
    written: list[list[Any]] = json_value()  # its lines
