"""The bank takes a line back, and with it whatever that line had settled."""

from collections.abc import Sequence
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing import ledger
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Payment, Posting
from app.billing.references import quoted_in
from app.core.stored_texts import stored
from app.formats.bank.statement import identifying
from app.runtime.transaction import Transaction

MAX_CANDIDATES = 200
_KEY = "reversal/"


def standing_legs(tx: Transaction, payment_id: UUID) -> list[Leg]:
    """Where the payment's money is now."""
    place = col(Posting.account), col(Posting.company_id), col(Posting.invoice_id)
    query = (
        select(ledger.total(), *place)
        .where(Posting.payment_id == payment_id, Posting.account != Account.BANK)
        .group_by(*place)
        .having(ledger.total() != 0)
    )
    return [
        Leg(account, cents, company_id, invoice_id, payment_id)
        for cents, account, company_id, invoice_id in tx.rows(query)
    ]


def candidates(
    tx: Transaction, reversal: Payment, *conditions: ColumnElement[bool] | bool
) -> Sequence[Payment]:
    """The lines that this one could take back, latest first."""
    query = select(Payment).filter_by(
        books=reversal.books,
        bank_account=reversal.bank_account,
        currency=reversal.currency,
        cents=-reversal.cents,
        reversed_by_id=None,
        reversal=False,
        repeat=None,
    )
    earlier = query.where(Payment.day <= reversal.day, *conditions).order_by(
        col(Payment.day).desc()
    )
    return tx.all(earlier.limit(MAX_CANDIDATES))


def original_of(tx: Transaction, reversal: Payment) -> Payment | None:
    """Only a shared reference proves it: an equal amount could be anyone's."""
    if identifying(reversal.bank_reference):
        by_bank = candidates(tx, reversal, Payment.bank_reference == reversal.bank_reference)
        if len(by_bank) == 1:
            return by_bank[0]
    if not (numbers := quoted_in(reversal.text)):
        return None
    alike = candidates(tx, reversal, col(Payment.text).like(f"%{numbers[0].replace('-', '_')}%"))
    by_number = [payment for payment in alike if quoted_in(payment.text) == numbers]
    # Of an invoice paid twice, it is the spare payment that goes back.
    spare = [payment for payment in by_number if payment.waiting]
    return spare[0] if spare else by_number[0] if len(by_number) == 1 else None


def reverse(tx: Transaction, original: Payment, reversal: Payment) -> list[Leg]:
    """The caller holds the books' lock, and announces the legs."""
    legs = [
        Leg(leg.account, -leg.cents, leg.company_id, leg.invoice_id, original.id)
        for leg in standing_legs(tx, original.id)
    ]
    legs.append(Leg(Account.UNMATCHED, reversal.cents, payment_id=reversal.id))
    text = stored("Reversal of the payment of %(day)s", day=original.day)
    entry = JournalEntry(f"{_KEY}{uuid4()}", reversal.day, reversal.currency, text, legs)
    ledger.post_new(tx, reversal.books, [entry])
    original.waiting = reversal.waiting = False
    original.reversed_by_id, reversal.reversed_by_id = reversal.id, original.id
    return legs


def undo(tx: Transaction, pair: Sequence[Payment], reason: str) -> list[Leg]:
    """Book the opposite of the entry that paired two lines, on its day, and return the legs."""
    own = col(Posting.payment_id).in_([line.id for line in pair])
    pairings = select(Posting).where(own, col(Posting.key).startswith(_KEY))
    last = tx.all(pairings.order_by(col(Posting.id)))[-1]
    legs = [
        Leg(each.account, -each.cents, each.company_id, each.invoice_id, each.payment_id)
        for each in tx.all(pairings.filter_by(key=last.key))
    ]
    text = stored("Pairing undone: %(reason)s", reason=reason[:300])
    entry = JournalEntry(f"by-hand/{uuid4()}", last.day, last.currency, text, legs)
    ledger.post_new(tx, last.books, [entry])
    return legs
