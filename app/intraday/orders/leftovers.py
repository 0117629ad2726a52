"""The intraday orders that a person or credential leaves behind."""

from collections.abc import Iterator
from typing import Any

from sqlmodel import col, exists, select

from app.core.i18n import _
from app.core.intervals import intervals_of
from app.intraday.book import books
from app.intraday.models import IN_BOOK, Order, OrderStep, Status, StepKind
from app.intraday.sessions.timetable import span_label
from app.participants.accounts.open_orders import OpenOrder, OrderMarket, OrderSource, Senders
from app.runtime.transaction import Transaction


def _theirs(tx: Transaction, whose: Senders) -> list[Any]:
    """Those that they entered, and colleagues' that they changed. A change has only a name."""
    changed = exists().where(
        col(OrderStep.order_id) == Order.id,
        col(OrderStep.kind) == StepKind.CHANGED,
        col(OrderStep.by).in_(whose.names.values()),
        col(OrderStep.by) != Order.entered_by,
    )
    sent = whose.sent(Order.sender_id, Order.entered_by) | changed
    return [IN_BOOK, Order.company_id == tx.actor.company, sent]


def _find(tx: Transaction, whose: Senders) -> Iterator[OpenOrder]:
    query = select(Order).where(*_theirs(tx, whose), Order.expires_at > tx.now)
    for order in tx.all(query.order_by(col(Order.starts_at), col(Order.sequence))):
        name = _(
            "%(side)s %(mw)s MW at %(price)s EUR/MWh, %(day)s %(interval)s",
            side=order.side.label,
            mw=order.mw,
            price=order.price,
            day=order.day,
            interval=span_label(
                intervals_of(order.day, order.minutes), order.interval, order.length
            ),
        )
        yield OpenOrder(OrderMarket.INTRADAY, name, order.path, order.entered_by, order.entered_at)


def _cancel(tx: Transaction, whose: Senders) -> None:
    theirs = _theirs(tx, whose)
    journals = books.take(tx, tx.all(select(col(Order.day)).where(*theirs).distinct())).values()
    for journal in journals:
        journal.remove(journal.book.read_where(*theirs), Status.CANCELLED, tx.actor.name)
    books.store(tx, journals)


PART = OrderSource(OrderMarket.INTRADAY, _find, _cancel)
