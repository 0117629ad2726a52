"""Capacity held, on a participant's home page."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from app.capacity.rights import tasks
from app.core.market_time import DAY
from app.runtime.transaction import Transaction
from app.runtime.work import Figure


def held_tomorrow(tx: Transaction) -> Iterator[Figure]:
    day = tx.today + DAY
    held: Counter[str] = Counter()
    for holding in tasks.near_rights(tx).held:
        if holding.day == day:
            held[holding.lot.direction] += sum(holding.mw)
    for direction, mwh in sorted((+held).items()):
        key, label = f"capacity_tomorrow.{direction}", direction.replace("-", " → ")
        yield Figure(key, label, Decimal(mwh), "MWh", f"/capacity/rights/{direction}/{day}")
