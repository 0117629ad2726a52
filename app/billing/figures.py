"""Money due, on a participant's home page."""

from collections import Counter
from collections.abc import Iterator

from app.billing import debts, tasks
from app.core.exact import from_cents
from app.core.i18n import _
from app.runtime.transaction import Transaction
from app.runtime.work import Figure


def money_due(tx: Transaction) -> Iterator[Figure]:
    owed: Counter[str] = Counter()
    overdue: Counter[str] = Counter()
    for debt in tasks.own_debts(tx):
        if debt.cents > 0:
            owed[debt.invoice.currency] += debt.cents
        if debt.standing(tx.today) is debts.Standing.OVERDUE:
            overdue[debt.invoice.currency] += debt.cents
    for currency, cents in sorted(owed.items()):
        key = f"unpaid.{currency}"
        yield Figure(key, _("Invoiced and unpaid"), from_cents(cents), currency, "/finance")
    for currency, cents in sorted(overdue.items()):
        key, label = f"overdue.{currency}", _("Of that, overdue")
        yield Figure(key, label, from_cents(cents), currency, "/finance", alarming=True)
