from collections.abc import Sequence
from datetime import date, datetime
from operator import mul
from uuid import UUID

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import (
    APPEND_ONLY,
    big,
    check,
    choice,
    json_value,
    random_id,
    serial_id,
)


class Source(Labelled):
    """How capacity was given out. All but the last are horizons of auctions."""

    YEARLY = "yearly", N_("Yearly")
    MONTHLY = "monthly", N_("Monthly")
    WEEKLY = "weekly", N_("Weekly")
    DAILY = "daily", N_("Daily")
    INTRADAY = "intraday", N_("Intraday")
    FIRST_COME = "first-come", N_("First come")

    @property
    def is_long_term(self) -> bool:
        return self in (Source.YEARLY, Source.MONTHLY, Source.WEEKLY)


class MovementKind(Labelled):
    ALLOCATED = "allocated", N_("Allocated")
    TRANSFERRED = "transferred", N_("Transferred")
    REVERSED = "reversed", N_("Transfer rejected")
    RETURNED = "returned", N_("Returned")
    WITHDRAWN = "withdrawn", N_("Withdrawn")
    RESTORED = "restored", N_("Restored")
    CURTAILED = "curtailed", N_("Curtailed")
    LIFTED = "lifted", N_("Curtailment lifted")


CURTAILING = (MovementKind.CURTAILED, MovementKind.LIFTED)


class TransferStatus(Labelled):
    OFFERED = "offered", N_("Waits for the transferee"), "wait"
    REQUESTED = "requested", N_("Waits for the office"), "wait"
    EFFECTIVE = "effective", N_("In effect"), "good"
    WITHDRAWN = "withdrawn", N_("Withdrawn"), "plain"
    DECLINED = "declined", N_("Declined"), "plain"
    LAPSED = "lapsed", N_("Lapsed"), "plain"
    REJECTED = "rejected", N_("Rejected"), "bad"


PENDING = (TransferStatus.OFFERED, TransferStatus.REQUESTED)


class Ground(Labelled):
    EMERGENCY = "emergency", N_("Emergency")
    FORCE_MAJEURE = "force-majeure", N_("Force majeure")
    DISTURBANCE = "disturbance", N_("Disturbance")
    MAINTENANCE = "maintenance", N_("Planned outage of the line")


class Lot(SQLModel, table=True):
    """The capacity under one capacity agreement identification. It keeps its CAI when it moves."""

    __tablename__ = "capacity_lot"
    # A regional office's CAI comes again when its result is annulled and imported anew.
    __table_args__ = (UniqueConstraint("cai", "auction_id"), APPEND_ONLY)

    id: int = serial_id()  # the order of allocation
    cai: str
    direction: str
    source: Source = choice(Source)
    auction_id: str | None = Field(default=None, foreign_key="capacity_auction.id")
    allocated_at: datetime


