"""Promises of capacity: what others may ask about them, and the news when they change."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from sqlmodel import col, select

from app.billing import debts
from app.billing.models import Invoice
from app.capacity.payment.models import Instalment, Promise, Scheme, State
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

# Each is sent with the transaction, and `allocations`, in the order of their directions. The
# transaction holds MEPSO's books' lock, so a receiver may lock rights but no auction or company.
allocated = Signal()  # also when withdrawn capacity is restored
withdrawn = Signal()  # only for capacity that was allocated


@dataclass(frozen=True, slots=True)
class Allocation:
    promise_id: int
    company_id: UUID
    auction_id: str
    period: int
    direction: str
    starts_at: datetime
    ends_at: datetime
    mw: int
    price_cents: int
    cai: str
    restored: bool  # it has been allocated before
    rule: str | None  # under which it is withdrawn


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


def move(
    tx: Transaction,
    moves: Iterable[tuple[Promise, State, str | None]],
    since: datetime | None = None,
) -> None:
    """Give each promise its new state and the rule for it. The caller holds MEPSO's books.

    With `since`, only the hours from then on are allocated.
    """
    gained, gone = [], []
    for promise, state, rule in sorted(moves, key=lambda each: (each[0].direction, each[0].id)):
        before, promise.state, promise.rule = promise.state, state, rule
        promise.taken_away_at = (
            (promise.taken_away_at or tx.now) if state is State.TAKEN_AWAY else None
        )
        if state is State.ALLOCATED and before is not State.ALLOCATED:
            gained.append(_allocation(promise, since))
            promise.allocated_at = promise.allocated_at or tx.now
        elif before is State.ALLOCATED and state is not State.ALLOCATED:
            gone.append(_allocation(promise))
    if gone:
        withdrawn.send(tx, allocations=gone)
    if gained:
        allocated.send(tx, allocations=gained)


def overlapping(
    tx: Transaction, direction: str, start: datetime, end: datetime, *, taken_away: bool = False
) -> Sequence[Promise]:
    """What is promised or allocated in this span or, with `taken_away`, what no longer is."""
    gone = col(Promise.state) == State.TAKEN_AWAY
    return tx.all(
        select(Promise)
        .where(Promise.direction == direction, Promise.starts_at < end, Promise.ends_at > start)
        .where(gone if taken_away else ~gone)
    )


def owes_for_monthly(tx: Transaction, company_id: UUID) -> bool:
    """Whether an invoice for a monthly auction, on any border, is past its due date (BG 15)."""
    monthly = select(Instalment.invoice_id).where(
        Instalment.company_id == company_id,
        col(Instalment.scheme).in_([Scheme.RS_MONTHLY, Scheme.BG_MONTHLY]),
    )
    late = debts.unsettled(tx, col(Invoice.id).in_(monthly), Invoice.due_on < tx.today)
    return any(debt.cents > 0 for debt in late)
