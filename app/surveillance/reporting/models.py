from datetime import date, datetime
from typing import Any

from sqlmodel import Field, SQLModel

from app.runtime.schema import APPEND_ONLY, json_value


class MonthlyReport(SQLModel, table=True):
    """A month's figures as issued. A trade that is cancelled later does not change them."""

    __tablename__ = "surveillance_monthly_report"
    __table_args__ = APPEND_ONLY

    month: date = Field(primary_key=True)
    issued_at: datetime
    figures: dict[str, Any] = json_value()
