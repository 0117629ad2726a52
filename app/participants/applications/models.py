from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import check, choice, json_value, random_id, serial_id, unique_if, worded


class Status(Labelled):
    DRAFT = "draft", N_("Draft"), "plain"
    SUBMITTED = "submitted", N_("Waiting for the signed form"), "wait"
    RECEIVED = "received", N_("With the office"), "wait"
    INCOMPLETE = "incomplete", N_("Waiting for what is missing"), "wait"
    CONFIRMED = "confirmed", N_("Confirmed"), "good"
    REFUSED = "refused", N_("Refused"), "bad"
    WITHDRAWN = "withdrawn", N_("Withdrawn"), "plain"
    DISMISSED = "dismissed", N_("Dismissed"), "bad"
    ENDED = "ended", N_("Ended"), "plain"


CLOSED = (Status.REFUSED, Status.WITHDRAWN, Status.DISMISSED, Status.ENDED)
UNDECIDED = (Status.DRAFT, Status.SUBMITTED, Status.RECEIVED, Status.INCOMPLETE)


class Channel(Labelled):
    REGISTERED_POST = "registered-post", N_("Registered post")
    COURIER = "courier", N_("Courier")
    HAND = "hand", N_("By hand")
    FAX = "fax", N_("Fax")
    EMAIL = "email", N_("E-mail")


class Review(Labelled):
    PENDING = "pending", N_("Not yet reviewed"), "wait"
    ACCEPTED = "accepted", N_("Accepted"), "good"
    ASKED_AGAIN = "asked-again", N_("Asked for again"), "bad"


class RegistrationWindow(SQLModel, table=True):
    __tablename__ = "registration_window"

    procedure: str = Field(primary_key=True)
    year: int = Field(primary_key=True)
    opens_at: datetime


class Application(SQLModel, table=True):
    """A company's request for admission to a market and, once confirmed, its registration."""

    __tablename__ = "application"
    __table_args__ = (
        unique_if(
            "one_live_application",
            "status NOT IN ('refused', 'withdrawn', 'dismissed', 'ended')",
            *("company_id", "procedure", "year"),
        ),
        check("paper_first", "status NOT IN ('received', 'confirmed') OR received_at IS NOT NULL"),
    )

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    procedure: str
    year: int  # 0 where an admission does not end with the year
    status: Status = choice(Status, default=Status.DRAFT)
    answers: dict[str, Any] = json_value()  # by section; while a draft, perhaps as typed
    amended: dict[str, Any] = json_value(default_factory=dict)  # sections changed since
    started_at: datetime
    submitted_at: datetime | None = None
    received_at: datetime | None = None
    channel: Channel | None = choice(Channel, default=None)
    signed_on: date | None = None
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    decision_due_at: datetime | None = None
    decided_at: datetime | None = None
    reason: str | None = worded(
        default=None
    )  # for a refusal or dismissal: typed by the office, or `stored`

    @property
    def path(self) -> str:
        return f"/applications/{self.id}"

    @property
    def current_answers(self) -> dict[str, Any]:
        return self.answers | self.amended


class Enclosure(SQLModel, table=True):
    """A document that comes with an application. The latest of each kind counts."""

    __tablename__ = "application_enclosure"

    id: int = serial_id()
    application_id: UUID = Field(foreign_key="application.id", index=True)
    document_id: UUID = Field(foreign_key="document.id", unique=True)
    kind: str
    issued_on: date
    language: str
    review: Review = choice(Review, default=Review.PENDING)
    note: str | None = None


class Inquiry(SQLModel, table=True):
    """The office's request for what an application lacks, and the answer."""

    __tablename__ = "application_inquiry"
    __table_args__ = (unique_if("one_open_inquiry", "answered_at IS NULL", "application_id"),)

    id: int = serial_id()
    application_id: UUID = Field(foreign_key="application.id", index=True)
    text: str
    due_at: datetime
    answer: str | None = None
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    answered_at: datetime | None = None


class Amendment(SQLModel, table=True):
    """A newly signed attachment to a confirmed application."""

    __tablename__ = "application_amendment"
    __table_args__ = (
        unique_if("one_open_amendment", "status IN ('submitted', 'received')", "application_id"),
    )

    id: UUID = random_id()
    application_id: UUID = Field(foreign_key="application.id", index=True)
    status: Status = choice(Status, default=Status.SUBMITTED)
    answers: dict[str, Any] = json_value()
    submitted_at: datetime
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    received_at: datetime | None = None
    decision_due_at: datetime | None = None
    decided_at: datetime | None = None
    reason: str | None = worded(default=None)
