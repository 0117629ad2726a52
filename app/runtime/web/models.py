from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index, LargeBinary
from sqlmodel import Field, SQLModel

from app.runtime.access import Organisation
from app.runtime.schema import APPEND_ONLY, big, choice, json_value, serial_id


class Allowance(SQLModel, table=True):
    """How much of its rate limit one caller has used. A crash may forget that."""

    __tablename__ = "request_allowance"
    __table_args__ = ({"info": {"unlogged": True}},)

    key: str = Field(primary_key=True)
    whole_at: int = big()  # when all is earned back, in microseconds since 1970


class RefusedSubmission(SQLModel, table=True):
    """Bids, orders or nominations that were refused, as they came."""

    __tablename__ = "refused_submission"
    __table_args__ = (Index(None, "company_id", "received_at"), APPEND_ONLY)

    id: int = serial_id()
    reference: UUID = Field(unique=True)
    keeper: Organisation = choice(Organisation)
    company_id: UUID = Field(foreign_key="company.id")
    received_at: datetime
    sent_by: str
    sender_id: UUID | None = None  # the person or credential
    method: str
    path: str
    arguments: dict[str, Any] = json_value()  # the named parts of the path
    status: int
    rules: list[str] = json_value()
    problems: dict[str, list[str]] = json_value()  # by language; they quote the bids
    size: int  # of the whole content, of which perhaps only the beginning is kept
    packed: bytes = Field(sa_type=LargeBinary)
