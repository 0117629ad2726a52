"""Changing the state of promises, and with it the rights that they give."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from app.capacity.payment.models import Promise, State
from app.capacity.payment.promises import Allocation
from app.capacity.rights import allocating
from app.runtime.transaction import Transaction


class Change(NamedTuple):
    promise: Promise
    state: State
    rule: str | None = None  # under which it is lost or taken away


def _allocation(promise: Promise, since: datetime | None = None) -> Allocation:
    return Allocation(
        promise.id,
        promise.company_id,
        promise.auction_id,
        promise.period,
        promise.direction,
        since or promise.starts_at,
        promise.ends_at,
        promise.mw,
        promise.price_cents,
        promise.cai,
        promise.allocated_at is not None,
        promise.rule,
    )


def move(tx: Transaction, changes: Iterable[Change], since: datetime | None = None) -> None:
    """Give each promise its new state, then withdraw and allocate rights to match.

    The caller holds MEPSO's books. With `since`, only the hours from then on are allocated.
    """
    gained, gone = [], []
    in_lock_order = sorted(changes, key=lambda each: (each.promise.direction, each.promise.id))
    for promise, state, rule in in_lock_order:
        before, promise.state, promise.rule = promise.state, state, rule
        promise.taken_away_at = (
            (promise.taken_away_at or tx.now) if state is State.TAKEN_AWAY else None
        )
        if state is State.ALLOCATED and before is not State.ALLOCATED:
            gained.append(_allocation(promise, since))
            promise.allocated_at, promise.withdrawn_at = promise.allocated_at or tx.now, None
        elif before is State.ALLOCATED and state is not State.ALLOCATED:
            gone.append(_allocation(promise))
            promise.withdrawn_at = tx.now
    allocating.withdraw(tx, gone)
    allocating.allocate(tx, gained)
