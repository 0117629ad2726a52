from datetime import datetime
from uuid import UUID

from sqlalchemy import LargeBinary
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.references import reference_of
from app.runtime.schema import APPEND_ONLY, choice, random_id, serial_id
from app.surveillance.models import Market


class ReportStatus(Labelled):
    RECEIVED = "received", N_("Received"), "wait"
    TAKEN_UP = "taken-up", N_("Taken up"), "good"
    CLOSED = "closed", N_("Closed"), "plain"


class BreachReport(SQLModel, table=True):
    """A reported breach. Text and sender are encrypted, so a copy of the database shows neither."""

    __tablename__ = "surveillance_breach_report"

    id: UUID = random_id()
    market: Market = choice(Market)
    code_digest: str | None = Field(unique=True)  # None: a request of MEMO's
    received_at: datetime
    sealed_identity: bytes | None = Field(sa_type=LargeBinary, repr=False)
    status: ReportStatus = choice(ReportStatus, default=ReportStatus.RECEIVED)
    awaits_answer: bool = Field(default=True, index=True)  # the last word is the reporter's
    case_id: UUID | None = Field(default=None, foreign_key="surveillance_case.id", index=True)

    @property
    def path(self) -> str:
        return f"/surveillance/breach-reports/{self.id}"

    @property
    def reference(self) -> str:
        return reference_of("R", self.id)

    @property
    def from_memo(self) -> bool:
        return self.code_digest is None


class BreachMessage(SQLModel, table=True):
    __tablename__ = "surveillance_breach_message"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    report_id: UUID = Field(foreign_key="surveillance_breach_report.id", index=True)
    at: datetime
    from_reporter: bool
    sealed_text: bytes = Field(sa_type=LargeBinary, repr=False)