class Movement(SQLModel, table=True):
    """MW of one lot and day that go from a giver to a taker. A party of None is the office.

    What a company holds is what it took less what it gave, so nothing else needs keeping in step.
    """

    __tablename__ = "capacity_movement"
    __table_args__ = (
        Index(None, "taker_id", "day"),
        Index(None, "giver_id", "day"),
        Index(None, "direction", "day"),
        Index(None, "lot_id", "day"),
        check(
            "parties",
            "CASE WHEN kind IN ('allocated', 'restored', 'lifted') "
            "THEN giver_id IS NULL AND taker_id IS NOT NULL "
            "WHEN kind IN ('transferred', 'reversed') "
            "THEN giver_id IS NOT NULL AND taker_id IS NOT NULL AND giver_id <> taker_id "
            "ELSE giver_id IS NOT NULL AND taker_id IS NULL END",
        ),
        check("hours", "json_array_length(mw) BETWEEN 23 AND 25"),
        check("not_negative", "CAST(mw AS text) NOT LIKE '%-%'"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    at: datetime
    kind: MovementKind = choice(MovementKind)
    lot_id: int = big(foreign_key="capacity_lot.id")
    direction: str
    day: date
    giver_id: UUID | None = Field(foreign_key="company.id")
    taker_id: UUID | None = Field(foreign_key="company.id")
    bid_cents: int = big()  # the bid that won them, where that orders curtailment; otherwise 0
    mw: list[int] = json_value()
    cause: str  # the path of the auction, transfer or decision


class Transfer(SQLModel, table=True):
    __tablename__ = "capacity_transfer"
    __table_args__ = (
        check("two_parties", "transferor_id <> transferee_id"),
        check("days", "first_day <= last_day"),
        Index(None, "transferor_id", "entered_at"),
        Index(None, "transferee_id", "entered_at"),
    )

    id: UUID = random_id()
    lot_id: int = big(foreign_key="capacity_lot.id", index=True)
    transferor_id: UUID = Field(foreign_key="company.id")
    transferee_id: UUID = Field(foreign_key="company.id")
    first_day: date
    last_day: date
    days: dict[str, int] = json_value()  # MW by ISO day
    status: TransferStatus = choice(TransferStatus, index=True)
    entered_at: datetime
    lapses_at: datetime  # if it is still pending then
    answer_due_at: datetime | None = None  # of the office
    # Of a written request that the office entered on the parties' behalf.
    received_at: datetime | None = None
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    # It was rejected only because its capacity was withdrawn, and comes back with that.
    revivable: bool | None = None

    @property
    def path(self) -> str:
        return f"/capacity/transfers/{self.id}"

    @property
    def reference(self) -> str:
        return f"T-{self.id.hex[:8].upper()}"

    @property
    def mw_by_day(self) -> dict[date, int]:
        return {date.fromisoformat(day): mw for day, mw in sorted(self.days.items())}

    def status_at(self, now: datetime) -> TransferStatus:
        """An offer lapses by the clock, whether or not the scheduler has got to it."""
        overdue = self.status in PENDING and now >= self.lapses_at
        return TransferStatus.LAPSED if overdue else self.status

    def is_pending(self, now: datetime) -> bool:
        return self.status_at(now) in PENDING


class TransferStep(SQLModel, table=True):
    __tablename__ = "capacity_transfer_step"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    transfer_id: UUID = Field(foreign_key="capacity_transfer.id", index=True)
    at: datetime
    status: TransferStatus = choice(TransferStatus)
    by: str
    reason: str | None


class Nomination(SQLModel, table=True):
    """One version of a company's nomination for a direction and day. The latest binds."""

    __tablename__ = "capacity_nomination"
    __table_args__ = (
        UniqueConstraint("company_id", "day", "direction", "version"),
        Index(None, "direction", "day"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id")
    direction: str
    day: date
    version: int
    lines: dict[str, list[int]] = json_value()  # by CAI
    received_at: datetime
    entered_by: str
    cause: str | None = None  # the path of what changed it, if the company did not


class NeighbourSchedule(SQLModel, table=True):
    """All that the neighbouring TSO has for a direction and day. The latest counts."""

    __tablename__ = "capacity_neighbour_schedule"
    __table_args__ = (Index(None, "direction", "day"), APPEND_ONLY)

    id: int = serial_id()
    direction: str
    day: date
    # By company id and CAI. An empty list: it was not nominated yet, and still could be.
    lines: dict[str, dict[str, list[int]]] = json_value()
    last_lot_id: int = big()  # it says nothing of lots allocated later
    confirms_ours: bool | None = None  # or else its values were loaded
    received_at: datetime
    entered_by: str


class Return(SQLModel, table=True):
    __tablename__ = "capacity_return"
    __table_args__ = (check("positive", "mw > 0 AND first_day <= last_day"), APPEND_ONLY)

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    lot_id: int = big(foreign_key="capacity_lot.id")
    first_day: date
    last_day: date
    mw: int
    at: datetime
    entered_by: str


class FirstComeRequest(SQLModel, table=True):
    __tablename__ = "capacity_first_come_request"
    __table_args__ = (Index(None, "direction", "day"),)

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    direction: str
    day: date
    mw: list[int] = json_value()
    received_at: datetime
    entered_by: str
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    decided_at: datetime | None = None
    granted: list[int] = json_value(default_factory=list)
    cai: str | None = None


class Curtailment(SQLModel, table=True):
    __tablename__ = "capacity_curtailment"
    __table_args__ = (
        check("span", "starts_at < ends_at AND remaining_mw >= 0"),
        Index(None, "direction", "ends_at"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    direction: str
    starts_at: datetime
    ends_at: datetime
    remaining_mw: int
    ground: Ground = choice(Ground)
    requested_by: str
    reasons: str
    curtailed_mwh: int = big()
    suspended_days: list[str] = json_value()  # of the daily and intraday auctions (RS 11.1)
    confirmed_at: datetime
    confirmed_by: str

    @property
    def path(self) -> str:
        return f"/capacity/curtailments/{self.id}"


class Cut(SQLModel, table=True):
    """What one holder lost of one lot on one day."""

    __tablename__ = "capacity_cut"
    __table_args__ = (check("not_negative", "cents >= 0"), APPEND_ONLY)

    curtailment_id: int = big(primary_key=True, foreign_key="capacity_curtailment.id")
    company_id: UUID = Field(primary_key=True, foreign_key="company.id")
    lot_id: int = big(primary_key=True, foreign_key="capacity_lot.id")
    day: date = Field(primary_key=True)
    before: list[int] = json_value()  # rights or, after the cut-off, the schedule
    lost: list[int] = json_value()
    cents: int = big()  # reimbursed, in EUR
    prices: list[int] | None = json_value(default=None)  # in cents by hour; None if all alike

    @property
    def hourly_cents(self) -> list[int]:
        """The price at which each hour is reimbursed."""
        return self.prices or [self.cents // sum(self.lost)] * len(self.lost)

    def part(self, mw: Sequence[int]) -> "Cut":
        """Some of its hours, with their share of the money."""
        kept, prices = self.model_dump(exclude={"lost", "cents", "prices"}), self.hourly_cents
        return Cut(**kept, lost=list(mw), prices=prices, cents=sum(map(mul, mw, prices)))


class Lifting(SQLModel, table=True):
    """A curtailment no longer holds from this hour. A later lifting can name an earlier hour."""

    __tablename__ = "capacity_lifting"
    __table_args__ = (UniqueConstraint("curtailment_id", "starts_at"), APPEND_ONLY)

    id: int = serial_id()
    curtailment_id: int = big(foreign_key="capacity_curtailment.id")
    starts_at: datetime
    reason: str
    restored_mwh: int = big()
    lifted_at: datetime
    lifted_by: str


class Restitution(SQLModel, table=True):
    """What one holder got back of one lot on one day."""

    __tablename__ = "capacity_restitution"
    __table_args__ = (check("not_negative", "cents >= 0"), APPEND_ONLY)

    lifting_id: int = big(primary_key=True, foreign_key="capacity_lifting.id")
    company_id: UUID = Field(primary_key=True, foreign_key="company.id")
    lot_id: int = big(primary_key=True, foreign_key="capacity_lot.id")
    day: date = Field(primary_key=True)
    mw: list[int] = json_value()
    cents: int = big()  # of the reimbursement, which the holder pays back


class Breach(SQLModel, table=True):
    """The office's decision under BG 14."""

    __tablename__ = "capacity_breach"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="company.id", index=True)
    border: str
    month: date  # whose capacity is withdrawn
    barred_month: date  # whose monthly auctions the company stays out of
    reason: str
    decided_at: datetime
    decided_by: str


class BreachLifting(SQLModel, table=True):
    """The end of a sanction that was quashed, or decided in error."""

    __tablename__ = "capacity_breach_lifting"
    __table_args__ = APPEND_ONLY

    breach_id: int = big(primary_key=True, foreign_key="capacity_breach.id")
    reason: str
    lifted_at: datetime
    lifted_by: str
