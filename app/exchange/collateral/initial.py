"""The initial collateral, which the member sets (CLR 9)."""

from math import ceil
from uuid import UUID

from app.exchange import notifying
from app.exchange.collateral import limits
from app.exchange.collateral.models import ClearingAccount
from app.exchange.membership import members
from app.exchange.membership.procedure import Expectation
from app.exchange.permissions import FUND
from app.exchange.rules import COLLATERAL
from app.runtime.transaction import Transaction


def store(tx: Transaction, company_id: UUID, expected: Expectation) -> None:
    """Set the initial collateral. A higher amount has to be lodged like the first."""
    account = tx.session.get(ClearingAccount, company_id)
    account = account or tx.add(ClearingAccount(company_id=company_id))
    cents = ceil(expected.daily_cost * COLLATERAL.in_force(tx).initial_factor * 100)
    if cents > account.initial_cents:
        account.lodged_at = None
    account.initial_cents = cents
    limits.note_lodged(tx, company_id, limits.limit_of(tx, company_id))
    notifying.record(tx, company_id, "collateral.initial-set", **expected.model_dump())


def change(tx: Transaction, expected: Expectation) -> None:
    store(tx, members.for_change(tx, FUND).company_id, expected)
