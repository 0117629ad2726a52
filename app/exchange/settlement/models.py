"""Amounts are in MKD unless marked, and positive where the member pays."""

from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from sqlalchemy import Index, UniqueConstraint, literal_column, text
from sqlmodel import Field, SQLModel, col

from app.billing.models import RATE_DECIMALS
from app.core.exact import from_units
from app.core.i18n import N_, Labelled
from app.runtime.schema import APPEND_ONLY, big, check, choice, random_id, worded

PATH = "/clearing"
_OPEN = text("open_cents <> 0")


class Side(Labelled):
    PURCHASES = "purchases", N_("Purchases")
    SALES = "sales", N_("Sales")

    @property
    def sign(self) -> int:
        return 1 if self is Side.PURCHASES else -1


class Run(SQLModel, table=True):
    """One working day's settlement. Both sides of a trade are in one run, and so at one rate."""

    __tablename__ = "clearing_run"
    __table_args__ = (
        UniqueConstraint("after_trade_id"),
        check("some_trades", "last_trade_id > after_trade_id"),
    )

    day: date = Field(primary_key=True)
    opened_at: datetime
    rate_units: int = big()
    after_trade_id: int = big()
    last_trade_id: int = big()
    rounding_cents: int | None = big(default=None)  # MEMO's gain, known once all is issued

    @property
    def reissue_path(self) -> str:
        return f"{PATH}/runs/{self.day}/reissue"

    @property
    def rate(self) -> Decimal:
        return from_units(self.rate_units, RATE_DECIMALS)


class EarlyReversal(SQLModel, table=True):
    """A cancellation settled by reissuing the run of its trades, so that no later run has it."""

    __tablename__ = "clearing_early_reversal"
    __table_args__ = APPEND_ONLY

    cancellation_id: int = big(primary_key=True, foreign_key="exchange_cancellation.id")
    day: date = Field(foreign_key="clearing_run.day")


class Unissued(SQLModel, table=True):
    """A member's part of a run, until its documents are issued."""

    __tablename__ = "clearing_unissued"

    day: date = Field(primary_key=True, foreign_key="clearing_run.day")
    company_id: UUID = Field(primary_key=True, foreign_key="exchange_member.company_id")
    reason: str | None = worded(default=None)  # why it is held back


class Netting(SQLModel, table=True):
    """A member's result of a run. `Lock.BOOKS` guards it.

    Payments change the last three columns. A reissue changes the amounts, times and document.
    """

    __tablename__ = "clearing_netting"
    __table_args__ = (
        UniqueConstraint("day", "company_id"),
        Index(None, "company_id", "day"),
        Index("open_nettings", "company_id", sqlite_where=_OPEN, postgresql_where=_OPEN),
        check("nets", "total_cents = purchases_cents - sales_cents"),
    )

    id: UUID = random_id()
    day: date = Field(foreign_key="clearing_run.day")
    company_id: UUID = Field(foreign_key="exchange_member.company_id")
    document_id: UUID = Field(foreign_key="billing_invoice.id", unique=True)  # on which it is paid
    bank_account: str | None  # the member's, as printed
    due_at: datetime
    objections_until: datetime
    version: int = 1  # counts its issues
    trades: int
    purchases_cents: int = big()  # with VAT
    sales_cents: int = big()  # with VAT, and positive where MEMO pays
    total_cents: int = big()
    energy_cents: int = big()  # the total without VAT
    traded_cents: int = big()  # EUR, without VAT
    open_cents: int = big()  # as the document's postings say
    unpaid_cents: int = big()  # EUR: the same share of `traded_cents`, for the trading limit
    paid_late: bool = False  # the money that settled it was credited after its due day

    @property
    def path(self) -> str:
        return f"{PATH}/nettings/{self.id}"

    @property
    def netted_cents(self) -> int:
        """What obligations and claims cancel of each other."""
        alike = self.purchases_cents * self.sales_cents > 0
        return min(abs(self.purchases_cents), abs(self.sales_cents)) if alike else 0


IS_OPEN = col(Netting.open_cents) != literal_column("0")  # as the partial index spells it


class SettledTrade(SQLModel, table=True):
    """A line of a settlement document. Its key keeps a trade from being settled twice.

    Amounts have the document's sign: on one for sales, positive is what MEMO pays.
    """

    __tablename__ = "clearing_settled_trade"
    __table_args__ = (UniqueConstraint("netting_id", "version", "side", "position"), APPEND_ONLY)

    trade_id: int = big(primary_key=True, foreign_key="exchange_trade.id")
    version: int = Field(default=1, primary_key=True)  # of the netting
    netting_id: UUID = Field(foreign_key="clearing_netting.id")
    side: Side = choice(Side)
    position: int
    invoice_id: UUID = Field(foreign_key="billing_invoice.id")
    price_cents: int = big()  # MKD/MWh
    net_cents: int = big()
    vat_cents: int = big()
