from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index, LargeBinary, UniqueConstraint
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import APPEND_ONLY, check, choice, json_value, random_id, serial_id
from app.surveillance.patterns.values import Pattern


class Market(Labelled):
    DAY_AHEAD = "day-ahead", N_("Day-ahead")
    INTRADAY = "intraday", N_("Intraday")
    CAPACITY = "capacity", N_("Cross-border capacity")
    MFRR = "mfrr", "mFRR"

    @property
    def is_exchange(self) -> bool:
        return self in EXCHANGE


EXCHANGE = (Market.DAY_AHEAD, Market.INTRADAY)
MEPSO = (Market.CAPACITY, Market.MFRR)


def _reference(letter: str, key: UUID) -> str:
    return f"{letter}-{key.hex[:8].upper()}"


class Examination(SQLModel, table=True):
    """One market's day was looked through, with these thresholds."""

    __tablename__ = "surveillance_examination"
    __table_args__ = APPEND_ONLY

    day: date = Field(primary_key=True)
    market: Market = choice(Market, primary_key=True)
    at: datetime
    thresholds: dict[str, Any] = json_value()
    records: int  # order events, or bids
    alerts: int


class AlertStatus(Labelled):
    NEW = "new", N_("New"), "wait"
    DISMISSED = "dismissed", N_("Dismissed"), "plain"
    IN_CASE = "in-case", N_("In a case"), "bad"


class Alert(SQLModel, table=True):
    """It points to its evidence, which stays in the markets' append-only tables."""

    __tablename__ = "surveillance_alert"
    __table_args__ = (
        Index(None, "market", "status", "at"),
        check("dismissed_for_a_reason", "(status = 'dismissed') = (reason IS NOT NULL)"),
        check("in_its_case", "(status = 'in-case') = (case_id IS NOT NULL)"),
    )

    id: UUID = random_id()
    market: Market = choice(Market)
    pattern: Pattern = choice(Pattern)
    day: date = Field(index=True)  # that was examined
    place: str  # an auction's id, or an intraday interval's number
    starts_at: datetime | None  # that interval's delivery
    began_at: datetime
    at: datetime
    members: list[str] = json_value()
    names: str  # of the members, as they were
    figures: dict[str, int] = json_value()
    orders: list[int] = json_value()
    periods: list[str] = json_value()
    status: AlertStatus = choice(AlertStatus, default=AlertStatus.NEW)
    handled_at: datetime | None = None
    handled_by: str | None = None
    reason: str | None = None
    case_id: UUID | None = Field(default=None, foreign_key="surveillance_case.id", index=True)

    @property
    def path(self) -> str:
        return f"/surveillance/alerts/{self.id}"

    @property
    def reference(self) -> str:
        return _reference("A", self.id)

    @property
    def member_ids(self) -> list[UUID]:
        return [UUID(each) for each in self.members]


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
        return _reference("S", self.id)

    @property
    def subject_ids(self) -> list[UUID]:
        return [UUID(each) for each in self.subjects]


class Step(Labelled):
    OPENED = "opened", N_("Opened"), "plain"
    ADDED = "added", N_("Added"), "plain"
    NOTE = "note", N_("Note"), "plain"
    SUBJECTS = "subjects", N_("Companies concerned"), "plain"
    ASKED = "asked", N_("Information asked for"), "wait"
    ANSWERED = "answered", N_("Answer"), "good"
    REFERRED = "referred", N_("Referred"), "bad"
    DECIDED = "decided", N_("MEMO's decision"), "bad"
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
    letter_id: UUID | None = Field(foreign_key="surveillance_letter.id", index=True)
    document_id: UUID | None = Field(foreign_key="document.id")


class Topic(Labelled):
    INFORMATION = "information", N_("Information")
    DOCUMENTS = "documents", N_("Documents")
    OWNERS = "beneficial-owners", N_("Beneficial owners")


