from datetime import date, datetime
from uuid import UUID

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import APPEND_ONLY, big, check, choice, serial_id

PATH = "/capacity/nominations/standing"  # and the `cause` of the nominations that it makes


class Instruction(SQLModel, table=True):
    """One version of a company's instruction for a direction. The latest holds."""

    __tablename__ = "capacity_nomination_instruction"
    __table_args__ = (
        Index(None, "company_id", "direction"),
        check("positive", "max_mw > 0 AND first_day <= last_day"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id")
    direction: str
    stopped: bool
    max_mw: int | None  # in an hour, under all CAIs together; None is all that is held
    first_day: date
    last_day: date | None
    entered_at: datetime
    entered_by: str
    sender_id: UUID | None = None  # the person or credential


class Deed(Labelled):
    NOMINATED = "nominated", N_("Nominated"), "good"
    BY_HAND = "by-hand", N_("Left to your own nomination"), "plain"
    BARRED = "barred", N_("Not allowed"), "bad"
    MISSED = "missed", N_("The cut-off had passed"), "bad"


class InstructionStep(SQLModel, table=True):
    """What an instruction did for a delivery day, or could not do."""

    __tablename__ = "capacity_nomination_instruction_step"
    __table_args__ = (Index(None, "company_id", "day"), APPEND_ONLY)

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id")
    direction: str
    day: date
    at: datetime
    deed: Deed = choice(Deed)
    mwh: int = big()  # in the day's whole nomination, or else that were left out of it
    rule: str | None = None  # by which it was not allowed
