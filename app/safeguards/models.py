from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from app.runtime.schema import APPEND_ONLY, json_value, serial_id


class LimitsVersion(SQLModel, table=True):
    """One version of a company's hard limits. The highest holds."""

    __tablename__ = "safeguards_limits"
    __table_args__ = (UniqueConstraint("company_id", "version"), APPEND_ONLY)

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id")
    version: int
    limits: dict[str, Any] = json_value()  # a `HardLimits`
    set_at: datetime
    set_by: str
