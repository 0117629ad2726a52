from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from app.runtime.schema import APPEND_ONLY, json_value, serial_id


class StandingSet(SQLModel, table=True):
    """One version of a company's standing bids for a direction. One without bids ends them."""

    __tablename__ = "capacity_standing_set"
    __table_args__ = (
        Index("ix_capacity_standing_set_owner", "direction", "company_id"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id")
    direction: str
    bids: list[dict[str, Any]] = json_value()  # of `StandingBid`, prices as text
    last_day: date | None  # of delivery
    saved_at: datetime
    saved_by: str
    sender_id: UUID | None = None  # the person or credential
