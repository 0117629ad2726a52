"""A member's trades, for its own people. MEMO's staff see every member's."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement, String, case, cast
from sqlmodel import col, func, select

from app.billing.reports import Days
from app.core.exact import from_cents
from app.core.i18n import N_
from app.core.refusal import NotFound
from app.exchange.membership import portfolio_access
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import MEMO_STAFF
from app.exchange.trades.models import Trade, energy
from app.participants.models import Company
from app.runtime.inputs import Day
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

PATH = "/exchange/trades"
IS_PURCHASE = (col(Trade.tenths) > 0) == col(Trade.reverses_id).is_(None)


class Selection(Days):
    """`first` and `last` are delivery days, and both count."""

    day: Day | None = Field(default=None, title=N_("Delivery day"))
    portfolio_id: UUID | None = Field(default=None, title=N_("Portfolio"))


class Row(NamedTuple):
    trade: Trade
    portfolio: str
    company: str


@dataclass(frozen=True, slots=True)
class Total:
    portfolio_id: UUID
    company: str
    portfolio: str
    bought_mwh: Decimal
    sold_mwh: Decimal
    amount: Decimal  # EUR that the member pays


def _visible(tx: Transaction, selection: Selection) -> list[ColumnElement[bool]]:
    wanted = (
        (Trade.company_id, None if tx.actor.may(MEMO_STAFF) else tx.actor.company),
        (Trade.delivery_day, selection.day),
        (Trade.portfolio_id, selection.portfolio_id),
    )
    equal = [col(column) == value for column, value in wanted if value]
    return [
        *equal,
        portfolio_access.readable(tx, Trade.portfolio_id),
        *selection.contain(Trade.delivery_day),
    ]


def find(tx: Transaction, trade_id: int) -> Trade:
    query = select(Trade).where(Trade.id == trade_id, *_visible(tx, Selection()))
    if trade := tx.first(query):
        return trade
    raise NotFound


def taken_back(tx: Transaction, source: str) -> dict[tuple[UUID, str, datetime], int]:
    """The tenths that reversals add to a source's trades, by portfolio, order and interval."""
    key = col(Trade.portfolio_id), col(Trade.order), col(Trade.starts_at)
    reversals = Trade.source == source, col(Trade.reverses_id).is_not(None)
    query = select(*key, func.sum(Trade.tenths)).where(*reversals, *_visible(tx, Selection()))
    rows = tx.rows(query.group_by(*key))
    return {(own, order, start): int(tenths) for own, order, start, tenths in rows}


def latest_day(tx: Transaction) -> date | None:
    return tx.first(select(func.max(Trade.delivery_day)).where(*_visible(tx, Selection())))


def listing(tx: Transaction, selection: Selection) -> Listing[Row]:
    query = (
        select(Trade, Portfolio.name, Company.name)
        .join(Portfolio, col(Portfolio.id) == Trade.portfolio_id)
        .join(Company, col(Company.id) == Trade.company_id)
        .where(*_visible(tx, selection))
    )
    order = [col(Trade.delivery_day), col(Trade.starts_at), col(Trade.id)]
    names = col(Company.name), col(Portfolio.name), col(Trade.source), col(Trade.order)
    searched = [cast(Trade.id, String), *names]
    return Listing(query, order, searched=searched, item=Row)


def totals(tx: Transaction, selection: Selection) -> list[Total]:
    """By portfolio. A reversed purchase lessens what was bought: it is no sale."""
    power = col(Trade.tenths) * col(Trade.minutes)
    sums = (
        select(
            Trade.portfolio_id,
            func.sum(case((IS_PURCHASE, power), else_=0)),
            func.sum(power),
            func.sum(Trade.amount_cents),
        )
        .where(*_visible(tx, selection))
        .group_by(col(Trade.portfolio_id))
    )
    found = {key: tuple(map(int, values)) for key, *values in tx.rows(sums)}
    names = (
        select(Portfolio.id, Company.name, Portfolio.name)
        .join(Company, col(Company.id) == Portfolio.company_id)
        .where(col(Portfolio.id).in_(found))
        .order_by(col(Company.name), col(Portfolio.name))
    )
    return [
        Total(key, company, name, energy(bought), energy(bought - net), from_cents(cents))
        for key, company, name in tx.rows(names)
        for bought, net, cents in [found[key]]
    ]
