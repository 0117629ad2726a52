"""Moving a payment between documents in one step, so that markets see only how it ends."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from uuid import UUID, uuid4

from pydantic import Field
from sqlmodel import col, select

from app.billing import debts, ledger, manual_matching, operator_books, reports
from app.billing.bank import reversals
from app.billing.debts import Debt
from app.billing.ledger import JournalEntry, Leg
from app.billing.matching import RULE
from app.billing.models import Account, Invoice, Payment, Posting
from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.runtime import previews
from app.runtime.inputs import Amount, Line, Reason
from app.runtime.transaction import Transaction


class Move(Reason):
    source: Line | None = Field(
        default=None,
        title=N_("From the document"),
        description=N_("By default from all that the payment is matched with."),
    )
    number: Line | None = Field(
        default=None,
        title=N_("To the document"),
        description=N_("Without a number, the amount waits to be cleared again."),
    )
    amount: Amount | None = Field(
        default=None, gt=0, title=N_("Amount"), description=N_("By default all of it.")
    )


@dataclass(frozen=True, slots=True)
class Change:
    """What a move does to one document or account."""

    place: str
    before: Decimal | None  # what is open on a document
    after: Decimal | None
    moved: Decimal  # the money that it gains
    consequence: str | None = None


def _taken_off(tx: Transaction, payment: Payment, given: Move) -> list[Leg]:
    standing = reversals.standing_legs(tx, payment.id)
    matched = [leg for leg in standing if leg.account is not Account.UNMATCHED]
    if not matched:
        raise Conflict(_("This payment is matched with nothing."), rule=RULE)
    if given.source:
        source = manual_matching.document_for(tx, payment, given.source, "source")
        if not (matched := [leg for leg in matched if leg.invoice_id == source.id]):
            raise Refusal(_("Nothing of this payment is on that document."), field="source")
    if not given.amount:
        return [replace(leg, cents=-leg.cents) for leg in matched]
    if len(matched) > 1:
        raise Refusal(_("Say from which document this amount is taken."), field="source")
    (leg,) = matched
    return [replace(leg, cents=manual_matching.part_of(-leg.cents, to_cents(given.amount)))]


def _legs(tx: Transaction, payment: Payment, given: Move) -> list[Leg]:
    """Netted by place, so a document that gets back what it gave has no leg."""
    taken = _taken_off(tx, payment, given)
    cents = -sum(leg.cents for leg in taken)
    target = Leg(Account.UNMATCHED, cents, payment_id=payment.id)
    if given.number:
        document = manual_matching.document_for(tx, payment, given.number)
        target = debts.leg(document, cents, payment.id)
    net: Counter[Leg] = Counter()
    for leg in (*taken, target):
        net[replace(leg, cents=0)] += leg.cents
    return [replace(place, cents=cents) for place, cents in net.items() if cents]


def _change(tx: Transaction, leg: Leg) -> Change:
    if not leg.invoice_id:
        return Change(leg.account.label, None, None, from_cents(-leg.cents))
    before = debts.of(tx, tx.get(Invoice, leg.invoice_id))
    after = Debt(before.invoice, before.cents + leg.cents)
    place = f"{before.invoice.number}, {before.invoice.customer['name']}"
    consequence = reports.consequences(tx, [after]).get(leg.invoice_id)
    return Change(place, before.amount, after.amount, from_cents(-leg.cents), consequence)


def changes_by(tx: Transaction, payment_id: UUID, given: Move) -> Sequence[Change]:
    payment = operator_books.kept(tx, Payment, payment_id)
    return [_change(tx, leg) for leg in _legs(tx, payment, given)]


def move(tx: Transaction, payment_id: UUID, given: Move, preview: str | None = None) -> Payment:
    """The payment counts on its new document from the day of its credit."""
    payment = operator_books.kept(tx, Payment, payment_id, locked=True)
    legs = _legs(tx, payment, given)
    previews.require(preview, [_change(tx, leg) for leg in legs])
    if not legs:
        return payment
    text = stored("Payment moved: %(reason)s", reason=given.reason[:300])
    entry = JournalEntry(f"by-hand/{uuid4()}", payment.day, payment.currency, text, legs)
    return manual_matching.post(tx, payment, entry)


def carry_over(tx: Transaction, old: Invoice, new: Invoice) -> None:
    """Move part payments to the invoice that replaces theirs. The caller announces both."""
    paid = select(Payment, ledger.total()).join(Posting).where(Posting.invoice_id == old.id)
    text = stored("Moved from %(old)s to %(new)s", old=old.number, new=new.number)
    entries = [
        JournalEntry(
            f"by-hand/{uuid4()}",
            payment.day,
            payment.currency,
            text,
            [debts.leg(old, -cents, payment.id), debts.leg(new, cents, payment.id)],
        )
        for payment, cents in tx.rows(paid.group_by(col(Payment.id)))
    ]
    ledger.post_new(tx, old.books, entries)
