from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, ClassVar
from uuid import UUID

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from app.auctions.gate import phase_of
from app.auctions.models import SignedSet
from app.core.exact import from_cents, from_units
from app.core.i18n import N_, Labelled
from app.core.intervals import Interval, intervals_of
from app.dayahead.engine.block_orders import BlockOrder, blocks_in, curves_in
from app.dayahead.engine.curves import Curve
from app.dayahead.orders import order_texts
from app.dayahead.terms import Terms
from app.runtime.schema import APPEND_ONLY, big, check, choice, json_value, random_id


class Phase(Labelled):
    COMING = "coming", N_("Not open yet"), "plain"
    OPEN = "open", N_("Open"), "good"
    CLOSED = "closed", N_("Closed, result to come"), "wait"
    CLEARED = "cleared", N_("Result published"), "plain"
    FALLBACK = "fallback", N_("Fallback prices"), "wait"
    TAKEN_OVER = "taken-over", N_("Taken over"), "plain"  # from an earlier system
    ANNULLED = "annulled", N_("Annulled"), "bad"


class Origin(Labelled):
    MEMBER = "member", N_("Sent by the member")
    ON_BEHALF = "on-behalf", N_("Entered by MEMO for the member")
    CARRIED = "carried", N_("Carried over from the earlier round")
    CANCELLED = "cancelled", N_("Cancelled by MEMO")


def price_of(cents: int | None) -> Decimal | None:
    return None if cents is None else from_cents(cents)


class Auction(SQLModel, table=True):
    """One round of a delivery day. A further round is held only in an emergency (OPS 9)."""

    __tablename__ = "dayahead_auction"
    __table_args__ = (
        UniqueConstraint("day", "round"),
        check("times", "opens_at < closes_at AND closes_at <= results_at"),
        check("decided", "(outcome IS NULL) = (decided_at IS NULL)"),
        check("cleared_after_gate", "outcome <> 'cleared' OR decided_at >= closes_at"),
    )

    id: str = Field(primary_key=True)  # DA-20270301, and then DA-20270301-2
    day: date
    round: int
    settings: dict[str, Any] = json_value()
    opens_at: datetime
    closes_at: datetime = Field(index=True)
    results_at: datetime
    outcome: Phase | None = choice(Phase, default=None)
    decided_at: datetime | None = None
    note: str | None = None  # the reason for the office's last measure
    prices_of: date | None = None  # the day from which fallback prices were taken
    # The indices. Those of an annulled round stay, but are never shown.
    base_cents: int | None = None
    peak_cents: int | None = None
    off_peak_cents: int | None = None
    volume_kwh: int = big(default=0)

    @property
    def path(self) -> str:
        return f"/day-ahead/{self.day}"

    @property
    def orders_path(self) -> str:
        """The grid of a member's first portfolio. That of another has its id appended."""
        return f"/day-ahead/orders/{self.day}"

    @property
    def terms(self) -> Terms:
        return Terms.model_validate(self.settings)

    @property
    def intervals(self) -> Sequence[Interval]:
        return intervals_of(self.day, self.settings["minutes"])

    @property
    def is_published(self) -> bool:
        return self.outcome in (Phase.CLEARED, Phase.FALLBACK, Phase.TAKEN_OVER)

    @property
    def taken_over(self) -> bool:
        return self.outcome is Phase.TAKEN_OVER

    @property
    def base(self) -> Decimal | None:
        return price_of(self.base_cents)

    @property
    def peak(self) -> Decimal | None:
        return price_of(self.peak_cents)

    @property
    def off_peak(self) -> Decimal | None:
        return price_of(self.off_peak_cents)

    @property
    def volume_mwh(self) -> Decimal:
        return from_units(self.volume_kwh, 3)

    @property
    def cleared_at(self) -> datetime | None:
        return self.decided_at if self.outcome is Phase.CLEARED else None

    @property
    def cancelled_at(self) -> datetime | None:
        """When it was decided that this round trades nothing."""
        return None if self.outcome is Phase.CLEARED else self.decided_at

    def phase(self, now: datetime) -> Phase:
        void = self.outcome or Phase.ANNULLED
        return phase_of(self, now, Phase.COMING, Phase.OPEN, Phase.CLOSED, Phase.CLEARED, void)

    def state(self, now: datetime) -> str:
        """A text that changes whenever a page's status line should."""
        return f"{self.id} {self.phase(now)} {self.closes_at} {self.results_at}"


