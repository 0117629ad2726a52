"""The desk decides whether a line is a payment of its own, or one that was booked already."""

from collections.abc import Sequence
from dataclasses import replace
from uuid import UUID, uuid4

from sqlmodel import col, select

from app.billing import ledger, manual_matching, matching, operator_books, statements
from app.billing.bank import reversals
from app.billing.ledger import JournalEntry, Leg
from app.billing.matching import RULE, Arrival, Matcher
from app.billing.models import Account, Payment, Repeat
from app.core.i18n import _
from app.core.refusal import Conflict
from app.core.stored_texts import stored
from app.runtime import archive
from app.runtime.transaction import Transaction

MAX_SHOWN = 50


def lookalikes(tx: Transaction, payment: Payment) -> Sequence[Payment]:
    """The same day's lines from other statements, those of the same amount first."""
    same_day = select(Payment).filter_by(
        books=payment.books,
        bank_account=payment.bank_account,
        currency=payment.currency,
        day=payment.day,
    )
    others = same_day.where(
        Payment.statement_id != payment.statement_id,
        Payment.cents > 0 if payment.cents > 0 else Payment.cents < 0,
    )
    return tx.all(others.order_by(col(Payment.cents) != payment.cents).limit(MAX_SHOWN))


def _book(tx: Transaction, payment: Payment, cents: int, text: str) -> None:
    legs = [
        Leg(Account.BANK, cents, payment_id=payment.id),
        Leg(Account.UNMATCHED, -cents, payment_id=payment.id),
    ]
    entry = JournalEntry(f"by-hand/{uuid4()}", payment.day, payment.currency, text, legs)
    ledger.post_new(tx, payment.books, [entry])


def strike(tx: Transaction, payment_id: UUID, reason: str) -> Payment:
    """Take a repeated line out of the books. It stays on record, so it is known if sent again."""
    payment = operator_books.kept(tx, Payment, payment_id, locked=True)
    if manual_matching.unmatched_cents(tx, payment) != payment.cents:
        raise Conflict(_("Only a line that waits whole can be struck out."), rule=RULE)
    text = stored("Struck out as a repeat: %(reason)s", reason=reason[:300])
    _book(tx, payment, -payment.cents, text)
    payment.repeat, payment.waiting = Repeat.CERTAIN, False
    archive.record(tx, payment.books, "payment.struck", payment.path, reason=reason)
    statements.booked.send(tx, books=payment.books)
    return payment


def _match(tx: Transaction, payment: Payment) -> Sequence[Leg]:
    if payment.reversal:
        original = reversals.original_of(tx, payment)
        return reversals.reverse(tx, original, payment) if original else []
    if not (entry := Matcher(tx, payment.books).match(Arrival.of(payment))):
        return []
    ledger.post_new(tx, payment.books, [replace(entry, key=f"by-hand/{uuid4()}")])
    payment.waiting = False
    return entry.legs


def keep(tx: Transaction, payment_id: UUID, reason: str) -> Payment:
    """A doubted or struck line is a payment of its own, and is matched like any new line."""
    payment = operator_books.kept(tx, Payment, payment_id, locked=True)
    if not payment.repeat:
        raise Conflict(_("This line counts as a payment of its own already."), rule=RULE)
    if payment.repeat is Repeat.CERTAIN:
        text = stored("Booked again: %(reason)s", reason=reason[:300])
        _book(tx, payment, payment.cents, text)
    payment.repeat, payment.waiting = None, True
    archive.record(tx, payment.books, "payment.kept", payment.path, reason=reason)
    matching.announce(tx, _match(tx, payment))
    statements.booked.send(tx, books=payment.books)
    return payment
