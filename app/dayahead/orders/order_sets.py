"""A portfolio's sets of orders, and what they can cost. Only its member sees a sealed one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from math import ceil
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, func, select

from app.auctions import sets
from app.auctions.market import Arrival
from app.core.market_time import DAY
from app.core.refusal import NotFound
from app.core.stored_texts import stored
from app.dayahead.auctions import finding
from app.dayahead.engine import block_orders
from app.dayahead.engine.block_orders import TENTH_MINUTES_IN_MWH, BlockOrder
from app.dayahead.engine.curves import Curve, largest_payment
from app.dayahead.models import Auction, Execution, OrderSet, Origin
from app.dayahead.orders.order_texts import Orders
from app.exchange.collateral import limits
from app.exchange.membership import portfolio_access, portfolios
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE
from app.participants.models import Company
from app.runtime.files import StoredFile
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


class Executed(NamedTuple):
    """What a set got in the clearing."""

    order_set: OrderSet
    curves: Mapping[int, int]  # tenths, by interval
    blocks: Sequence[BlockOrder]  # those accepted

    @property
    def net(self) -> Counter[int]:
        """The tenths of curves and blocks together, by interval."""
        net = Counter(self.curves)
        for block in self.blocks:
            net.update(block.quantities)
        return net


class Bidder(NamedTuple):
    company: str
    portfolio: str
    version: int
    received_at: datetime
    origin: Origin
    withdrawn: bool


IS_LATEST = sets.is_standing(OrderSet)


def standing(tx: Transaction, auction_id: str) -> Sequence[tuple[OrderSet, Execution | None]]:
    """Each portfolio's latest set, withdrawals included, in order of submission."""
    query = select(OrderSet, Execution).outerjoin(Execution)
    query = query.where(OrderSet.auction_id == auction_id, IS_LATEST)
    return tx.rows(query.order_by(col(OrderSet.received_at), col(OrderSet.id)))


def latest(tx: Transaction, auction: Auction, portfolio_id: UUID) -> OrderSet | None:
    return sets.latest(tx, OrderSet, portfolio_id, auction.id)


def _rounds(tx: Transaction, day: date, portfolio_id: UUID) -> list[str]:
    portfolios.own(tx, portfolio_id)
    return finding.rounds_until(finding.of_day(tx, day))


def own_versions(tx: Transaction, day: date, portfolio_id: UUID) -> Listing[OrderSet]:
    """A portfolio's sets in all rounds of a day, newest first."""
    query = sets.own_versions(tx, OrderSet, *_rounds(tx, day, portfolio_id), owner=portfolio_id)
    searched = [col(OrderSet.entered_by)]
    return Listing(query, [col(OrderSet.version)], descending=True, searched=searched)


def own_version(tx: Transaction, day: date, portfolio_id: UUID, version: int) -> OrderSet:
    rounds = _rounds(tx, day, portfolio_id)
    return sets.own_version(tx, OrderSet, version, *rounds, owner=portfolio_id)


def _readable(tx: Transaction) -> ColumnElement[bool]:
    return portfolio_access.readable(tx, OrderSet.portfolio_id)


def own_standing(tx: Transaction, auction: Auction) -> Sequence[tuple[OrderSet, Portfolio]]:
    query = select(OrderSet, Portfolio).join(Portfolio).order_by(col(Portfolio.name))
    own = OrderSet.auction_id == auction.id, OrderSet.company_id == tx.actor.company
    return tx.rows(query.where(*own, _readable(tx), IS_LATEST))


def own_counts(tx: Transaction, auctions: Sequence[Auction]) -> Counter[str]:
    """How many orders the actor's company has standing, by the auction's id."""
    query = select(OrderSet.auction_id, func.sum(OrderSet.order_count))
    own = OrderSet.company_id == tx.actor.company, IS_LATEST
    among = col(OrderSet.auction_id).in_([auction.id for auction in auctions])
    return Counter(
        dict(tx.rows(query.where(*own, _readable(tx), among).group_by(col(OrderSet.auction_id))))
    )


def bidders(tx: Transaction, auction: Auction) -> list[Bidder]:
    """All that the office sees of sealed orders."""
    tx.actor.require(OPERATE)
    query = (
        select(Company.name, Portfolio.name, OrderSet.version, OrderSet.received_at)
        .add_columns(col(OrderSet.origin), col(OrderSet.order_count) == 0)
        .select_from(OrderSet)
        .join(Company, col(Company.id) == OrderSet.company_id)
        .join(Portfolio, col(Portfolio.id) == OrderSet.portfolio_id)
        .where(col(OrderSet.auction_id) == auction.id, IS_LATEST)
        .order_by(col(Company.name), col(Portfolio.name))
    )
    return [Bidder(*row) for row in tx.rows(query)]


def exposure_of_curve(curve: Curve, minutes: int) -> int:
    """The most that an order can cost, in EUR cents, rounded up."""
    return ceil(largest_payment(curve) * minutes / TENTH_MINUTES_IN_MWH)


def exposure_of(orders: Orders, blocks: Sequence[BlockOrder], minutes: int) -> int:
    of_curves = sum(exposure_of_curve(curve, minutes) for curve in orders.values())
    return of_curves + block_orders.exposure_of(blocks, minutes)


def reserve(
    tx: Transaction, auction: Auction, order_set: OrderSet, cents: int, *, blindly: bool = False
) -> None:
    """Set what the portfolio's orders of this day use of its member's trading limit."""
    limits.reserve(
        tx,
        order_set.company_id,
        finding.id_of(auction.day),
        order_set.portfolio_id,
        cents,
        title=stored("Day-ahead orders for %(day)s", day=auction.day),
        link=f"{auction.orders_path}/{order_set.portfolio_id}",
        gate_day=auction.day - DAY,
        blindly=blindly,
    )


def by_operator(tx: Transaction, replaced: OrderSet, origin: Origin) -> Arrival:
    """The arrival of a set that MEMO makes itself, in the portfolio of another."""
    portfolio, how = replaced.portfolio_id, {"origin": origin}
    return Arrival(replaced.company_id, tx.now, tx.actor.name, portfolio, how, replaced.sender_id)


def mailed_form(tx: Transaction, day: date, portfolio_id: UUID, version: int) -> StoredFile:
    """The file from which MEMO entered one of the actor's sets."""
    order_set = own_version(tx, day, portfolio_id, version)
    if not (order_set.file_key and order_set.file_name):
        raise NotFound
    name = f"mailed-orders-{day}-v{version}-{order_set.file_name}"
    return StoredFile(order_set.file_key, name, "application/octet-stream")
