from decimal import Decimal
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.exact import from_units
from app.runtime.schema import APPEND_ONLY, big, check


class RecordedShare(SQLModel, table=True):
    """The part of a study's TTC that an agreement gives to its border (XB A1/subsystems)."""

    __tablename__ = "capacity_study_share"
    __table_args__ = (check("share", "permille BETWEEN 0 AND 1000"), APPEND_ONLY)

    agreement_id: int = big(primary_key=True, foreign_key="capacity_ntc_agreement.id")
    study_id: UUID = Field(foreign_key="grid_study.id", index=True)
    permille: int

    @property
    def percent(self) -> Decimal:
        return from_units(self.permille, 1)
