"""How a segment learns that some of its open orders must go."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from uuid import UUID

from sqlmodel import select

from app.core.i18n import Text
from app.exchange.market.models import Product, Segment
from app.exchange.membership.models import Member
from app.runtime.locks import Lock
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

# Sent with the transaction, `products`, `company_id` (None: everyone's), `reason`, and
# `voluntary`: on the member's own notice, orders that a shut gate has made binding stay.
stopped = Signal()
# Sent with the transaction, which holds the member's lock, and `portfolio`. A segment refuses the
# closing if the portfolio has open orders there.
portfolio_closing = Signal()


def _lock_every_member(tx: Transaction) -> None:
    for company_id in sorted(tx.all(select(Member.company_id))):
        tx.lock(Lock.COMPANY, company_id)


def lock_trading(tx: Transaction, segments: Collection[Segment]) -> None:
    """Wait until no order is being entered in these segments, and let none begin."""
    for segment in sorted(segments):
        tx.lock(Lock.CALENDAR, segment)
    _lock_every_member(tx)


@contextmanager
def cancelling_orders(
    tx: Transaction,
    products: Collection[Product],
    reason: Text,
    company_id: UUID | None = None,
    *,
    voluntary: bool = False,
) -> Iterator[None]:
    """Cancel these orders after the change made inside. Enter it before taking any lock.

    The locks are taken here, since receivers run in no fixed order. They include every member's:
    when an intraday order goes, orders of any others can trade.
    """
    for segment in sorted({product.segment for product in products}):
        tx.lock(Lock.CALENDAR, segment)
    if company_id:  # the change itself will lock this one
        _lock_every_member(tx)
    yield
    if products:
        _lock_every_member(tx)
    stopped.send(tx, products=products, company_id=company_id, reason=reason, voluntary=voluntary)
