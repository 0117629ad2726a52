"""Intraday's tables.

Prices are in cents per MWh and quantities in tenths of a MW. Intervals count from 1.
"""

import re
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import Index, String, UniqueConstraint, cast, false, func, text
from sqlmodel import Field, SQLModel

from app.core.exact import from_cents, from_units
from app.core.i18n import N_, Labelled
from app.exchange.market.models import OrderType
from app.exchange.trades.models import energy
from app.runtime.schema import APPEND_ONLY, big, check, choice, json_value, random_id, serial_id

# As text, since SQLite uses a partial index only for a condition that is written the same.
IN_BOOK = text("shown_tenths > 0")
WAITING = text("shown_tenths > 0 AND type = 'aon'")


class Side(Labelled):
    BUY = "buy", N_("Buy")
    SELL = "sell", N_("Sell")

    @classmethod
    def of(cls, buys: bool) -> "Side":
        return cls.BUY if buys else cls.SELL


class TradingSession(SQLModel, table=True):
    """The trading in one delivery day, from its first order on. Its lock guards the book."""

    __tablename__ = "intraday_session"

    day: date = Field(primary_key=True)
    settings: dict[str, Any] = json_value()  # the `Terms`, as they were when it began
    opens_at: datetime
    paused: list[int] = json_value(default_factory=list)
    sequence: int = big(default=0)  # of its last event
    expires_at: datetime | None = None  # no order expires earlier
    nominate_at: datetime | None = None  # if there are trades that are not nominated
    # Waiting orders could trade, but the last request had made as many trades as it may.
    has_backlog: bool = Field(default=False, sa_column_kwargs={"server_default": false()})


class Status(Labelled):
    OPEN = "open", N_("In the book"), "wait"
    FILLED = "filled", N_("Filled"), "good"
    CANCELLED = "cancelled", N_("Cancelled"), "plain"
    EXPIRED = "expired", N_("Expired"), "plain"
    NOT_IMMEDIATE = "not-immediate", N_("Not filled at once"), "plain"
    SELF_TRADE = "self-trade", N_("Met your own order"), "bad"
    STOPPED = "stopped", N_("Cancelled by a measure"), "bad"


class Order(SQLModel, table=True):
    """An order as it stands now. Its past is in `OrderStep`."""

    __tablename__ = "intraday_order"
    __table_args__ = (
        UniqueConstraint("company_id", "day", "reference"),
        Index(None, "company_id", "entered_at", "sequence"),
        *(
            Index(name, *columns, sqlite_where=where, postgresql_where=where)
            for name, where, *columns in (
                ("intraday_book", IN_BOOK, "day", "interval", "length", "buys", "rank", "entry"),
                ("intraday_waiting", WAITING, "buys", "day", "rank"),
                ("intraday_expiring", IN_BOOK, "expires_at"),
                ("intraday_open_of_member", IN_BOOK, "company_id"),
            )
        ),
        check("quantities", "shown_tenths BETWEEN 0 AND tenths AND traded_tenths >= 0"),
        check("open_is_shown", "(status = 'open') = (shown_tenths > 0)"),
        check("filled", "(status = 'filled') = (tenths = 0)"),
        check("rank", "rank = CASE WHEN buys THEN -price_cents ELSE price_cents END"),
    )

    id: UUID = random_id()
    day: date = Field(foreign_key="intraday_session.day")
    company_id: UUID = Field(foreign_key="exchange_member.company_id")
    portfolio_id: UUID = Field(foreign_key="exchange_portfolio.id")
    reference: str | None  # the member's own
    interval: int
    length: int  # in intervals; above 1 for a block or a sweep
    starts_at: datetime
    minutes: int  # of one interval
    buys: bool
    type: OrderType = choice(OrderType)
    peak_tenths: int
    step_cents: int
    balancing: bool  # the TSO's
    valid_until: datetime | None
    entered_at: datetime
    entered_by: str
    sender_id: UUID | None = None  # the person or credential
    entered_price_cents: int
    entered_tenths: int
    sequence: int = big()  # of the last event that its entry caused

    status: Status = choice(Status)
    version: int  # grows with every step
    price_cents: int
    rank: int  # the price, signed so that the best is the lowest
    tenths: int  # not traded, an iceberg's hidden part included
    shown_tenths: int
    traded_tenths: int = big()  # summed over its intervals
    # Of those, what MEMO has cancelled. The book never writes it, so it needs no day's lock.
    reversed_tenths: int = big(default=0, sa_column_kwargs={"server_default": "0"})
    withdrawn_at: datetime | None = None  # when MEMO, and not its member, took it out
    entry: int = big()  # the event that placed what is shown: its public name and its place in time
    expires_at: datetime

    @property
    def side(self) -> Side:
        return Side.of(self.buys)

    @property
    def price(self) -> Decimal:
        return from_cents(self.price_cents)

    @property
    def mw(self) -> Decimal:
        return from_units(self.tenths, 1)

    @property
    def traded_mwh(self) -> Decimal:
        """The energy of its trades that stand."""
        return energy((self.traded_tenths - self.reversed_tenths) * self.minutes)

    @property
    def path(self) -> str:
        return f"/intraday/orders/{self.id}"


