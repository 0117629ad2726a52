"""A day's events: what came after a sequence number, the book as it stood, and the replay."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import starmap

from sqlmodel import col, func, select

from app.exchange.membership import portfolio_access
from app.intraday.engine import instructions
from app.intraday.engine.book import Book
from app.intraday.models import Event, EventKind, Match, Order, OrderStep, TradingSession
from app.intraday.orders import own
from app.intraday.sessions import timetable
from app.runtime.transaction import Transaction


def last_sequence(tx: Transaction, day: date) -> int:
    return tx.first(select(TradingSession.sequence).filter_by(day=day)) or 0


def events(tx: Transaction, day: date, after: int, last: int) -> Sequence[Event]:
    within = col(Event.sequence).between(after + 1, last)
    return tx.all(select(Event).filter_by(day=day).where(within).order_by(col(Event.sequence)))


def own_steps(
    tx: Transaction, day: date, after: int, last: int
) -> Sequence[tuple[OrderStep, str | None]]:
    """The steps of the reader's orders in a span of events, each with its order's reference."""
    query = (
        select(OrderStep, Order.reference)
        .join(Order, col(Order.id) == OrderStep.order_id)
        .where(OrderStep.company_id == tx.actor.company_id, OrderStep.day == day)
        .where(portfolio_access.readable(tx, Order.portfolio_id))
        .where(col(OrderStep.sequence).between(after + 1, last))
    )
    return tx.rows(query.order_by(col(OrderStep.id)))


def own_trades(tx: Transaction, day: date, after: int, last: int) -> dict[int, own.Confirmation]:
    within = col(Match.day) == day, col(Match.sequence).between(after + 1, last)
    rows = tx.rows(own.confirmations(tx, tx.actor.company).where(*within))
    return {each.match.sequence: each for each in starmap(own.Confirmation, rows)}


def book_at(tx: Transaction, day: date, sequence: int) -> Sequence[Event]:
    """What members saw after that event: the last event of each entry that was in the book."""
    latest = (
        select(func.max(Event.sequence))
        .where(Event.day == day, Event.sequence <= sequence, col(Event.order_id).is_not(None))
        .group_by(col(Event.entry))
    )
    standing = select(Event).where(
        Event.day == day, col(Event.sequence).in_(latest), Event.kind != EventKind.REMOVED
    )
    return tx.all(standing.order_by(col(Event.entry)))


@dataclass(frozen=True)
class Replay:
    events: int
    trades: int
    gapless: bool
    same_trades: bool


def replay(tx: Transaction, day: date) -> Replay:
    """Give the day's instructions to an empty book in memory, and compare its trades."""
    session = timetable.of_day(tx, day)
    book = Book(session.terms.limits)
    logged = select(col(Event.sequence), col(Event.instruction)).filter_by(day=day)
    rows = tx.rows(logged.where(Event.sequence <= session.sequence).order_by(col(Event.sequence)))
    for _sequence, instruction in rows:
        if instruction:
            instructions.follow(book, instruction)
    matches = select(Match).where(Match.day == day, Match.sequence <= session.sequence)
    stored = [
        (
            str(each.buy_order_id),
            str(each.sell_order_id),
            each.interval,
            each.price_cents,
            each.tenths,
        )
        for each in tx.all(matches.order_by(col(Match.sequence)))
    ]
    again = [(t.buy.id, t.sell.id, t.interval, t.price, t.quantity) for t in book.trades]
    gapless = [sequence for sequence, _instruction in rows] == list(range(1, session.sequence + 1))
    return Replay(len(rows), len(stored), gapless, again == stored)
