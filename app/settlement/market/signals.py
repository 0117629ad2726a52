"""How a segment learns that some of its open orders must go."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from uuid import UUID

from blinker import Signal

from app.core.i18n import Text
from app.runtime.transaction import Transaction
from app.settlement.market.models import Product

# Sent with the transaction and `products`, before any lock: a segment locks its books here.
stopping = Signal()
# Sent with the transaction, `products`, `company_id` (None: everyone's), `reason`, and
# `voluntary`: on the member's own notice, orders that a shut gate has made binding stay.
stopped = Signal()
# Sent with the transaction, which holds the member's lock, and `portfolio`. A segment refuses the
# closing if the portfolio has open orders there.
portfolio_closing = Signal()


@contextmanager
def cancelling_orders(
    tx: Transaction,
    products: Collection[Product],
    reason: Text,
    company_id: UUID | None = None,
    *,
    voluntary: bool = False,
) -> Iterator[None]:
    """Around a change after which these orders are not allowed. Enter it before any lock."""
    stopping.send(tx, products=products)
    yield
    stopped.send(tx, products=products, company_id=company_id, reason=reason, voluntary=voluntary)
