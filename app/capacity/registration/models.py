from datetime import datetime
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import APPEND_ONLY, check, choice, serial_id


class Ground(Labelled):
    """Why MEPSO may bar a participant (BG 17)."""

    LATE_PAYMENT = "late-payment", N_("Late payment")
    INSOLVENCY = "insolvency", N_("Insolvency")
    BLOCKED_ACCOUNT = "blocked-account", N_("A blocked account")
    BREACH = "breach", N_("A breach of the rules")
    DISRUPTION = "disruption", N_("Disrupting an auction, or threatening to")


class BlankContract(SQLModel, table=True):
    """The office's own text of a year's contract. The latest holds."""

    __tablename__ = "capacity_blank_contract"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    year: int
    document_id: UUID = Field(foreign_key="document.id")


class YearlyContract(SQLModel, table=True):
    """The signed contract that follows a confirmed application (BG 9)."""

    __tablename__ = "capacity_yearly_contract"

    company_id: UUID = Field(primary_key=True, foreign_key="company.id")
    year: int = Field(primary_key=True)
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    scan_received_at: datetime | None = None
    originals_received_at: datetime | None = None


class Exclusion(SQLModel, table=True):
    __tablename__ = "capacity_exclusion"
    __table_args__ = (check("lifted_with_reason", "(lifted_at IS NULL) = (lifted_for IS NULL)"),)

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    ground: Ground = choice(Ground)
    reason: str
    since: datetime
    lifted_at: datetime | None = None
    lifted_for: str | None = None
