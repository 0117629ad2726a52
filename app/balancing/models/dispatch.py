"""The day of delivery: what can be called, and what is."""

from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from app.balancing.engine.bids import Direction
from app.core.i18n import N_, Labelled
from app.core.market_time import DAY, at
from app.runtime.schema import APPEND_ONLY, big, check, choice, json_value, random_id, serial_id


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
    unit_eic: str
    unit_name: str  # at the gate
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
    unit_eic: str
    unit_name: str  # when it was reported
    cause: Cause = choice(Cause)
    starts_at: datetime
    ends_at: datetime = Field(index=True)
    out_at: datetime  # when, within its first hour, the unit stopped; no energy is paid after it
    reason: str
    late: bool
    recorded_at: datetime
    recorded_by: str
    by_staff: bool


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
    mw: dict[str, list[int]] = json_value()  # by the unit's EIC, and period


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

    @classmethod
    def on(cls, day: date | None) -> list[Any]:
        """The conditions for one day's, or for all."""
        return [cls.hour >= at(day), cls.hour < at(day + DAY)] if day else []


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
    lines: list[dict[str, Any]] = json_value()  # each bid's rank, unit's name and EIC, MW and price
    acknowledged_at: datetime | None = None
    acknowledged_by: str | None = None

    @property
    def path(self) -> str:
        return f"/balancing/activation-requests/{self.id}"

    @property
    def mw(self) -> int:
        return sum(line["mw"] for line in self.lines)
