"""Whose payment a waiting line could be."""

from datetime import date
from difflib import SequenceMatcher
from typing import NamedTuple

from sqlmodel import col, select

from app.billing import debts, ledger
from app.billing.models import Account, Invoice, Payment, Posting
from app.billing.references import quoted_in, quotes
from app.runtime.transaction import Transaction

LIKE_ENOUGH = 0.75  # of two names; a likeness only makes a person look


class _Waiting(NamedTuple):
    line: Payment
    left_cents: int


def names(payment: Payment, company_name: str) -> bool:
    """Whether the line's party or text looks like this company's name."""
    name = company_name.casefold()
    return (
        name in f"{payment.party} {payment.text}".casefold()
        or SequenceMatcher(None, name, payment.party.casefold()).ratio() >= LIKE_ENOUGH
    )


def _waiting_credits(tx: Transaction, invoice: Invoice, through: date) -> list[_Waiting]:
    unmatched = select(-ledger.total()).where(
        Posting.payment_id == Payment.id, Posting.account == Account.UNMATCHED
    )
    query = select(Payment, unmatched.correlate(Payment).scalar_subquery()).where(
        Payment.books == invoice.books,
        Payment.currency == invoice.currency,
        col(Payment.waiting),
        Payment.cents > 0,
        Payment.day <= through,
    )
    return [_Waiting(*row) for row in tx.rows(query.order_by(col(Payment.day), col(Payment.id)))]


def possible_payments(
    tx: Transaction, invoice: Invoice, through: date, taken_cents: int = 0
) -> list[Payment]:
    """The waiting lines, credited by the end of a day, that could be payments for this document.

    A line could be if it names the debtor, quotes one of its documents, or has the very amount.
    Lines that quote nobody's document could be if together they would pay what is open.
    `taken_cents` were paid from the debtor's collateral, so the debtor may still send them.
    """
    waiting = _waiting_credits(tx, invoice, through)
    owed = debts.history(tx, invoice.id).open_after(through) + taken_cents if waiting else 0
    if owed <= 0:
        return []
    since = debts.owed_since(tx, invoice)
    likely: list[_Waiting] = []
    unknown: list[_Waiting] = []
    for each in waiting:
        quoted = col(Invoice.number).in_(quoted_in(each.line.text))
        debtors = tx.all(select(Invoice.company_id).where(Invoice.books == invoice.books, quoted))
        is_quoted = invoice.company_id in debtors or quotes(each.line.text, invoice.number)
        if is_quoted or names(each.line, invoice.customer["name"]):
            likely.append(each)
        elif each.line.day < since:
            continue
        elif each.left_cents in (owed, invoice.total_cents):
            likely.append(each)
        elif not debtors:
            unknown.append(each)
    could_pay = sum(each.left_cents for each in likely + unknown) >= owed
    return [each.line for each in (likely + unknown if could_pay else likely)]
