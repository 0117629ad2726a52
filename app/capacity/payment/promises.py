"""What the record of rights and the calculation of offers ask about promises."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from sqlmodel import col, select

from app.billing import coverage, debts
from app.billing.models import Invoice
from app.capacity.payment.models import Instalment, Promise, Scheme, State
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Allocation:
    """The hours of a promise that enter the record of rights, or leave it."""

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


def stands(tx: Transaction, cai: str) -> bool:
    """Whether no promise under this CAI is withdrawn. First-come capacity has none."""
    lost = select(Promise.id).where(Promise.cai == cai, Promise.state != State.ALLOCATED)
    return tx.first(lost) is None


def owes_for_monthly(tx: Transaction, company_id: UUID) -> bool:
    """Whether an invoice for a monthly auction, on any border, is proven overdue (BG 15)."""
    monthly = select(Instalment.invoice_id).where(
        Instalment.company_id == company_id,
        col(Instalment.scheme).in_([Scheme.RS_MONTHLY, Scheme.BG_MONTHLY]),
    )
    late = debts.unsettled(tx, col(Invoice.id).in_(monthly), Invoice.due_on < tx.today)
    owed = (debt.invoice for debt in late if debt.cents > 0)
    return any(coverage.is_proven(tx, invoice, invoice.due_on) for invoice in owed)
