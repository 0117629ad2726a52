from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import ForeignKeyConstraint, Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from app.core.exact import from_cents
from app.core.i18n import N_, Labelled
from app.core.market_time import hours_between, next_hour
from app.runtime.schema import big, check, choice, json_value, random_id, serial_id, worded


class State(Labelled):
    PROMISED = "promised", N_("Promised"), "wait"
    ALLOCATED = "allocated", N_("Allocated"), "good"
    LOST = "lost", N_("Lost until paid"), "bad"  # and meanwhile offered to nobody else
    TAKEN_AWAY = "taken-away", N_("Taken away"), "bad"


class Scheme(Labelled):
    """The rule under which capacity is paid for."""

    RS_YEARLY = "rs-yearly", N_("Yearly instalment")
    RS_MONTHLY = "rs-monthly", N_("Monthly capacity")
    BG_MONTHLY = "bg-monthly", N_("Monthly capacity")
    BG_WEEKLY = "bg-weekly", N_("Weekly capacity")
    HOURLY = "hourly", N_("Daily and intraday capacity")
    ELSEWHERE = "elsewhere", N_("Paid to a regional office")


class Stage(Labelled):
    PLANNED = "planned", N_("Not yet invoiced"), "plain"
    VOID = "void", N_("Nothing to invoice"), "plain"
    INVOICED = "invoiced", N_("Invoiced"), "wait"
    OVERDUE = "overdue", N_("Overdue"), "bad"
    PAID = "paid", N_("Paid in time"), "good"
    CURABLE = "curable", N_("Lost until paid"), "bad"
    CURED = "cured", N_("Paid late, cured"), "good"
    DEFAULTED = "defaulted", N_("Not paid in time"), "bad"


LATE = (Stage.CURABLE, Stage.DEFAULTED)
UNSETTLED = (Stage.INVOICED, Stage.OVERDUE, Stage.CURABLE)
IN_ADVANCE = (Scheme.RS_YEARLY, Scheme.RS_MONTHLY, Scheme.BG_MONTHLY)


class Instalment(SQLModel, table=True):
    """What one invoice is for: a company's promises of one border, scheme and month."""

    __tablename__ = "capacity_instalment"

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    border: str
    scheme: Scheme = choice(Scheme)
    month: date
    terms: dict[str, Any] = json_value()  # the settings in force for it
    invoice_on: date
    due_on: date  # as planned; the invoice's own date binds
    ordered: bool = False  # once billing is asked for the invoice, no more promises join
    # The key of its invoice, which billing may hold back and issue later.
    invoice_key: str | None = Field(default=None, index=True, unique=True)
    invoice_id: UUID | None = Field(default=None, foreign_key="billing_invoice.id", unique=True)
    last_day: date | None = None  # on which a payment is still in time
    cure_by: date | None = None  # of a yearly one: the day before 1M
    stage: Stage = choice(Stage, default=Stage.PLANNED, index=True)
    late_since: datetime | None = None  # when it was first taken to have missed its last day
    pardoned_at: datetime | None = None  # when the office lifted the bar for its late payment
    # When the office waived its price or withdrew its promises. Its stage is final from then on.
    credited_at: datetime | None = None