class Sanction(Labelled):
    NONE = "none", N_("No sanction"), "plain"
    WARNING = "warning", N_("Written warning"), "wait"
    SUSPENSION = "suspension", N_("Suspension for a time"), "bad"
    EXCLUSION = "exclusion", N_("Exclusion for good"), "bad"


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
    sender: str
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
        return _reference("L", self.id)

    @property
    def kind(self) -> Topic | Sanction | None:
        return self.topic or self.sanction


class Ground(Labelled):
    RULES = "rules", N_("A trade against the rules")
    SUSPICION = "suspicion", N_("A founded suspicion")
    COMPETITION = "competition", N_("Collusion or abuse of dominance")


class Referral(SQLModel, table=True):
    """Findings that leave surveillance. Their readers see this, and not the case."""

    __tablename__ = "surveillance_referral"

    id: UUID = random_id()
    case_id: UUID = Field(foreign_key="surveillance_case.id", index=True)
    market: Market = choice(Market)
    ground: Ground = choice(Ground)
    subjects: list[str] = json_value()
    names: str
    findings: str
    alerts: list[str] = json_value()  # the evidence, as it was then
    answers: list[int] = json_value()  # entries of the case
    referred_at: datetime
    referred_by: str
    forwarded_at: datetime | None = None  # to the competition commission

    @property
    def path(self) -> str:
        return f"/surveillance/referrals/{self.id}"

    @property
    def reference(self) -> str:
        return _reference("F", self.id)

    @property
    def subject_ids(self) -> list[UUID]:
        return [UUID(each) for each in self.subjects]

    @property
    def awaits_forwarding(self) -> bool:
        return self.ground is Ground.COMPETITION and not self.forwarded_at


class Decision(SQLModel, table=True):
    __tablename__ = "surveillance_decision"
    __table_args__ = (
        UniqueConstraint("referral_id", "company_id"),
        check("term", "(sanction = 'suspension') = (until IS NOT NULL)"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    referral_id: UUID = Field(foreign_key="surveillance_referral.id")
    company_id: UUID = Field(foreign_key="company.id")
    sanction: Sanction = choice(Sanction)
    until: datetime | None
    reason: str
    decided_at: datetime
    decided_by: str


class Flow(Labelled):
    SENT = "sent", N_("Sent")
    RECEIVED = "received", N_("Received")


class Disclosure(SQLModel, table=True):
    """Data of the exchange that went to an authority, or came from one (MKT 11)."""

    __tablename__ = "surveillance_disclosure"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    at: datetime
    authority: str
    flow: Flow = choice(Flow)
    what: str
    by: str


class ReportStatus(Labelled):
    RECEIVED = "received", N_("Received"), "wait"
    TAKEN_UP = "taken-up", N_("Taken up"), "good"
    CLOSED = "closed", N_("Closed"), "plain"


class BreachReport(SQLModel, table=True):
    """Its words and its sender are encrypted, so a copy of the database gives away neither."""

    __tablename__ = "surveillance_breach_report"

    id: UUID = random_id()
    market: Market = choice(Market)
    code_digest: str | None = Field(unique=True)  # None: a request of MEMO's
    received_at: datetime
    sealed_identity: bytes | None = Field(sa_type=LargeBinary, repr=False)
    status: ReportStatus = choice(ReportStatus, default=ReportStatus.RECEIVED)
    waits: bool = Field(default=True, index=True)  # the last word is the reporter's
    case_id: UUID | None = Field(default=None, foreign_key="surveillance_case.id", index=True)

    @property
    def path(self) -> str:
        return f"/surveillance/breaches/{self.id}"

    @property
    def reference(self) -> str:
        return _reference("R", self.id)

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


class MonthlyReport(SQLModel, table=True):
    """The figures as they were issued. A trade that is cancelled later does not change them."""

    __tablename__ = "surveillance_monthly_report"
    __table_args__ = APPEND_ONLY

    month: date = Field(primary_key=True)
    issued_at: datetime
    figures: dict[str, Any] = json_value()
