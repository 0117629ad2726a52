"""A month's procurement, from the request to the contracts."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from app.balancing.engine import bids
from app.balancing.engine.bids import Bid
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled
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


class Stage(Labelled):
    REQUESTED = "requested", N_("Waits for approval"), "wait"
    REJECTED = "rejected", N_("Rejected"), "bad"
    APPROVED = "approved", N_("Approved"), "wait"
    ANNOUNCED = "announced", N_("Announced"), "good"
    CLEARED = "cleared", N_("Waits for the award"), "wait"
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
    def planned_funds(self) -> Decimal:
        return from_cents(self.planned_cents)


class Step(SQLModel, table=True):
    """A procurement reaches a stage. Each step has its document."""

    __tablename__ = "balancing_procurement_step"
    __table_args__ = (UniqueConstraint("procurement_id", "stage"), APPEND_ONLY)

    id: int = serial_id()
    procurement_id: str = Field(foreign_key="balancing_procurement.id")
    stage: Stage = choice(Stage)
    at: datetime
    by: str
    by_id: UUID | None
    note: str


class AppealAnswer(SQLModel, table=True):
    """The director lets a decision stand, although an appeal against it is upheld."""

    __tablename__ = "balancing_appeal_answer"
    __table_args__ = (APPEND_ONLY,)

    decision_id: int = big(primary_key=True)  # of the entry in the complaint's file that upheld it
    procurement_id: str = Field(foreign_key="balancing_procurement.id")
    at: datetime
    by: str
    reason: str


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
        return bids.read([period, *rest] for period, *rest in self.written if period in periods)

    @property
    def amount(self) -> Decimal:
        return from_cents(self.cents)
