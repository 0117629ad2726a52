from datetime import date, datetime
from uuid import UUID

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from app.runtime.schema import json_value, serial_id


class Forecast(SQLModel, table=True):
    """Expected output less consumption. It binds nobody, so a new one replaces it."""

    __tablename__ = "desk_forecast"
    __table_args__ = (Index(None, "company_id", "day"),)

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id")
    portfolio_id: UUID | None = Field(foreign_key="exchange_portfolio.id")  # None: the company's
    day: date
    minutes: int
    kw: list[int] = json_value()  # by interval
    entered_at: datetime
    entered_by: str
