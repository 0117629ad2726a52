from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from app.core.exact import from_cents, from_units
from app.core.i18n import N_, Labelled
from app.exchange.market.models import Product
from app.runtime.schema import APPEND_ONLY, big, check, choice, json_value, random_id, serial_id


def energy(tenth_minutes: int) -> Decimal:
    """MWh. It is exact, as every interval is whole quarter-hours."""
    return from_units(tenth_minutes // 15 * 25, 3)


class Cause(Labelled):
    BREACH = "breach", N_("Breach of the rules")
    ERROR = "error", N_("Obvious error")
    FAULT = "fault", N_("Fault of the system")
    RISK = "risk", N_("Risk to the market")


class Cancellation(SQLModel, table=True):
    __tablename__ = "exchange_cancellation"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    at: datetime
    by: str
    cause: Cause | None = choice(Cause)  # None: an auction was annulled
    reason: str
    tenths: int = big()  # of a MW, counted on one side


class Trade(SQLModel, table=True):
    """One member's side of a trade, with MEMO as its counterparty, or a reversal of one.

    The rows of one source and interval add up to no power. A purchase is positive.
    """

    __tablename__ = "exchange_trade"
    __table_args__ = (
        Index(None, "company_id", "delivery_day", "starts_at", "id"),
        Index(None, "delivery_day", "starts_at", "id"),
        Index(None, "company_id", "id"),
        Index(None, "source", "starts_at"),
        check("some_power", "tenths <> 0"),
        check("interval", "minutes IN (15, 30, 60)"),
        check("reversal", "(reverses_id IS NULL) = (cancellation_id IS NULL)"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    at: datetime
    product: Product = choice(Product)
    source: str  # an auction, or one intraday match
    order: str
    company_id: UUID = Field(foreign_key="exchange_member.company_id")
    portfolio_id: UUID = Field(foreign_key="exchange_portfolio.id")
    delivery_day: date
    starts_at: datetime
    minutes: int
    tenths: int = big()  # of a MW
    price_cents: int = big()  # EUR/MWh
    amount_cents: int = big()  # EUR that the member pays
    reverses_id: int | None = big(default=None, foreign_key="exchange_trade.id")
    cancellation_id: int | None = big(default=None, foreign_key="exchange_cancellation.id")

    @property
    def mw(self) -> Decimal:
        return from_units(self.tenths, 1)

    @property
    def mwh(self) -> Decimal:
        return energy(self.tenths * self.minutes)

    @property
    def ends_at(self) -> datetime:
        return self.starts_at + timedelta(minutes=self.minutes)

    @property
    def price(self) -> Decimal:
        return from_cents(self.price_cents)

    @property
    def amount(self) -> Decimal:
        return from_cents(self.amount_cents)


class CancellationRequest(SQLModel, table=True):
    __tablename__ = "exchange_cancellation_request"

    trade_id: int = big(primary_key=True, foreign_key="exchange_trade.id")
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    reason: str
    asked_at: datetime
    decided_at: datetime | None = None
    refusal: str | None = None


class Nomination(SQLModel, table=True):
    """One version of a day's net positions, as sent to the TSO and the market operator."""

    __tablename__ = "exchange_nomination"
    __table_args__ = (UniqueConstraint("delivery_day", "version"), APPEND_ONLY)

    id: UUID = random_id()
    delivery_day: date
    version: int
    at: datetime
    minutes: int
    positions: dict[str, list[int]] = json_value()  # by EIC: tenths of a MW in each interval


class PartySchedule(SQLModel, table=True):
    """One version of what a balance responsible party nominates of its members' trades."""

    __tablename__ = "exchange_party_schedule"
    __table_args__ = (UniqueConstraint("delivery_day", "company_id", "version"), APPEND_ONLY)

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="company.id")
    delivery_day: date
    version: int
    at: datetime
    sent_by: str
    positions: dict[str, list[int]] = json_value()  # by EIC: net kW bought in each quarter-hour
