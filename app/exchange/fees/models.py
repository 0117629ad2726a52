from datetime import date, datetime
from uuid import UUID

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import APPEND_ONLY, check, choice, serial_id


class Fee(Labelled):
    """A value is also the name of the fee's field in the price list."""

    ADMISSION = "admission", N_("Admission")
    YEARLY_DAY_AHEAD = "yearly_day_ahead", N_("Day-ahead, a year")
    YEARLY_INTRADAY = "yearly_intraday", N_("Intraday, a year")
    DAY_AHEAD = "day_ahead", N_("Day-ahead transactions, per MWh")
    INTRADAY = "intraday", N_("Intraday transactions, per MWh")
    CLEARING = "clearing", N_("Clearing and settlement, per MWh")
    ON_BEHALF = "on_behalf", N_("Trading on a member's behalf, each time")
    OTHER_USER = "other_user", N_("A non-standard user of the trading systems")


class Service(SQLModel, table=True):
    """Something that is paid by the piece, with the month's other fees."""

    __tablename__ = "clearing_service"
    __table_args__ = (
        Index(None, "company_id", "day"),
        check("some", "quantity <> 0"),
        APPEND_ONLY,
    )

    id: int = serial_id()
    company_id: UUID = Field(foreign_key="exchange_member.company_id")
    day: date
    at: datetime
    by: str
    fee: Fee = choice(Fee)
    quantity: int
    text: str
