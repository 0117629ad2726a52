from datetime import date, datetime
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.exchange.settlement.models import PATH
from app.runtime.schema import APPEND_ONLY, big, choice, random_id, serial_id, unique_if, worded


class Event(Labelled):
    PAYMENT = "payment", N_("Late with a daily payment")
    COLLATERAL = "collateral", N_("Late with collateral")
    DELIVERY = "delivery", N_("Failure in physical settlement")
    INSOLVENCY = "insolvency", N_("Insolvency, enforcement, bankruptcy or liquidation")
    SEIZURE = "seizure", N_("A lasting seizure")
    LICENCE = "licence", N_("A licence or registration is lacking")
    OTHER = "other", N_("Breach of another duty to MEMO")


class Default(SQLModel, table=True):
    """A member's default, from its finding to its end. `Lock.COMPANY` guards it."""

    __tablename__ = "clearing_default"
    __table_args__ = (unique_if("one_default_at_a_time", "closed_at IS NULL", "company_id"),)

    id: UUID = random_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    event: Event = choice(Event)
    opened_at: datetime
    # Of an event other than a late payment, whose amounts and days are in its arrears.
    cents: int = big(default=0)
    remedied_on: date | None = None
    penalty_through: date | None = None  # the last day that is invoiced
    closed_at: datetime | None = None
    annulled: bool = False  # it was found in error

    @property
    def path(self) -> str:
        return f"{PATH}/defaults/{self.id}"

    @property
    def key(self) -> str:
        """How the keys of its invoices begin."""
        return f"default/{self.id}/"

    @property
    def is_remedied(self) -> bool:
        return self.event is Event.PAYMENT or self.remedied_on is not None


class Arrear(SQLModel, table=True):
    """A net obligation, with what it lacked when it was proven to be late."""

    __tablename__ = "clearing_arrear"
    __table_args__ = APPEND_ONLY

    default_id: UUID = Field(primary_key=True, foreign_key="clearing_default.id")
    document_id: UUID = Field(primary_key=True, foreign_key="billing_invoice.id")
    since: date
    cents: int = big()


class Measure(Labelled):
    DECLARED = "declared", N_("Default found")
    WARNING = "warning", N_("Warning")
    DRAWING = "drawing", N_("Deposit used")
    GUARANTEE = "guarantee", N_("Guarantee called")
    WITHDRAWN = "withdrawn", N_("Call of guarantee withdrawn")
    TOP_UP = "top-up", N_("Top-up called for")
    SET_OFF = "set-off", N_("Claim set off")
    COSTS = "costs", N_("Costs invoiced")
    PENALTY = "penalty", N_("Penalty invoiced")
    INTEREST = "interest", N_("Interest charged")
    REFILL = "refill", N_("Deposit given back")
    CREDIT = "credit", N_("Charge credited")
    SUSPENSION = "suspension", N_("Suspended")
    REMEDIED = "remedied", N_("Remedied")
    ENDED = "ended", N_("Default ended")
    ANNULLED = "annulled", N_("Default annulled")


class Step(SQLModel, table=True):
    __tablename__ = "clearing_default_step"
    __table_args__ = APPEND_ONLY

    id: int = serial_id()
    default_id: UUID = Field(foreign_key="clearing_default.id", index=True)
    at: datetime
    by: str
    measure: Measure = choice(Measure)
    cents: int | None = big()
    text: str = worded()
    call_id: UUID | None = Field(default=None, foreign_key="clearing_collateral_call.id")
