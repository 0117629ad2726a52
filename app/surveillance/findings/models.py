from datetime import datetime
from uuid import UUID

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.references import reference_of
from app.runtime.schema import (
    APPEND_ONLY,
    big,
    check,
    choice,
    json_value,
    random_id,
    serial_id,
    worded,
)
from app.surveillance.investigation.models import Sanction
from app.surveillance.models import Market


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
        return reference_of("F", self.id)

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


class Quashing(SQLModel, table=True):
    """The regulator's ruling that sets a sanction aside (MKT 41)."""

    __tablename__ = "surveillance_quashing"
    __table_args__ = APPEND_ONLY

    decision_id: int = big(primary_key=True, foreign_key="surveillance_decision.id")
    ruling: str
    recorded_at: datetime
    recorded_by: str


class Flow(Labelled):
    SENT = "sent", N_("Sent")
    RECEIVED = "received", N_("Received")


class Disclosure(SQLModel, table=True):
    """Data of the exchange that went to an authority, or came from one (MKT 11)."""

    __tablename__ = "surveillance_disclosure"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    at: datetime
    authority: str = worded()
    flow: Flow = choice(Flow)
    what: str = worded()
    by: str
