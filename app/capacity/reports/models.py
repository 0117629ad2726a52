from datetime import datetime
from decimal import Decimal
from uuid import UUID

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from app.core.exact import from_cents
from app.core.i18n import N_, Labelled
from app.runtime.schema import APPEND_ONLY, big, check, choice, serial_id


class Heading(Labelled):
    """The first two change the income; the others are the uses that XB 6 allows."""

    RECEIVED = "received", N_("Received from a regional office or the neighbouring TSO")
    PASSED_ON = "passed-on", N_("Passed on to the neighbouring TSO")
    GUARANTEE = "guarantee", N_("Guaranteeing allocated capacity")
    CAPACITY = "capacity", N_("Keeping or raising capacity")
    GRID = "grid", N_("Investment in the grid")


class IncomeEntry(SQLModel, table=True):
    """An amount that the portal's own books do not know. A wrong one is reversed by another."""

    __tablename__ = "capacity_income_entry"
    __table_args__ = (
        Index(None, "year", "border"),
        check("sign", "cents <> 0 AND (cents < 0) = (reverses_id IS NOT NULL)"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    border: str
    year: int
    heading: Heading = choice(Heading)
    cents: int = big()  # EUR
    text: str
    reverses_id: int | None = big(default=None, foreign_key="capacity_income_entry.id", unique=True)
    recorded_at: datetime
    recorded_by: str

    @property
    def amount(self) -> Decimal:
        return from_cents(self.cents)


class Approval(Labelled):
    WAITING = "waiting", N_("Waits for the regulator"), "wait"
    APPROVED = "approved", N_("Approved"), "good"
    RETURNED = "returned", N_("Returned"), "bad"


class RulesSubmission(SQLModel, table=True):
    """A border's auction rules for one year, as sent to the regulator."""

    __tablename__ = "capacity_rules_submission"
    __table_args__ = (check("decided", "(status = 'waiting') = (decided_at IS NULL)"),)

    id: int = serial_id()
    border: str
    year: int
    document_id: UUID = Field(foreign_key="document.id")
    due_at: datetime
    submitted_at: datetime
    submitted_by: str
    status: Approval = choice(Approval, default=Approval.WAITING)
    decided_at: datetime | None = None
    decided_by: str | None = None
    reasons: str | None = None

    @property
    def in_time(self) -> bool:
        return self.submitted_at < self.due_at
