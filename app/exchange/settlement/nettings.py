"""Reading nettings and their lines. A member sees its own, and the clearing desk all."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing.models import Invoice
from app.core.exact import from_cents
from app.core.i18n import N_, Labelled
from app.core.market_time import at, day_of, local
from app.core.refusal import NotFound
from app.exchange.market import calendar
from app.exchange.market.models import Segment
from app.exchange.membership.models import Member
from app.exchange.payouts.models import Progress, Transfer
from app.exchange.permissions import READ_MONEY, SETTLE
from app.exchange.settlement.models import IS_OPEN, Netting, SettledTrade, Side
from app.exchange.trades.models import Trade
from app.participants.models import Company
from app.runtime.inputs import Day, Input
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


class OneDay(Input):
    day: Day | None = Field(default=None, title=N_("Day"))


class Standing(Labelled):
    TO_PAY = "to-pay", N_("To be paid in"), "wait"
    LATE = "late", N_("Late"), "bad"
    TO_RECEIVE = "to-receive", N_("To be paid out"), "plain"
    ORDERED = "ordered", N_("In a payment file"), "wait"
    SETTLED = "settled", N_("Settled"), "good"


class Row(NamedTuple):
    netting: Netting
    document: Invoice
    member: Member
    ordered: bool

    @property
    def name(self) -> str:
        return str(self.document.customer["name"])

    def standing(self, tx: Transaction) -> Standing:
        if self.netting.open_cents > 0:
            return Standing.LATE if is_late(tx, self.netting) else Standing.TO_PAY
        if self.netting.open_cents:
            return Standing.TO_RECEIVE
        return Standing.ORDERED if self.ordered else Standing.SETTLED


@dataclass(frozen=True, slots=True)
class Line:
    """All that a settlement document says of a trade (CLR 13)."""

    settled: SettledTrade
    trade: Trade
    invoice: Invoice

    @property
    def mwh(self) -> Decimal:
        return self.settled.side.sign * self.trade.mwh

    @property
    def price(self) -> Decimal:
        return from_cents(self.settled.price_cents)

    @property
    def net(self) -> Decimal:
        return from_cents(self.settled.net_cents)

    @property
    def vat(self) -> Decimal:
        return from_cents(self.settled.vat_cents)

    @property
    def total(self) -> Decimal:
        return self.net + self.vat

    @property
    def group(self) -> str:
        """The group code: DA-P for a day-ahead purchase, ID-S for an intraday sale."""
        segment = "DA" if self.trade.product.segment is Segment.DAY_AHEAD else "ID"
        return f"{segment}-{self.settled.side.name[0]}"


def deadline(tx: Transaction, netting: Netting) -> datetime:
    """When the netting falls due: on the next working day, if payments were stopped on its own."""
    day = calendar.working_days(tx).on_or_after(day_of(netting.due_at))
    return at(day, local(netting.due_at).time())


def is_late(tx: Transaction, netting: Netting) -> bool:
    owes = netting.total_cents > 0 and netting.open_cents > 0
    return owes and netting.due_at <= tx.now and deadline(tx, netting) <= tx.now


def late(tx: Transaction, company_id: UUID | None = None) -> list[Netting]:
    """Net obligations that are open past their deadline, oldest first."""
    query = select(Netting).where(IS_OPEN, Netting.open_cents > 0, Netting.due_at <= tx.now)
    own = query.filter_by(company_id=company_id) if company_id else query
    return [each for each in tx.all(own.order_by(col(Netting.day))) if is_late(tx, each)]


def listing(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> Listing[Row]:
    tx.actor.require(READ_MONEY)
    ordered = select(Transfer.id).where(
        Transfer.claim_id == Netting.document_id, Transfer.status == Progress.ORDERED
    )
    query = (
        select(Netting, Invoice, Member, ordered.exists())
        .join(Invoice, col(Invoice.id) == Netting.document_id)
        .join(Member, col(Member.company_id) == Netting.company_id)
        .join(Company, col(Company.id) == Netting.company_id)
        .where(*conditions)
    )
    if not tx.actor.may(SETTLE):
        query = query.where(Netting.company_id == tx.actor.company)
    searched = [col(Invoice.number), col(Company.name)]
    return Listing(query, [col(Netting.day), col(Member.number)], True, searched, Row)


def of_day(tx: Transaction, day: date | None) -> Listing[Row]:
    return listing(tx, *([Netting.day == day] if day else []))


def matching(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> list[Row]:
    found = listing(tx, *conditions)
    return [found.item(*row) for row in tx.rows(found.query.order_by(*found.order))]


def find(tx: Transaction, netting_id: UUID) -> Row:
    for row in matching(tx, Netting.id == netting_id):
        return row
    raise NotFound


def invoices(tx: Transaction, row: Row) -> Sequence[Invoice]:
    """The invoices and credit notes that make up the net amount."""
    return [each for each in _documents(tx, row) if each.key.startswith(f"{row.document.key}/")]


def replaced(tx: Transaction, row: Row) -> Sequence[Invoice]:
    """The documents of the netting's earlier issues, and those that reversed them."""
    return [each for each in _documents(tx, row) if not each.key.startswith(row.document.key)]


def _documents(tx: Transaction, row: Row) -> Sequence[Invoice]:
    own = select(Invoice).filter_by(company_id=row.netting.company_id)
    own = own.filter_by(details_path=row.netting.path)
    return tx.all(own.order_by(col(Invoice.year), col(Invoice.serial)))


def is_line_of(netting: Netting, version: int | None = None) -> ColumnElement[bool]:
    """Selects the lines of the netting's latest issue, or of an earlier one."""
    own = col(SettledTrade.netting_id) == netting.id
    return own & (col(SettledTrade.version) == (version or netting.version))


def lines(netting: Netting, side: Side | None = None, version: int | None = None) -> Listing[Line]:
    query = (
        select(SettledTrade, Trade, Invoice)
        .join(Trade, col(Trade.id) == SettledTrade.trade_id)
        .join(Invoice, col(Invoice.id) == SettledTrade.invoice_id)
        .where(is_line_of(netting, version), *([SettledTrade.side == side] if side else []))
    )
    searched = [col(Trade.id), col(Invoice.number)]
    return Listing(
        query, [col(SettledTrade.side), col(SettledTrade.position)], item=Line, searched=searched
    )


def delivery_days(tx: Transaction, netting: Netting) -> Sequence[date]:
    days = select(col(Trade.delivery_day)).join(SettledTrade).where(is_line_of(netting))
    return tx.all(days.distinct().order_by(col(Trade.delivery_day)))
