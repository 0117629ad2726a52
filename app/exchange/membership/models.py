from datetime import date, datetime
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.exchange.market.models import Segment
from app.runtime.schema import check, choice, json_value, random_id, unique_if, worded


class Member(SQLModel, table=True):
    """A company that MEMO has admitted. It stays after its agreement ends, as its debts do."""

    __tablename__ = "exchange_member"

    company_id: UUID = Field(primary_key=True, foreign_key="company.id")
    number: int = Field(unique=True)
    admitted_at: datetime
    taken_over_on: date | None = None  # an earlier system has invoiced its fees up to this month
    balance_party: str  # the EIC of whoever is balance responsible for it
    blocked_until: datetime | None = None
    blocked_reason: str | None = None
    excluded_at: datetime | None = None  # for good (COC 8)
    lacks_balance_party: bool = False  # its party was dropped from MEMO's list of them
    lacks_registration: bool = False  # it was dropped from the register of market participants

    @property
    def code(self) -> str:
        return f"M{self.number:04}"

    @property
    def deposit_reference(self) -> str:
        return f"DEP-{self.code}"

    @property
    def path(self) -> str:
        return f"/exchange/members/{self.company_id}"


class SeatStatus(Labelled):
    WAITING = "waiting", N_("Waiting for MEMO's notice"), "wait"
    ACTIVE = "active", N_("Active"), "good"
    DORMANT = "dormant", N_("Dormant"), "plain"
    SUSPENDED = "suspended", N_("Suspended"), "bad"  # never stored: see `Suspension`
    ENDED = "ended", N_("Ended"), "plain"


class Seat(SQLModel, table=True):
    """A member's place in one segment."""

    __tablename__ = "exchange_seat"
    __table_args__ = (check("not_suspended", "status <> 'suspended'"),)

    company_id: UUID = Field(primary_key=True, foreign_key="exchange_member.company_id")
    segment: Segment = choice(Segment, primary_key=True)
    status: SeatStatus = choice(SeatStatus)
    since: datetime  # for an active seat perhaps still to come
    joined_on: date | None = None  # the yearly fee runs from the next month; None: as admitted
    ended_from: SeatStatus | None = choice(SeatStatus, default=None)  # its status before it ended


class Ground(Labelled):
    CONDITIONS = "conditions", N_("No longer meets the conditions of admission")
    FEES = "fees", N_("Unpaid fees")
    INTEGRITY = "integrity", N_("Harm to the market's integrity")
    TECHNICAL = "technical", N_("Technical non-compliance")
    BALANCE = "balance", N_("Lost its balance responsibility")
    MARKET = "market", N_("Suspended from the electricity market")
    DEFAULT = "default", N_("Default")
    OTHER = "other", N_("Another ground in the rules")


class Suspension(SQLModel, table=True):
    __tablename__ = "exchange_suspension"

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    segments: list[str] = json_value()
    ground: Ground = choice(Ground)
    reason: str = worded()
    suspended_at: datetime
    remedy_by: datetime
    for_a_term: bool = False  # a sanction, which ends by itself at `remedy_by`
    closed_at: datetime | None = None
    remedied: bool = False  # or else, once closed, the agreement was ended


class Portfolio(SQLModel, table=True):
    """A trading account."""

    __tablename__ = "exchange_portfolio"
    __table_args__ = (unique_if("one_portfolio_a_name", "closed_at IS NULL", "company_id", "name"),)

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    name: str
    opened_at: datetime
    closed_at: datetime | None = None


class TraderStatus(Labelled):
    NAMED = "named", N_("With MEMO"), "wait"
    CERTIFIED = "certified", N_("Certified"), "good"
    EXPIRED = "expired", N_("Certificate expired"), "bad"  # never stored: see `status_on`
    REFUSED = "refused", N_("Refused"), "bad"
    REMOVED = "removed", N_("Removed"), "plain"


class Trader(SQLModel, table=True):
    """A person whom a member has named, with one certificate. A renewal is another row."""

    __tablename__ = "exchange_trader"

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    person_id: UUID = Field(foreign_key="person.id", index=True)
    status: TraderStatus = choice(TraderStatus, default=TraderStatus.NAMED)
    issuer: str
    certificate: str
    valid_until: date | None
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    named_at: datetime
    reason: str | None = worded(default=None)

    def status_on(self, day: date) -> TraderStatus:
        expired = self.valid_until is not None and self.valid_until < day
        certified = self.status is TraderStatus.CERTIFIED
        return TraderStatus.EXPIRED if certified and expired else self.status


class TradingProgram(SQLModel, table=True):
    """An API credential that trades in the name of a person, while that person may."""

    __tablename__ = "exchange_trading_program"

    credential_id: UUID = Field(primary_key=True, foreign_key="api_credential.id")
    person_id: UUID = Field(foreign_key="person.id")


class ChangeReport(SQLModel, table=True):
    __tablename__ = "exchange_change_report"

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    text: str
    name: str | None
    address: str | None
    balance_party: str | None
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    reported_at: datetime
    decided_at: datetime | None = None
    accepted: bool | None = None
    refusal: str | None = None
