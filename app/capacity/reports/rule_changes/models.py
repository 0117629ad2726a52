from datetime import date, datetime
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import APPEND_ONLY, big, choice, serial_id


class Scope(Labelled):
    YEARLY = "yearly", N_("Yearly auctions")
    MONTHLY = "monthly", N_("Monthly auctions")


class RuleChange(SQLModel, table=True):
    __tablename__ = "capacity_rule_change"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    scope: Scope = choice(Scope)
    subject: str
    summary: str
    approval: str
    approved_on: date
    holds_from: date  # for monthly auctions, the first month of delivery
    document_id: UUID = Field(foreign_key="document.id")
    published_at: datetime

    @property
    def path(self) -> str:
        return f"/capacity/rule-changes/{self.id}"


class CorrectedApproval(SQLModel, table=True):
    """What a change's approval really is. The change keeps what was first published."""

    __tablename__ = "capacity_rule_change_approval"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    change_id: int = big(foreign_key="capacity_rule_change.id", index=True)
    at: datetime
    approval: str
    approved_on: date


class Letter(SQLModel, table=True):
    """Owed to a company that held capacity when a change for yearly auctions was published."""

    __tablename__ = "capacity_rule_change_letter"

    change_id: int = big(primary_key=True, foreign_key="capacity_rule_change.id")
    company_id: UUID = Field(primary_key=True, foreign_key="company.id")
    posted_on: date | None = None
