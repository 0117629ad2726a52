"""Auctions of either product, their bids and results, and the prices that limit them."""

from datetime import date, datetime
from typing import Any, ClassVar
from uuid import UUID

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from app.auctions.gate import phase_of
from app.auctions.models import SignedSet
from app.balancing.engine import bids
from app.balancing.engine.bids import Bid
from app.balancing.engine.hours import Hours
from app.core.i18n import N_, Labelled
from app.core.market_time import show_day, show_month
from app.runtime.schema import APPEND_ONLY, big, check, choice, json_value, serial_id, unique_if


class Product(Labelled):
    CAPACITY = "capacity", N_("Capacity")
    ENERGY = "energy", N_("Energy")


class Phase(Labelled):
    ANNOUNCED = "announced", N_("Announced"), "plain"
    OPEN = "open", N_("Open for bids"), "good"
    CLOSED = "closed", N_("Gate closed"), "wait"
    CLEARED = "cleared", N_("Cleared"), "plain"
    ANNULLED = "annulled", N_("Annulled"), "bad"


class Auction(SQLModel, table=True):
    """Of a month's capacity, or of a day's energy."""

    __tablename__ = "balancing_auction"
    __table_args__ = (
        unique_if("one_live_balancing_auction", "cancelled_at IS NULL", "product", "first_day"),
        check("opens_first", "opens_at < closes_at"),
    )

    id: str = Field(primary_key=True)
    product: Product = choice(Product)
    first_day: date
    opens_at: datetime
    closes_at: datetime = Field(index=True)
    fallback_reason: str | None = None  # with one, bids also come by e-mail
    cleared_at: datetime | None = None
    cancelled_at: datetime | None = None

    @property
    def path(self) -> str:
        return f"/balancing/auctions/{self.id}"

    @property
    def is_capacity(self) -> bool:
        return self.product is Product.CAPACITY

    @property
    def hours(self) -> Hours:
        return (Hours.of_month if self.is_capacity else Hours.of_day)(self.first_day)

    @property
    def delivery(self) -> str:
        return (show_month if self.is_capacity else show_day)(self.first_day)

    def phase(self, now: datetime) -> Phase:
        return phase_of(
            self, now, Phase.ANNOUNCED, Phase.OPEN, Phase.CLOSED, Phase.CLEARED, Phase.ANNULLED
        )


class Origin(Labelled):
    PROVIDER = "provider", N_("Sent by the provider")
    EMAIL = "email", N_("By e-mail, entered by the office")


class BidSet(SignedSet, table=True):
    __tablename__ = "balancing_bid_set"
    __table_args__ = (UniqueConstraint("auction_id", "company_id", "version"), APPEND_ONLY)

    heavy: ClassVar[tuple[str, ...]] = ("written", "patterns")

    auction_id: str = Field(foreign_key="balancing_auction.id")
    company_id: UUID = Field(foreign_key="company.id")
    origin: Origin = choice(Origin)
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    count: int
    written: list[list[Any]] = json_value()  # its hourly bids, as the receipt commits to them
    patterns: list[dict[str, Any]] = json_value()  # as typed, if few enough to be edited again

    @property
    def bids(self) -> list[Bid]:
        return bids.read(self.written)

    @property
    def is_empty(self) -> bool:
        return not self.count


class Clearing(SQLModel, table=True):
    __tablename__ = "balancing_clearing"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    auction_id: str = Field(foreign_key="balancing_auction.id", unique=True)
    result: dict[str, Any] = json_value()  # whole; a proof withholds some hours


class Outcome(SQLModel, table=True):
    __tablename__ = "balancing_outcome"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    set_id: int = big(foreign_key="balancing_bid_set.id", unique=True)
    of_bids: list[int] = json_value()  # the MW of capacity accepted, or the energy bid's rank
    mwh: int = big()  # accepted, or listed
    cents: int = big()  # what the accepted capacity costs


class HupxPrice(SQLModel, table=True):
    """Of several for one hour, the latest holds."""

    __tablename__ = "balancing_hupx_price"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    hour: datetime = Field(index=True)
    cents: int
    source: str
    entered_at: datetime
