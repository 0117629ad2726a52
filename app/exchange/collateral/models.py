"""Collateral is in MKD. Orders and trades, and so the limit, are in EUR."""

from datetime import date, datetime
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.references import reference_of
from app.runtime.schema import APPEND_ONLY, big, check, choice, random_id, serial_id, worded


class ClearingAccount(SQLModel, table=True):
    """Running totals, so that checking an order reads one row. `Lock.COMPANY` guards them."""

    __tablename__ = "clearing_account"
    __table_args__ = (check("initial", "initial_cents >= 0"),)

    company_id: UUID = Field(primary_key=True, foreign_key="exchange_member.company_id")
    accrued_cents: int = big(default=0)  # MKD: charges on no invoice yet, as last counted
    unbilled_cents: int = big(default=0)  # EUR: purchases less sales that are on no netting yet
    initial_cents: int = big(default=0)  # EUR: the initial collateral that it has set
    lodged_at: datetime | None = None  # when that was first found to be there


class Exposure(SQLModel, table=True):
    """The most that a portfolio's open orders of one source can cost, in EUR."""

    __tablename__ = "clearing_exposure"
    __table_args__ = (check("not_negative", "cents >= 0"),)

    source: str = Field(primary_key=True)  # an auction, or one day's intraday orders
    portfolio_id: UUID = Field(primary_key=True, foreign_key="exchange_portfolio.id")
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    cents: int = big()
    title: str = worded()
    link: str | None
    gate_day: date | None = None  # of the auction; None for orders that can trade at any time


class Ceiling(SQLModel, table=True):
    """MEMO's own bound on a limit, in EUR. The latest that has taken effect counts."""

    __tablename__ = "clearing_limit_ceiling"
    __table_args__ = (check("not_negative", "cents >= 0"), APPEND_ONLY)

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    cents: int | None = big()  # None: no bound
    reason: str = worded()
    effective_at: datetime


class Decision(Labelled):
    PENDING = "pending", N_("With MEMO"), "wait"
    ACCEPTED = "accepted", N_("Accepted"), "good"
    REFUSED = "refused", N_("Refused"), "bad"
    RETURNED = "returned", N_("Returned"), "plain"  # of a guarantee
    LAPSED = "lapsed", N_("No longer counts"), "bad"  # never stored: see `Guarantee.status_on`
    ORDERED = "ordered", N_("In a payment file"), "wait"  # of a withdrawal
    PAID = "paid", N_("Paid"), "good"  # of a withdrawal


class Guarantee(SQLModel, table=True):
    __tablename__ = "clearing_guarantee"
    __table_args__ = (check("amounts", "cents > 0 AND drawn_cents BETWEEN 0 AND cents"),)

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    bank: str
    reference: str
    cents: int = big()
    drawn_cents: int = big(default=0)
    expires_on: date
    lapses_on: date  # the first day on which it no longer counts
    scan_id: UUID | None = Field(default=None, foreign_key="document.id")
    status: Decision = choice(Decision, default=Decision.PENDING)
    reason: str | None = worded(default=None)
    offered_at: datetime
    announced_cents: int = big(default=0)  # of a demand of which the member has been told

    @property
    def left_cents(self) -> int:
        return self.cents - self.drawn_cents

    def counts_on(self, day: date) -> bool:
        return self.status is Decision.ACCEPTED and day < self.lapses_on

    def status_on(self, day: date) -> Decision:
        lapsed = self.status is Decision.ACCEPTED and not self.counts_on(day)
        return Decision.LAPSED if lapsed else self.status


class CollateralCall(SQLModel, table=True):
    """MEMO's demand that the collateral reach a level by a deadline."""

    __tablename__ = "clearing_collateral_call"
    __table_args__ = (check("positive", "cents > 0"),)

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    cents: int = big()  # how much more
    level_cents: int = big()
    reason: str = worded()
    called_at: datetime
    due_at: datetime
    met_at: datetime | None = None
    lifted_at: datetime | None = None  # until then the level must stay


class Withdrawal(SQLModel, table=True):
    """A member's request for cash, or for one guarantee, back."""

    __tablename__ = "clearing_withdrawal"
    __table_args__ = (check("not_negative", "cents >= 0"),)

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    guarantee_id: UUID | None = Field(default=None, foreign_key="clearing_guarantee.id")
    cents: int = big()
    status: Decision = choice(Decision, default=Decision.PENDING)
    reason: str | None = worded(default=None)
    asked_at: datetime
    decided_at: datetime | None = None

    @property
    def reference(self) -> str:
        return reference_of("W", self.id)
