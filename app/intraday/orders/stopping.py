"""What the books do on the exchange's news: a suspension, a cancelled trade, a closed portfolio."""

from collections.abc import Collection
from datetime import date
from typing import Any
from uuid import UUID

from sqlmodel import col, select, update

from app.core.i18n import N_, _
from app.core.refusal import Conflict
from app.exchange.market.models import OrderType, Product, Segment
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE
from app.exchange.trades.cancelling import Blocks
from app.exchange.trades.models import Cancellation, Trade
from app.intraday.book import books
from app.intraday.book.journal import Journal
from app.intraday.book.stored_book import Budget
from app.intraday.models import IN_BOOK, EventKind, Match, Order, Status, match_key
from app.intraday.sessions import timetable
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction


def cancel_orders(
    tx: Transaction, products: Collection[Product], company_id: UUID | None, **_others: object
) -> None:
    """Cancel the orders that a measure stops. The sender holds the segment's and members' locks."""
    singles, blocks = (product in products for product in Segment.INTRADAY.products)
    if not (singles or blocks):
        return
    chosen: list[Any] = [IN_BOOK]
    if singles != blocks:
        chosen.append((Order.length == 1) if singles else (Order.length > 1))
    if company_id:
        chosen.append(Order.company_id == company_id)
    days = tx.all(select(col(Order.day)).where(*chosen).distinct())
    budget = Budget.full()
    journals = [Journal(tx, timetable.of_day(tx, day), budget) for day in sorted(days)]
    for journal in journals:
        if journal.session.down_since:
            journal.catch_up()
        # Overdue orders go in the same instruction, lest their going let a stopped one trade.
        overdue = journal.overdue()
        journal.remove({*journal.book.read_where(*chosen), *overdue}, Status.STOPPED, tx.actor.name)
    books.store(tx, journals)


def refuse_closing(tx: Transaction, portfolio: Portfolio) -> None:
    own = select(Order.id).filter_by(company_id=portfolio.company_id, portfolio_id=portfolio.id)
    if tx.first(own.where(IN_BOOK)):
        raise Conflict(_("The portfolio has open intraday orders."), rule="MKT 29/order")


def _sources_of_block(tx: Transaction, trade: Trade) -> list[str]:
    key = match_key(trade.source) if trade.product.segment is Segment.INTRADAY else None
    if not (match := key and tx.session.get(Match, key)):
        return []
    blocks = select(Order.id).where(
        col(Order.id).in_([match.buy_order_id, match.sell_order_id]),
        Order.length > 1,
        Order.type == OrderType.AON,
    )
    of_block = col(Match.buy_order_id).in_(blocks) | col(Match.sell_order_id).in_(blocks)
    return [each.name for each in tx.all(select(Match).where(of_block))]


BLOCKS = Blocks(_sources_of_block)


def note_reversal(tx: Transaction, cancellation: Cancellation) -> None:
    """Mark the matches of a cancellation.

    A job adds their events, since no day's lock may be taken after the members' locks.
    """
    reversed_ = select(Trade.source).filter_by(cancellation_id=cancellation.id).distinct()
    for source in tx.all(reversed_.where(col(Trade.product).in_(Segment.INTRADAY.products))):
        if (key := match_key(source)) and (match := tx.session.get(Match, key)):
            match.cancelled_at = tx.now
            both = update(Order).where(col(Order.id).in_([match.buy_order_id, match.sell_order_id]))
            tx.run(both.values(reversed_tenths=Order.reversed_tenths + match.tenths))
            ANNOUNCE_REVERSAL.schedule(tx, f"{match.day}/{match.sequence}", tx.now)


def _announce_reversal(tx: Transaction, key: str) -> None:
    day, sequence = key.split("/")
    with books.changing(tx, date.fromisoformat(day)) as journal:
        match = tx.get(Match, (journal.session.day, int(sequence)))
        facts = match.model_dump(include={"interval", "price_cents", "tenths"})
        journal.announce(EventKind.TRADE_CANCELLED, entry=match.sequence, **facts)


ANNOUNCE_REVERSAL = Job(
    "intraday.announce-reversal", N_("Show a cancelled intraday trade"), OPERATE, _announce_reversal
)