class Promise(SQLModel, table=True):
    """What a company won in one period of an auction, within one calendar month."""

    __tablename__ = "capacity_promise"
    __table_args__ = (
        ForeignKeyConstraint(
            ["auction_id", "period"], ["capacity_period.auction_id", "capacity_period.number"]
        ),
        UniqueConstraint("auction_id", "company_id", "period", "month"),
        Index(None, "direction", "ends_at"),
        Index(None, "company_id", "month"),
        check("amounts", "mw > 0 AND price_cents >= 0 AND starts_at < ends_at"),
        check("taken_away_when", "(state = 'taken-away') = (taken_away_at IS NOT NULL)"),
    )

    id: int = serial_id()
    auction_id: str
    period: int
    company_id: UUID = Field(foreign_key="company.id")
    direction: str
    scheme: Scheme = choice(Scheme)
    month: date
    starts_at: datetime
    ends_at: datetime
    mw: int
    price_cents: int = big()
    cai: str  # one for a company's capacity of one auction and month
    instalment_id: UUID | None = Field(foreign_key="capacity_instalment.id", index=True)
    state: State = choice(State)
    allocated_at: datetime | None = None  # the first time
    withdrawn_at: datetime | None = None  # when it ceased to be allocated
    taken_away_at: datetime | None = None
    passed_over: bool = False  # it was taken away by its invoice's day, and so is not on it
    rule: str | None = None  # under which it is lost or taken away

    @property
    def price(self) -> Decimal:
        return from_cents(self.price_cents)

    @property
    def hours(self) -> int:
        return hours_between(self.starts_at, self.ends_at)

    @property
    def held_until(self) -> datetime:
        """The end of the last hour for which it is allocated, or was until it was withdrawn."""
        if self.state is State.ALLOCATED:
            return self.ends_at
        until = next_hour(self.withdrawn_at) if self.withdrawn_at else self.starts_at
        return min(max(until, self.starts_at), self.ends_at)


class AnnexStatus(Labelled):
    TO_SIGN = "to-sign", N_("To be signed"), "wait"
    RETURNED = "returned", N_("Returned"), "good"
    MISSED = "missed", N_("Not returned in time"), "bad"


class Annex(SQLModel, table=True):
    """The contract annex that a winner under the Bulgarian rules signs (BG 12, BG 21)."""

    __tablename__ = "capacity_annex"
    __table_args__ = (UniqueConstraint("company_id", "auction_id"),)

    id: UUID = random_id()
    auction_id: str = Field(foreign_key="capacity_auction.id")
    company_id: UUID = Field(foreign_key="company.id")
    border: str
    scheme: Scheme = choice(Scheme)
    month: date
    drawn_up_at: datetime
    sent_at: datetime | None = None  # when MEPSO sent its signed copy
    signed_copy_id: UUID | None = Field(default=None, foreign_key="document.id")
    due_at: datetime = Field(index=True)  # as planned; it binds only from `sent_at`
    returned_at: datetime | None = None
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    scan_arrived_at: datetime | None = None  # of the last scan, even if that is rejected
    rejection: str | None = None  # why the office did not accept the last scan
    checked_at: datetime | None = None  # when the office found the returned scan in order
    pardoned_at: datetime | None = None  # when the office lifted the bar for missing it

    @property
    def path(self) -> str:
        return f"/capacity/annexes/{self.id}"

    @property
    def rule(self) -> str:
        return "BG 21/annex" if self.scheme is Scheme.BG_WEEKLY else "BG 12/annex"

    @property
    def deadline(self) -> datetime | None:
        """None until MEPSO has sent its signed copy."""
        return self.due_at if self.sent_at else None

    def is_late(self, arrived: datetime) -> bool:
        return self.deadline is not None and arrived >= self.deadline

    def missed(self, now: datetime) -> bool:
        return self.is_late(self.returned_at or now)

    def status(self, now: datetime) -> AnnexStatus:
        if self.missed(now):
            return AnnexStatus.MISSED
        return AnnexStatus.RETURNED if self.returned_at else AnnexStatus.TO_SIGN


class Termination(SQLModel, table=True):
    """The office's ending of a year's contract (RS 8.1)."""

    __tablename__ = "capacity_termination"

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    year: int
    reason: str
    ended_at: datetime
    lifted_at: datetime | None = None


class Case(SQLModel, table=True):
    """Something that the rules leave to the office to put right."""

    __tablename__ = "capacity_payment_case"

    id: UUID = random_id()
    key: str = Field(unique=True)
    company_id: UUID = Field(foreign_key="company.id")
    text: str = worded()
    opened_at: datetime
    closed_at: datetime | None = None
    outcome: str | None = None
