"""A member's own orders and trades. MEMO's staff see every member's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any
from uuid import UUID

from pydantic import Field
from sqlalchemy import Select, String, cast
from sqlmodel import col, or_, select

from app.core.i18n import N_
from app.core.refusal import NotFound
from app.exchange.membership import portfolio_access
from app.exchange.permissions import MEMO_STAFF
from app.exchange.trades import reading
from app.exchange.trades.models import Trade
from app.intraday.models import IN_BOOK, MATCH_NAME, Match, Order, OrderStep, Side, Status
from app.intraday.orders.bodies import Scope
from app.runtime.inputs import Line
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


class Selection(Scope):
    company_id: UUID | None = Field(default=None, title=N_("Member"))
    status: Status | None = Field(default=None, title=N_("Status"))
    reference: Line | None = Field(default=None, title=N_("Your reference"))


@dataclass(frozen=True)
class Confirmation:
    """One member's side of a trade (OPS 15)."""

    match: Match
    number: int  # of the trade in the exchange's books, which is its identifier everywhere
    bought: bool

    @property
    def side(self) -> Side:
        return Side.of(self.bought)

    @property
    def path(self) -> str:
        return f"{reading.PATH}/{self.number}"

    @property
    def order_id(self) -> UUID:
        return self.match.buy_order_id if self.side is Side.BUY else self.match.sell_order_id

    @property
    def counterparty(self) -> str:
        """A code for this trade alone, so that no two trades can be traced to one member."""
        return f"{self.match.name}-{'S' if self.side is Side.BUY else 'B'}"


def confirmations(tx: Transaction, company_id: UUID) -> Select[Match, int, bool]:
    """A query for the fields of those of a member's confirmations that the actor may read."""
    booked = (col(Trade.source) == MATCH_NAME) & (col(Trade.starts_at) == Match.starts_at)
    return (
        select(Match, Trade.id, col(Match.buyer_id) == company_id)
        .join(Trade, booked)
        .where(is_party(company_id), Trade.company_id == company_id)
        .where(col(Trade.reverses_id).is_(None), portfolio_access.readable(tx, Trade.portfolio_id))
    )


def conditions(company_id: UUID | None, scope: Scope) -> Iterator[Any]:
    equal = {"company_id": company_id, "day": scope.day, "portfolio_id": scope.portfolio_id}
    yield from (getattr(Order, name) == value for name, value in equal.items() if value)
    if scope.side:
        yield Order.buys == (scope.side is Side.BUY)
    if scope.interval is not None:
        yield Order.interval <= scope.interval
        yield Order.interval + Order.length > scope.interval


def find(tx: Transaction, order_id: UUID) -> Order:
    order = tx.get(Order, order_id)
    if order.company_id != tx.actor.company_id and not tx.actor.may(MEMO_STAFF):
        raise NotFound
    portfolio_access.require_read(tx, order.portfolio_id)
    return order


def orders(tx: Transaction, chosen: Selection) -> Listing[Order]:
    company_id = None if tx.actor.may(MEMO_STAFF) else tx.actor.company
    query = select(Order).where(*conditions(company_id, chosen))
    query = query.where(portfolio_access.readable(tx, Order.portfolio_id))
    if chosen.company_id:
        query = query.filter_by(company_id=chosen.company_id)
    if chosen.status:
        query = query.where(
            IN_BOOK if chosen.status is Status.OPEN else Order.status == chosen.status
        )
    if chosen.reference:
        query = query.filter_by(reference=chosen.reference)
    order = [col(Order.entered_at), col(Order.sequence), col(Order.day)]
    return Listing(query, order, descending=True, searched=[Order.reference, Order.entered_by])


def steps(tx: Transaction, order: Order) -> Sequence[OrderStep]:
    return tx.all(select(OrderStep).filter_by(order_id=order.id).order_by(col(OrderStep.version)))


def trades_of(tx: Transaction, order: Order) -> list[Confirmation]:
    own = col(Match.buy_order_id if order.buys else Match.sell_order_id) == order.id
    query = confirmations(tx, order.company_id).where(own).order_by(col(Match.sequence))
    return [Confirmation(*row) for row in tx.rows(query)]


def is_party(company_id: UUID) -> Any:
    return or_(Match.buyer_id == company_id, Match.seller_id == company_id)


def trades(tx: Transaction, days: Sequence[date] = ()) -> Listing[Confirmation]:
    query = confirmations(tx, tx.actor.company)
    return Listing(
        query.where(col(Match.day).in_(days)) if days else query,
        [col(Match.at), col(Match.sequence), col(Match.day)],
        descending=True,
        searched=[cast(Trade.id, String), MATCH_NAME],
        item=Confirmation,
    )
