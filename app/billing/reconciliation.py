"""Comparing the ledger with the bank's closing balances."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from operator import sub

from sqlmodel import col, select

from app.billing import ledger, opening
from app.billing.models import Account, Currency, Payment, Posting, Statement
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Reconciliation:
    """The balances are None if the first or the last statement gives none."""

    bank_account: str
    currency: Currency
    day: date  # the last that a statement covers
    bank_cents: int | None = None
    ledger_cents: int | None = None  # the first statement's opening balance, and all postings since

    @property
    def difference_cents(self) -> int | None:
        if self.bank_cents is None or self.ledger_cents is None:
            return None
        return self.bank_cents - self.ledger_cents


def of_accounts(
    tx: Transaction, books: Organisation, through: date = date.max
) -> Iterator[Reconciliation]:
    accounts = defaultdict(list)
    for each in tx.all(
        select(Statement).filter_by(books=books).where(Statement.last_day <= through)
    ):
        accounts[each.bank_account, each.currency].append(each)
    for (account, currency), own in sorted(accounts.items()):
        first, last = min(s.first_day for s in own), max(s.last_day for s in own)
        postings = (
            select(ledger.total())
            .select_from(Posting)
            .join(Payment, col(Payment.id) == Posting.payment_id)
            .where(Posting.books == books, Posting.account == Account.BANK, Posting.day <= last)
            .where(Payment.bank_account == account, Payment.currency == currency)
            .where(col(Payment.repeat).is_(None))
        )
        moved = tx.first(postings) or 0
        # Statements of one day come in no known order, so the pair that fits best is taken.
        openings = {s.opening_cents for s in own if s.first_day == first}
        closings = {s.closing_cents for s in own if s.last_day == last}
        if any(s.file_format == opening.FORMAT for s in own):
            # A statement that reaches further back must not replace the balance that is booked.
            openings = {opening.bank_cents(tx, books, currency)}
        pairs = [
            (c, o + moved) for o in openings for c in closings if o is not None and c is not None
        ]
        best = min(pairs, key=lambda pair: abs(sub(*pair)), default=(None, None))
        yield Reconciliation(account, currency, last, *best)
