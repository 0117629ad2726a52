"""Reading and storing versions of a portfolio's orders. Only its member sees a sealed one."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from math import ceil
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlalchemy.orm import aliased
from sqlmodel import col, exists, select

from app.core.market_time import DAY
from app.core.refusal import NotFound
from app.core.stored_texts import stored
from app.dayahead.auctions import finding
from app.dayahead.engine import replay
from app.dayahead.engine.curves import Curve, largest_payment
from app.dayahead.models import Auction, Execution, OrderSet, Origin
from app.dayahead.orders import order_texts
from app.dayahead.orders.order_texts import Orders, OrderTexts
from app.exchange.collateral import limits
from app.exchange.membership import portfolios
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE
from app.formats.signed_json import canonical
from app.participants.models import Company
from app.proofs import publishing
from app.proofs.statements import written
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.files import Download, StoredFile
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

TENTH_MINUTES_IN_MWH = 600

Executed = Sequence[tuple[OrderSet, Mapping[int, int]]]  # each set's tenths, by interval

_Later = aliased(OrderSet)


class Bidder(NamedTuple):
    company: str
    portfolio: str
    version: int
    received_at: datetime
    origin: Origin
    withdrawn: bool


def is_latest() -> ColumnElement[bool]:
    return ~exists().where(
        col(_Later.auction_id) == OrderSet.auction_id,
        col(_Later.portfolio_id) == OrderSet.portfolio_id,
        col(_Later.version) > OrderSet.version,
    )


def standing(tx: Transaction, auction_id: str) -> Sequence[tuple[OrderSet, Execution | None]]:
    """Each portfolio's latest set, withdrawals included, in order of submission."""
    query = select(OrderSet, Execution).outerjoin(Execution)
    query = query.where(OrderSet.auction_id == auction_id, is_latest())
    return tx.rows(query.order_by(col(OrderSet.received_at), col(OrderSet.id)))


def latest(tx: Transaction, auction: Auction, portfolio_id: UUID) -> OrderSet | None:
    query = select(OrderSet).filter_by(auction_id=auction.id, portfolio_id=portfolio_id)
    return tx.first(query.order_by(col(OrderSet.version).desc()))


def _of_day(day: date, portfolio_id: UUID) -> Any:
    query = select(OrderSet).join(Auction)
    return query.where(Auction.day == day, OrderSet.portfolio_id == portfolio_id)


def last_version(tx: Transaction, day: date, portfolio_id: UUID) -> int:
    """Versions count on through all rounds of a day."""
    query = select(OrderSet.version).join(Auction).order_by(col(OrderSet.version).desc())
    return tx.first(query.where(Auction.day == day, OrderSet.portfolio_id == portfolio_id)) or 0


def own_versions(tx: Transaction, day: date, portfolio_id: UUID) -> Listing[OrderSet]:
    query = _of_day(day, portfolios.own(tx, portfolio_id).id)
    return Listing(query, [col(OrderSet.version)], descending=True)


def own_version(tx: Transaction, day: date, portfolio_id: UUID, version: int) -> OrderSet:
    query = _of_day(day, portfolios.own(tx, portfolio_id).id)
    found: OrderSet | None = tx.first(query.where(OrderSet.version == version))
    if found is None:
        raise NotFound
    return found


def own_standing(tx: Transaction, auction: Auction) -> Sequence[tuple[OrderSet, Portfolio]]:
    query = select(OrderSet, Portfolio).join(Portfolio).order_by(col(Portfolio.name))
    own = OrderSet.auction_id == auction.id, OrderSet.company_id == tx.actor.company
    return tx.rows(query.where(*own, is_latest()))


def bidders(tx: Transaction, auction: Auction) -> list[Bidder]:
    """All that the office sees of sealed orders."""
    tx.actor.require(OPERATE)
    query = (
        select(Company.name, Portfolio.name, OrderSet.version, OrderSet.received_at)
        .add_columns(col(OrderSet.origin), col(OrderSet.order_count) == 0)
        .select_from(OrderSet)
        .join(Company, col(Company.id) == OrderSet.company_id)
        .join(Portfolio, col(Portfolio.id) == OrderSet.portfolio_id)
        .where(col(OrderSet.auction_id) == auction.id, is_latest())
        .order_by(col(Company.name), col(Portfolio.name))
    )
    return [Bidder(*row) for row in tx.rows(query)]


def exposure_of_curve(curve: Curve, minutes: int) -> int:
    """EUR cents, rounded up."""
    return ceil(largest_payment(curve) * minutes / TENTH_MINUTES_IN_MWH)


def exposure_of(orders: Orders, minutes: int) -> int:
    return sum(exposure_of_curve(curve, minutes) for curve in orders.values())


def reserve(tx: Transaction, auction: Auction, portfolio: Portfolio, cents: int) -> None:
    limits.reserve(
        tx,
        portfolio.company_id,
        finding.id_of(auction.day),
        portfolio.id,
        cents,
        title=stored("Day-ahead orders for %(day)s", day=auction.day),
        link=f"{auction.orders_path}/{portfolio.id}",
        gate_day=auction.day - DAY,
    )


def add(
    tx: Transaction,
    auction: Auction,
    portfolio: Portfolio,
    texts: OrderTexts,
    exposure_cents: int,
    origin: Origin,
    **request: Any,
) -> OrderSet:
    """Store checked orders, if the trading limit allows. The caller holds the day's lock."""
    reserve(tx, auction, portfolio, exposure_cents)
    version = last_version(tx, auction.day, portfolio.id) + 1
    receipt = publishing.issue_receipt(
        tx,
        replay.MARKET,
        auction.id,
        portfolio.company_id,
        version=version,
        received_at=tx.now,
        bids=texts,
        part=str(portfolio.id),
    )
    details = {"portfolio": portfolio.name, "version": version, "origin": origin}
    action = "orders.replaced" if texts else "orders.withdrawn"
    archive.record(tx, Organisation.MEMO, action, auction.id, portfolio.company_id, **details)
    order_set = OrderSet(
        auction_id=auction.id,
        company_id=portfolio.company_id,
        portfolio_id=portfolio.id,
        version=version,
        received_at=tx.now,
        entered_by=tx.actor.name,
        origin=origin,
        order_count=len(texts),
        exposure_cents=exposure_cents,
        packed=order_texts.pack(texts),
        receipt=receipt,
        **request,
    )
    return tx.add(order_set)


def receipt_file(order_set: OrderSet) -> Download:
    """The signed receipt, with the orders that it commits to."""
    content = {
        "bids": order_set.texts,
        "version": order_set.version,
        "received_at": written(order_set.received_at),
        "receipt": order_set.receipt,
    }
    name = f"receipt-{order_set.auction_id}-v{order_set.version}.json"
    return Download(canonical(content), name, "application/json")


def mailed_form(tx: Transaction, day: date, portfolio_id: UUID, version: int) -> StoredFile:
    """The file from which MEMO entered one of the actor's sets."""
    order_set = own_version(tx, day, portfolio_id, version)
    if not (order_set.file_key and order_set.file_name):
        raise NotFound
    return StoredFile(order_set.file_key, order_set.file_name, "application/octet-stream")
