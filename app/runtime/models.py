from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index, LargeBinary, UniqueConstraint, false
from sqlmodel import Field, SQLModel

from app.runtime.access import Organisation
from app.runtime.schema import APPEND_ONLY, big, choice, json_value, serial_id

_FALSE_BY_DEFAULT = {"server_default": false()}


class ClockOffset(SQLModel, table=True):
    """How far the market's clock is ahead. A real market's database does not have this row."""

    __tablename__ = "clock_offset"

    id: int = Field(default=1, primary_key=True)
    microseconds: int = big(default=0)


class PracticeMark(SQLModel, table=True):
    """The one row by which a practice market's database is known."""

    __tablename__ = "practice_mark"
    __table_args__ = APPEND_ONLY

    id: int = Field(default=1, primary_key=True)


class StandingOrder(SQLModel, table=True):
    """A company has told a practice market's invented bank to pay its debts as they fall due."""

    __tablename__ = "practice_standing_order"

    company_id: UUID = Field(primary_key=True)


class SettingVersion(SQLModel, table=True):
    __tablename__ = "setting_version"
    __table_args__ = (Index(None, "key", "valid_from"), APPEND_ONLY)

    id: int = serial_id()
    key: str
    valid_from: date
    values: dict[str, Any] = json_value()
    entered_at: datetime
    entered_by: str


class Holiday(SQLModel, table=True):
    __tablename__ = "holiday"

    day: date = Field(primary_key=True)
    name: str


class ScheduledJob(SQLModel, table=True):
    __tablename__ = "scheduled_job"
    __table_args__ = (UniqueConstraint("kind", "key"),)

    id: int = serial_id()
    kind: str
    key: str
    due_at: datetime = Field(index=True)
    not_before: datetime  # later than `due_at` while waiting for another attempt
    attempts: int = 0
    last_error: str | None = None
    held: bool = False  # for the office, since the portal was down at the gate
    down_since: datetime | None = None  # stays when the job is released


class Uptime(SQLModel, table=True):
    """A time in which the portal showed signs of life. Between two of them lies an outage."""

    __tablename__ = "uptime"

    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    began_at: datetime
    seen_at: datetime
    next_by: datetime


class LostRequest(SQLModel, table=True):
    """A participant's submission that we failed to carry out. It can hold an auction."""

    __tablename__ = "lost_request"

    id: int = serial_id()
    arrived_at: datetime = Field(index=True)
    company_id: UUID
    path: str  # without the API's prefix


class ArchiveEntry(SQLModel, table=True):
    __tablename__ = "archive_entry"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    at: datetime = Field(index=True)
    keeper: Organisation | None = choice(Organisation)  # None: both operators
    actor_id: UUID | None
    actor_name: str
    company_id: UUID | None = Field(index=True)
    action: str
    subject: str = Field(index=True)
    details: dict[str, Any] = json_value()


class OutgoingMail(SQLModel, table=True):
    """A mail that has not left yet. The archive keeps the lasting record."""

    __tablename__ = "outgoing_mail"

    id: int = serial_id()
    queued_at: datetime
    recipient: str
    subject: str
    reader: str | None = None  # of a confidential mail, the role that may learn that it failed
    sealed_body: bytes = Field(sa_type=LargeBinary)  # it may hold a sign-in link
    attachments: list[dict[str, str]] = json_value()
    urgent: bool = Field(default=False, sa_column_kwargs=_FALSE_BY_DEFAULT)
    not_before: datetime = Field(index=True)
    attempts: int = 0
    last_error: str | None = None


class AttemptCount(SQLModel, table=True):
    __tablename__ = "attempt_count"

    key: str = Field(primary_key=True)
    count: int
    expires_at: datetime


class RememberedAnswer(SQLModel, table=True):
    """The answer to a request with an `Idempotency-Key`."""

    __tablename__ = "remembered_answer"

    key: str = Field(primary_key=True)
    request_digest: str
    status: int
    media_type: str
    sealed_body: bytes = Field(sa_type=LargeBinary)  # it may hold a new credential
    compressed: bool = Field(default=False, sa_column_kwargs=_FALSE_BY_DEFAULT)  # before sealing
    expires_at: datetime = Field(index=True)
