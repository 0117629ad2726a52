"""Accepted withdrawals of cash, which are paid through a payment file like claims (CLR 9)."""

from collections import defaultdict
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.exchange.collateral import holdings, limits, withdrawals
from app.exchange.collateral.models import Decision, Withdrawal
from app.exchange.payouts.holding import Hold, Payees
from app.participants.models import Company
from app.runtime.transaction import Transaction


class Repayment(NamedTuple):
    withdrawal: Withdrawal
    member: str
    hold: Hold | None


def waiting(tx: Transaction) -> list[Repayment]:
    """Oldest first. One is paid whole or not at all, and only if enough collateral stays."""
    query = select(Withdrawal, Company.name).join(Company, col(Company.id) == Withdrawal.company_id)
    accepted = query.where(Withdrawal.status == Decision.ACCEPTED)
    if not (rows := tx.rows(accepted.order_by(col(Withdrawal.asked_at), col(Withdrawal.id)))):
        return []
    payees, closing = Payees.now(tx), limits.change_counts_from(tx) > tx.now
    taken: dict[UUID, int] = defaultdict(int)
    found = []
    for withdrawal, name in rows:
        company_id = withdrawal.company_id
        spare = min(withdrawals.spare_cents(tx, company_id), holdings.cash(tx, company_id))
        hold = payees.hold(company_id)
        if not hold and taken[company_id] + withdrawal.cents > spare:
            hold = Hold.UNCOVERED
        elif not hold and closing:
            hold = Hold.BOOK_CLOSING
        taken[company_id] += 0 if hold else withdrawal.cents
        found.append(Repayment(withdrawal, name, hold))
    return found