class OrderSet(SignedSet, table=True):
    """One version of a portfolio's orders. The latest binds; one without orders is a withdrawal."""

    __tablename__ = "dayahead_order_set"
    __table_args__ = (
        UniqueConstraint("auction_id", "portfolio_id", "version"),
        check("not_negative", "order_count >= 0 AND exposure_cents >= 0"),
        APPEND_ONLY,
    )

    owned_by: ClassVar[str] = "portfolio_id"

    auction_id: str = Field(foreign_key="dayahead_auction.id")
    company_id: UUID = Field(foreign_key="company.id", index=True)
    portfolio_id: UUID = Field(foreign_key="exchange_portfolio.id", index=True)
    origin: Origin = choice(Origin)
    order_count: int  # of curves and blocks
    exposure_cents: int = big()
    packed: bytes = Field(repr=False)  # see `order_texts`
    # When the member's e-mail came, and its file, if MEMO entered the set (OPS 17).
    requested_at: datetime | None = None
    file_key: str | None = None
    file_name: str | None = None

    @property
    def is_empty(self) -> bool:
        return not self.order_count

    @property
    def written(self) -> dict[str, Any]:
        """The curves and blocks as the receipt commits to them."""
        return order_texts.unpack(self.packed)

    @property
    def texts(self) -> dict[str, str]:
        return curves_in(self.written)

    @property
    def blocks(self) -> list[BlockOrder]:
        return blocks_in(self.written)

    def reference(self, order: int | BlockOrder) -> str:
        """How trades name one of its blocks, or its curve of an interval."""
        own = f"block/{order.name}" if isinstance(order, BlockOrder) else order
        return f"{self.auction_id}/{self.version}/{own}"

    @property
    def orders(self) -> dict[int, Curve]:
        return order_texts.read(self.texts)

    @property
    def exposure(self) -> Decimal:
        return from_cents(self.exposure_cents)


class Execution(SQLModel, table=True):
    """What became of a set that stood when the gate closed."""

    __tablename__ = "dayahead_execution"
    __table_args__ = APPEND_ONLY

    set_id: int = big(primary_key=True, foreign_key="dayahead_order_set.id")
    positions: dict[str, Any] = json_value()  # see `replay.written_outcome`
    left_out: str | None = None  # the rule by which it took no part


class BlockSearch(SQLModel, table=True):
    """How the search ended in an auction that had blocks to choose from."""

    __tablename__ = "dayahead_block_search"
    __table_args__ = APPEND_ONLY

    auction_id: str = Field(primary_key=True, foreign_key="dayahead_auction.id")
    gap_cents: int | None = big(default=None)  # what a better choice could add; None if proven best

    @property
    def gap(self) -> Decimal | None:
        return price_of(self.gap_cents)


class IntervalResult(SQLModel, table=True):
    __tablename__ = "dayahead_interval_result"
    __table_args__ = (
        check("traded_at_a_price", "tenths = 0 OR (tenths > 0 AND price_cents IS NOT NULL)"),
        APPEND_ONLY,
    )

    auction_id: str = Field(primary_key=True, foreign_key="dayahead_auction.id")
    number: int = Field(primary_key=True)
    price_cents: int | None = None
    tenths: int = big(default=0)
    curtailed: bool = False
    # Where the curves meet, in millionths of a EUR/MWh. These only explain the price.
    meets_from: int | None = big(default=None)
    meets_until: int | None = big(default=None)

    @property
    def price(self) -> Decimal | None:
        return price_of(self.price_cents)

    @property
    def volume(self) -> Decimal:
        return from_units(self.tenths, 1)


class AggregatedCurves(SQLModel, table=True):
    """An interval's summed curves, kept only where enough members bid to stay anonymous."""

    __tablename__ = "dayahead_aggregated_curves"
    __table_args__ = APPEND_ONLY

    auction_id: str = Field(primary_key=True, foreign_key="dayahead_auction.id")
    number: int = Field(primary_key=True)
    levels: list[list[int]] = json_value()  # cents, and tenths of demand and of supply


class StudyStatus(Labelled):
    WAITING = "waiting", N_("Waiting"), "wait"
    RUNNING = "running", N_("Calculating"), "wait"
    DONE = "done", N_("Done"), "good"
    FAILED = "failed", N_("Failed"), "bad"


class CouplingStudy(SQLModel, table=True):
    """What a cleared day would have given if the zone had been coupled. It binds nobody."""

    __tablename__ = "dayahead_coupling_study"

    id: UUID = random_id()
    auction_id: str = Field(foreign_key="dayahead_auction.id")
    title: str
    created_at: datetime
    created_by: str
    status: StudyStatus = choice(StudyStatus, default=StudyStatus.WAITING, index=True)
    attempts: int = 0
    claimed_until: datetime | None = None  # after which another worker may take it
    packed: bytes = Field(repr=False)  # the neighbours' curves and the links
    result: dict[str, Any] | None = json_value(default=None)

    @property
    def path(self) -> str:
        return f"/day-ahead/studies/{self.id}"
