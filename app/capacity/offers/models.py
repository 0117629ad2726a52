from datetime import date, datetime

from sqlalchemy import Index
from sqlmodel import SQLModel

from app.runtime.schema import APPEND_ONLY, check, serial_id


class Agreement(SQLModel, table=True):
    """Both TSOs' NTC for one direction and some days. A later one replaces it on its own days."""

    __tablename__ = "capacity_ntc_agreement"
    __table_args__ = (
        check("days", "first_day <= last_day"),
        check("values", "ttc_mw >= 0 AND trm_mw >= 0 AND neighbour_ntc_mw >= 0"),
        check("elsewhere", "elsewhere_mw >= 0"),
        Index("ix_capacity_ntc_agreement_days", "direction", "last_day"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    direction: str
    first_day: date
    last_day: date
    ttc_mw: int
    trm_mw: int
    neighbour_ntc_mw: int
    elsewhere_mw: int  # allocated outside the portal, before the border is shared
    note: str | None
    study: str | None  # the path of the grid study that gave our value
    recorded_at: datetime
    recorded_by: str

    @property
    def own_ntc_mw(self) -> int:
        return max(self.ttc_mw - self.trm_mw, 0)

    @property
    def ntc_mw(self) -> int:
        return min(self.own_ntc_mw, self.neighbour_ntc_mw)
