from datetime import datetime
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.access import Organisation
from app.runtime.references import reference_of
from app.runtime.schema import APPEND_ONLY, check, choice, json_value, random_id, serial_id
from app.surveillance.models import Market


class CaseStatus(Labelled):
    OPEN = "open", N_("Open"), "wait"
    REFERRED = "referred", N_("Referred"), "bad"
    CLOSED = "closed", N_("Closed"), "plain"


class Case(SQLModel, table=True):
    __tablename__ = "surveillance_case"
    __table_args__ = (check("closed", "(status = 'closed') = (closed_at IS NOT NULL)"),)

    id: UUID = random_id()
    market: Market = choice(Market, index=True)
    title: str
    subjects: list[str] = json_value()  # companies
    status: CaseStatus = choice(CaseStatus, default=CaseStatus.OPEN)
    opened_at: datetime
    closed_at: datetime | None = None

    @property
    def path(self) -> str:
        return f"/surveillance/cases/{self.id}"

    @property
    def reference(self) -> str:
        return reference_of("S", self.id)

    @property
    def subject_ids(self) -> list[UUID]:
        return [UUID(each) for each in self.subjects]


class Sanction(Labelled):
    NONE = "none", N_("No sanction"), "plain"
    WARNING = "warning", N_("Written warning"), "wait"
    SUSPENSION = "suspension", N_("Suspension for a time"), "bad"
    EXCLUSION = "exclusion", N_("Exclusion for good"), "bad"


class Step(Labelled):
    OPENED = "opened", N_("Opened"), "plain"
    ADDED = "added", N_("Added"), "plain"
    ONCE_DISMISSED = "once-dismissed", N_("Dismissed before"), "plain"
    NOTE = "note", N_("Note"), "plain"
    SUBJECTS = "subjects", N_("Companies concerned"), "plain"
    ASKED = "asked", N_("Information asked for"), "wait"
    ANSWERED = "answered", N_("Answer"), "good"
    REFERRED = "referred", N_("Referred"), "bad"
    DECIDED = "decided", N_("MEMO's decision"), "bad"
    QUASHED = "quashed", N_("Quashed by the regulator"), "good"
    CLOSED = "closed", N_("Closed"), "plain"


class CaseEntry(SQLModel, table=True):
    __tablename__ = "surveillance_case_entry"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    case_id: UUID = Field(foreign_key="surveillance_case.id", index=True)
    at: datetime
    step: Step = choice(Step)
    author: str
    text: str
    company_id: UUID | None = Field(foreign_key="company.id")  # asked, answering, or decided on
    letter_id: UUID | None = Field(foreign_key="surveillance_letter.id", index=True)
    sanction: Sanction | None = choice(Sanction)
    document_id: UUID | None = Field(foreign_key="document.id")


class Topic(Labelled):
    INFORMATION = "information", N_("Information")
    DOCUMENTS = "documents", N_("Documents")
    OWNERS = "beneficial-owners", N_("Beneficial owners")


class Letter(SQLModel, table=True):
    """All that a company ever sees of a case: a question, or a sanction."""

    __tablename__ = "surveillance_letter"
    __table_args__ = (
        check("one_kind", "(topic IS NULL) <> (sanction IS NULL)"),
        check("question_is_due", "(topic IS NULL) = (due_at IS NULL)"),
    )

    id: UUID = random_id()
    case_id: UUID = Field(foreign_key="surveillance_case.id", index=True)
    company_id: UUID = Field(foreign_key="company.id", index=True)
    sender: Organisation = choice(Organisation)
    topic: Topic | None = choice(Topic, default=None)
    sanction: Sanction | None = choice(Sanction, default=None)
    text: str
    sent_at: datetime
    due_at: datetime | None = None
    until: datetime | None = None  # of a suspension
    answered_at: datetime | None = None

    @property
    def path(self) -> str:
        return f"/surveillance/letters/{self.id}"

    @property
    def reference(self) -> str:
        return reference_of("L", self.id)

    @property
    def kind(self) -> Topic | Sanction | None:
        return self.topic or self.sanction
