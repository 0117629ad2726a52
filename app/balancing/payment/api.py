from datetime import date
from decimal import Decimal
from uuid import UUID

from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours
from app.balancing.models import Product
from app.balancing.payment import settling, statements
from app.balancing.payment.statement_pdf import of_account
from app.balancing.payment.statements import Account, Line
from app.balancing.permissions import ACCOUNTS, RUN
from app.core.exact import from_cents
from app.runtime.access import Organisation
from app.runtime.media_types import PdfFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time

api = Api("balancing_statements", "/balancing/statements/<date:month>", Organisation.MEPSO)


class BalancingLineOut(Output):
    starts_at: Time
    ends_at: Time
    product: Product
    direction: Direction
    unit: str | None
    unit_eic: str | None
    sold_mw: int | None
    mw: int
    bid_price: Decimal
    price: Decimal
    amount: Decimal


class BalancingSummaryOut(Output):
    month: date
    company_id: UUID
    company: str
    balance: Decimal
    settled_at: Time | None
    unpriced_hours: list[Time]
    invoice_ids: list[UUID]


class BalancingStatementOut(BalancingSummaryOut):
    lines: list[BalancingLineOut]


def _summary(tx: Transaction, account: Account) -> BalancingSummaryOut:
    who = account.company
    issued = [each.id for each in settling.documents(tx, account.month, who.id)]
    more = {"unpriced_hours": account.unpriced, "invoice_ids": issued}
    return BalancingSummaryOut.of(account, company_id=who.id, company=who.name, **more)


def _line_out(hours: Hours, line: Line) -> BalancingLineOut:
    start, end = line.times(hours)
    cents = {"bid_price": line.bid_cents, "price": line.price_cents, "amount": line.cents}
    euros = {name: from_cents(value) for name, value in cents.items()}
    unit = {"unit": line.unit or None, "unit_eic": line.unit_eic or None}
    return BalancingLineOut.of(line, starts_at=start, ends_at=end, **unit, **euros)


@api.on("GET", "", ACCOUNTS)
def statement_list(tx: Transaction, month: date) -> Items[BalancingSummaryOut]:
    """The statements of the month that starts on this day. A provider gets its own.

    Until the month is settled, the figures are provisional and are worked out anew for each
    request. 404 for a day that is not the first of a month.
    """
    return Items(items=[_summary(tx, account) for account in statements.of_month(tx, month)])


@api.on("GET", "/<uuid:provider_id>", ACCOUNTS)
def statement(tx: Transaction, month: date, provider_id: UUID) -> BalancingStatementOut:
    """A statement's lines. MEPSO pays a positive amount, and the provider a negative one.

    `month` is the month's first day. The lines are provisional until the month is settled. A
    provider gets 404 for another's statement.
    """
    account, hours = statements.find(tx, month, provider_id), Hours.of_month(month)
    lines = [_line_out(hours, line) for line in account.lines]
    return BalancingStatementOut.of(_summary(tx, account), lines=lines)


@api.on("GET", "/<uuid:provider_id>/document", ACCOUNTS)
def statement_pdf(tx: Transaction, month: date, provider_id: UUID) -> PdfFile:
    """A statement, as PDF."""
    return of_account(tx, statements.find(tx, month, provider_id))


@api.on("POST", "/settle", RUN)
def settle(tx: Transaction, month: date) -> Items[BalancingSummaryOut]:
    """Settle a month that is over, without waiting for the nightly run."""
    settling.settle(tx, month)
    return statement_list(tx, month)
