from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.references import reference_of
from app.runtime.schema import APPEND_ONLY, check, choice, json_value, random_id
from app.surveillance.models import Market
from app.surveillance.patterns.values import Pattern


class Examination(SQLModel, table=True):
    """The record that one market's day was examined, and with which thresholds."""

    __tablename__ = "surveillance_examination"
    __table_args__ = APPEND_ONLY

    day: date = Field(primary_key=True)
    market: Market = choice(Market, primary_key=True)
    at: datetime
    thresholds: dict[str, Any] = json_value()
    records: int  # order events, or bids
    alerts: int


class AlertStatus(Labelled):
    NEW = "new", N_("New"), "wait"
    DISMISSED = "dismissed", N_("Dismissed"), "plain"
    IN_CASE = "in-case", N_("In a case"), "bad"


class Alert(SQLModel, table=True):
    """A detector's finding. It points to its evidence in the markets' append-only tables."""

    __tablename__ = "surveillance_alert"
    __table_args__ = (
        Index(None, "market", "status", "at"),
        check("dismissed_for_a_reason", "(status = 'dismissed') = (reason IS NOT NULL)"),
        check("in_its_case", "(status = 'in-case') = (case_id IS NOT NULL)"),
    )

    id: UUID = random_id()
    market: Market = choice(Market)
    pattern: Pattern = choice(Pattern)
    day: date = Field(index=True)  # that was examined
    place: str  # an auction's id, or an intraday interval's number
    starts_at: datetime | None  # that interval's delivery
    began_at: datetime
    at: datetime
    members: list[str] = json_value()
    names: str  # of the members, as they were
    figures: dict[str, int] = json_value()
    orders: list[int] = json_value()
    periods: list[str] = json_value()
    status: AlertStatus = choice(AlertStatus, default=AlertStatus.NEW)
    handled_at: datetime | None = None
    handled_by: str | None = None
    reason: str | None = None
    case_id: UUID | None = Field(default=None, foreign_key="surveillance_case.id", index=True)

    @property
    def path(self) -> str:
        return f"/surveillance/alerts/{self.id}"

    @property
    def reference(self) -> str:
        return reference_of("A", self.id)

    @property
    def member_ids(self) -> list[UUID]:
        return [UUID(each) for each in self.members]