class EventKind(Labelled):
    PLACED = "placed", N_("Placed in the book")
    REDUCED = "reduced", N_("Reduced")
    REMOVED = "removed", N_("Left the book")
    TRADED = "traded", N_("Traded")
    TRADE_CANCELLED = "trade-cancelled", N_("Trade cancelled")
    SESSION = "session", N_("Times or pauses changed")
    UNSEEN = "unseen", N_("Nothing visible")  # such as a fill-or-kill order that was killed


class Event(SQLModel, table=True):
    """A change of a day's book. Members see all columns except `order_id` and `instruction`.

    The numbers count visible changes only, so they tell nothing of what is hidden.
    """

    __tablename__ = "intraday_event"
    __table_args__ = (UniqueConstraint("day", "sequence"), APPEND_ONLY)

    id: int = serial_id()
    day: date = Field(foreign_key="intraday_session.day")
    sequence: int = big()  # 1, 2, ... without a gap
    at: datetime
    kind: EventKind = choice(EventKind)
    entry: int | None = big()  # the event that placed the order, or of the cancelled trade
    interval: int | None
    length: int | None
    buys: bool | None  # of a trade: the side of the order that took it
    all_or_none: bool | None
    price_cents: int | None
    tenths: int | None  # now shown, or traded

    order_id: UUID | None = Field(foreign_key="intraday_order.id")
    # What the book was told to do, on the first event that this caused: see `instructions`.
    instruction: dict[str, Any] | None = json_value()


class StepKind(Labelled):
    """The kinds that end an order have the values of its `Status`."""

    ENTERED = "entered", N_("Entered")
    CHANGED = "changed", N_("Changed")
    TRADED = "traded", N_("Traded")
    CANCELLED = "cancelled", N_("Cancelled")
    EXPIRED = "expired", N_("Expired")
    NOT_IMMEDIATE = "not-immediate", N_("Not filled at once")
    SELF_TRADE = "self-trade", N_("Met your own order")
    STOPPED = "stopped", N_("Cancelled by a measure")


class OrderStep(SQLModel, table=True):
    """What happened to an order, and how it stood afterwards. No other member sees it."""

    __tablename__ = "intraday_order_step"
    __table_args__ = (
        UniqueConstraint("order_id", "version"),
        Index(None, "company_id", "day", "sequence"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    order_id: UUID = Field(foreign_key="intraday_order.id")
    version: int
    company_id: UUID = Field(foreign_key="exchange_member.company_id")
    day: date
    sequence: int = big()  # the last event of the same instruction
    at: datetime = Field(index=True)
    by: str | None  # None: the book did it
    kind: StepKind = choice(StepKind)
    price_cents: int
    tenths: int  # not traded
    shown_tenths: int  # 0 if it is not in the book
    own_order_id: UUID | None = Field(foreign_key="intraday_order.id")  # met in a self-trade


class Match(SQLModel, table=True):
    """A trade between two orders in one interval. Its two sides are booked under its `name`."""

    __tablename__ = "intraday_match"
    __table_args__ = (
        Index(None, "day", "interval", "sequence"),
        Index(None, "buyer_id", "day"),
        Index(None, "seller_id", "day"),
        check("some_power", "tenths > 0"),
        check("two_members", "buyer_id <> seller_id"),
    )

    day: date = Field(primary_key=True, foreign_key="intraday_session.day")
    sequence: int = big(primary_key=True)
    at: datetime = Field(index=True)
    interval: int
    starts_at: datetime
    minutes: int
    price_cents: int
    tenths: int
    buy_order_id: UUID = Field(foreign_key="intraday_order.id", index=True)
    sell_order_id: UUID = Field(foreign_key="intraday_order.id", index=True)
    buyer_id: UUID = Field(foreign_key="exchange_member.company_id")
    seller_id: UUID = Field(foreign_key="exchange_member.company_id")
    buyer_took: bool  # whether the purchase was the incoming order
    between_blocks: bool  # at one price for all the blocks' intervals
    cancelled_at: datetime | None = None

    @property
    def name(self) -> str:
        return match_name(self.day, self.sequence)

    @property
    def price(self) -> Decimal:
        return from_cents(self.price_cents)

    @property
    def mw(self) -> Decimal:
        return from_units(self.tenths, 1)


def match_name(day: date, sequence: int) -> str:
    return f"ID-{day:%Y%m%d}-{sequence}"


# `match_name` in SQL. Both databases write a date as YYYY-MM-DD.
MATCH_NAME = ("ID-" + func.replace(cast(Match.day, String), "-", "", type_=String) + "-") + cast(
    Match.sequence, String
)


def match_key(name: str) -> tuple[date, int] | None:
    found = re.fullmatch(r"ID-(?P<day>\d{8})-(?P<sequence>\d+)", name)
    return (date.fromisoformat(found["day"]), int(found["sequence"])) if found else None


class ApiUse(SQLModel, table=True):
    """The order events that a member's programs sent on one calendar day."""

    __tablename__ = "intraday_api_use"

    day: date = Field(primary_key=True)
    company_id: UUID = Field(primary_key=True, foreign_key="exchange_member.company_id")
    events: int


class Heartbeat(SQLModel, table=True):
    """A program's request that its orders be cancelled unless it is heard from by `lapses_at`."""

    __tablename__ = "intraday_heartbeat"

    credential_id: UUID = Field(primary_key=True, foreign_key="api_credential.id")
    member_id: UUID = Field(foreign_key="exchange_member.company_id")
    seconds: int
    lapses_at: datetime
