"""The days that a workbook covers, and the pieces that its sheets share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple, Self

from sqlalchemy import ColumnElement
from sqlmodel import col

from app.billing.models import Currency, Invoice
from app.billing.reports import Days
from app.core.i18n import _
from app.core.market_time import DAY, HOUR, at, local, month_end, month_start
from app.core.refusal import Refusal
from app.formats.table_writer import Cell

MAX_DAYS = 366


@dataclass(frozen=True)
class Span:
    first: date
    last: date

    @classmethod
    def of(cls, asked: Days, today: date) -> Self:
        """Last month, unless days are given. One day alone takes the rest of its month."""
        first = asked.first or (month_start(asked.last) if asked.last else month_start(today, -1))
        last = asked.last or month_end(first)
        if (last - first).days >= MAX_DAYS:
            message = _("A workbook covers at most %(limit)s days.", limit=MAX_DAYS)
            raise Refusal(message, field="last")
        return cls(first, last)

    @property
    def start(self) -> datetime:
        return at(self.first)

    @property
    def end(self) -> datetime:
        return at(self.last + DAY)

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def holds(self, column: date) -> ColumnElement[bool]:
        return col(column).between(self.first, self.last)


class Amount(NamedTuple):
    """What the company pays for something that is delivered in the span or invoiced in it."""

    currency: Currency
    cents: int
    is_listed: bool  # on the sheet, since it is delivered in the span
    invoiced_on: date | None


@dataclass
class Sheet:
    name: str
    headings: Sequence[str]
    rows: list[Sequence[Cell]] = field(default_factory=list)
    amounts: list[Amount] = field(default_factory=list)  # for the control totals


def issued_on(invoice: Invoice | None) -> date | None:
    return invoice.issued_on if invoice else None


def clock(instant: datetime) -> datetime:
    """Skopje's time without its offset, which a spreadsheet cannot hold."""
    return local(instant).replace(tzinfo=None, microsecond=0)


DELIVERY = "Delivery from", "Delivery until", "UTC offset (h)"


def delivery(start: datetime, end: datetime) -> tuple[datetime, datetime, int]:
    """The cells under `DELIVERY`. The start's offset tells apart the hour that comes twice."""
    return clock(start), clock(end), (clock(start) - start.replace(tzinfo=None)) // HOUR
