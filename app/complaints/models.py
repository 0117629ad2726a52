from datetime import datetime
from decimal import Decimal
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.exact import from_cents
from app.core.i18n import N_, Labelled, current_language
from app.runtime.access import Organisation
from app.runtime.references import reference_of
from app.runtime.schema import APPEND_ONLY, big, check, choice, json_value, random_id, serial_id


class Status(Labelled):
    OPEN = "open", N_("Waits for a decision"), "wait"
    DECIDED = "decided", N_("Decided"), "plain"
    ESCALATED = "escalated", N_("Escalated"), "bad"
    SETTLED = "settled", N_("Settled"), "good"
    RULED = "ruled", N_("Closed by a ruling"), "plain"
    WITHDRAWN = "withdrawn", N_("Withdrawn"), "plain"


WITH_OPERATOR = (Status.OPEN, Status.DECIDED)
LIVE = (*WITH_OPERATOR, Status.ESCALATED)


class Outcome(Labelled):
    UPHELD = "upheld", N_("Upheld"), "good"
    PARTLY_UPHELD = "partly-upheld", N_("Upheld in part"), "wait"
    REJECTED = "rejected", N_("Rejected"), "bad"


class Forum(Labelled):
    """Where a complaint goes when the two sides do not agree."""

    REGULATOR = "regulator", N_("Regulator")
    ARBITRATION = "arbitration", N_("Arbitration court")


class Payer(Labelled):
    OPERATOR = "operator", N_("The operator, by credit note")
    OTHER_TSO = "other-tso", N_("The neighbouring TSO, directly")


class Step(Labelled):
    FILED = "filed", N_("Filed"), "plain"
    MESSAGE = "message", N_("Message"), "plain"
    DECISION = "decision", N_("Decision"), "wait"
    ACCEPTED = "accepted", N_("Decision accepted"), "good"
    ESCALATED = "escalated", N_("Escalated"), "bad"
    RULING = "ruling", N_("Ruling"), "wait"
    CORRECTED = "corrected", N_("Corrected"), "wait"
    TAKEN_BACK = "taken-back", N_("Taken back"), "plain"
    WITHDRAWN = "withdrawn", N_("Withdrawn"), "plain"


DECIDING = (Step.DECISION, Step.RULING, Step.CORRECTED)  # their entries have an outcome


class Complaint(SQLModel, table=True):
    """Where a complaint stands. What was said and decided is in its entries."""

    __tablename__ = "complaint"
    __table_args__ = (
        check("damages", "damages_cents BETWEEN 0 AND claimed_cents"),
        check("escalated_somewhere", "(escalated_at IS NULL) = (forum IS NULL)"),
    )

    id: UUID = random_id()
    kind: str
    company_id: UUID = Field(foreign_key="company.id", index=True)
    about: str | None  # the path of the auction, invoice or transfer
    about_titles: dict[str, str] = json_value()  # by language
    subject: str
    article: str | None
    contact_name: str
    contact_email: str
    contact_telephone: str
    received_at: datetime
    decision_due_at: datetime  # from then on it may also be escalated
    status: Status = choice(Status, index=True)
    outcome: Outcome | None = choice(Outcome, default=None)
    claimed_cents: int = big(default=0)
    damages_cents: int = big(default=0)  # offered, or paid
    payer: Payer | None = choice(Payer, default=None)
    escalation_due_at: datetime | None = None  # where the time for it is limited
    escalated_at: datetime | None = None
    forum: Forum | None = choice(Forum, default=None)

    @property
    def path(self) -> str:
        return f"/complaints/{self.id}"

    @property
    def reference(self) -> str:
        return reference_of("C", self.id)

    @property
    def about_title(self) -> str | None:
        return self.about_titles.get(current_language())

    @property
    def claimed(self) -> Decimal:
        return from_cents(self.claimed_cents)

    @property
    def damages(self) -> Decimal:
        return from_cents(self.damages_cents)


class ComplaintEntry(SQLModel, table=True):
    __tablename__ = "complaint_entry"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    complaint_id: UUID = Field(foreign_key="complaint.id", index=True)
    at: datetime
    step: Step = choice(Step)
    side: Organisation = choice(Organisation)
    author: str
    text: str
    # Of a decision, a ruling or a correction. The complaint holds only the latest.
    outcome: Outcome | None = choice(Outcome, default=None)
    damages_cents: int = big(default=0)
    payer: Payer | None = choice(Payer, default=None)

    @property
    def damages(self) -> Decimal:
        return from_cents(self.damages_cents)


class Exhibit(SQLModel, table=True):
    """A document in the file."""

    __tablename__ = "complaint_exhibit"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    entry_id: int = big(foreign_key="complaint_entry.id", index=True)
    document_id: UUID = Field(foreign_key="document.id")
    from_records: bool  # attached by the portal, and not uploaded
