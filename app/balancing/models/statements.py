"""Months that are settled."""

from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from app.runtime.schema import APPEND_ONLY, big, json_value, serial_id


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
