"""Payments that did not match are cleared by hand (RS 8.1)."""

from dataclasses import dataclass
from uuid import UUID, uuid4

from pydantic import Field
from sqlmodel import col, select

from app.billing import debts, ledger, matching, operator_books, payers, statements
from app.billing.bank import reversals
from app.billing.debts import Debt
from app.billing.ledger import JournalEntry, Leg
from app.billing.matching import RULE
from app.billing.models import Account, Invoice, Payment, Posting
from app.billing.references import quotes
from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, Labelled, _
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Amount, Input, Line, Reason
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

MAX_PROPOSALS = 5


class Settlement(Input):
    number: Line = Field(title=N_("Invoice or credit note number"))
    amount: Amount | None = Field(
        default=None,
        gt=0,
        title=N_("Amount"),
        description=N_("By default all that is left. What exceeds the invoice is owed back."),
    )


class Purpose(Labelled):
    OTHER = Account.OTHER.value, N_("Outside the markets")
    CLEARING_FUNDS = Account.CLEARING_FUNDS.value, N_("VAT on trades, or own money for clearing")
    DEPOSIT_BANK = Account.DEPOSIT_BANK.value, N_("A transfer from or to a member's sub-account")


class Aside(Reason):
    purpose: Purpose = Field(default=Purpose.OTHER, title=N_("It is"))


class Pairing(Input):
    original_id: UUID


class Ground(Labelled):
    """Why a match is proposed, best first."""

    NUMBER = "number", N_("The number agrees")
    NAME_AND_AMOUNT = "name-and-amount", N_("Name and amount agree")
    AMOUNT = "amount", N_("The amount agrees")
    NAME = "name", N_("The name agrees")


@dataclass(frozen=True, slots=True)
class Proposal:
    debt: Debt
    ground: Ground


def unmatched_cents(tx: Transaction, payment: Payment) -> int:
    own = select(ledger.total()).where(
        Posting.payment_id == payment.id, Posting.account == Account.UNMATCHED
    )
    return -(tx.first(own) or 0)


def _ground(payment: Payment, left: int, debt: Debt) -> Ground | None:
    if quotes(payment.text, debt.invoice.number):
        return Ground.NUMBER
    named = payers.names(payment, debt.invoice.customer["name"])
    if debt.cents == left:
        return Ground.NAME_AND_AMOUNT if named else Ground.AMOUNT
    return Ground.NAME if named else None


def proposals(payment: Payment, left: int, unsettled: list[Debt]) -> list[Proposal]:
    found = [
        Proposal(debt, ground)
        for debt in unsettled
        if debt.invoice.currency is payment.currency and debt.cents * left > 0
        if (ground := _ground(payment, left, debt))
    ]
    return sorted(found, key=lambda each: list(Ground).index(each.ground))[:MAX_PROPOSALS]


def proposals_for(tx: Transaction, payment: Payment) -> list[Proposal]:
    is_clear = payment.waiting and not payment.repeat
    unsettled = debts.unsettled(tx, Invoice.books == payment.books) if is_clear else []
    return proposals(payment, unmatched_cents(tx, payment), unsettled)


def waiting_line(tx: Transaction, payment_id: UUID) -> tuple[Payment, int]:
    """The line and what is left of it, under the books' lock."""
    payment = operator_books.kept(tx, Payment, payment_id, locked=True)
    if not (left := unmatched_cents(tx, payment)):
        raise Conflict(_("Nothing of this payment is left to settle."), rule=RULE)
    if payment.repeat:
        raise Conflict(_("This line may be booked already. Decide on that first."), rule=RULE)
    return payment, left


def post(tx: Transaction, payment: Payment, entry: JournalEntry) -> Payment:
    """Book a step taken by hand, and tell the markets."""
    ledger.post_new(tx, payment.books, [entry])
    payment.waiting = unmatched_cents(tx, payment) != 0
    archive.record(tx, payment.books, "payment.cleared", payment.path, how=entry.text)
    matching.announce(tx, entry.legs)
    statements.booked.send(tx, books=payment.books)
    return payment


def part_of(left: int, size: int | None) -> int:
    """So many cents of what is left, or all of it, with the sign of what is left."""
    if size is None:
        return left
    if size > abs(left):
        message = _("Only %(left)s of the payment is left.", left=from_cents(abs(left)))
        raise Refusal(message, field="amount")
    return size if left > 0 else -size


def document_for(tx: Transaction, payment: Payment, number: str, field: str = "number") -> Invoice:
    """The document with this number, if the payment can go on it."""
    invoice = tx.first(select(Invoice).filter_by(books=payment.books, number=number))
    if invoice is None:
        raise Refusal(_("There is no document with this number."), field=field)
    if invoice.netted:
        message = _("This document is netted. Give the number of the net obligation or claim.")
        raise Refusal(message, field=field)
    if invoice.currency is not payment.currency:
        message = _("It is payable in %(currency)s.", currency=invoice.currency)
        raise Refusal(message, rule="RS 8.1/currency", field=field)
    return invoice


def settle(tx: Transaction, payment_id: UUID, given: Settlement) -> Payment:
    """Money in lowers what is owed on the document, and money out raises it."""
    payment, left = waiting_line(tx, payment_id)
    invoice = document_for(tx, payment, given.number)
    cents = part_of(left, to_cents(given.amount) if given.amount else None)
    leg = debts.leg(invoice, -cents, payment.id)
    text = stored("Cleared by hand against %(number)s", number=invoice.number)
    return post(tx, payment, matching.settlement(payment, f"by-hand/{uuid4()}", text, leg))


def book_on(
    tx: Transaction,
    payment_id: UUID,
    account: Account,
    text: str,
    company_id: UUID | None = None,
    *,
    cents: int | None = None,
) -> Payment:
    """Put what is left of the payment, or `cents` of it without a sign, on an account."""
    payment, left = waiting_line(tx, payment_id)
    leg = Leg(account, -part_of(left, cents), company_id, payment_id=payment.id)
    return post(tx, payment, matching.settlement(payment, f"by-hand/{uuid4()}", text, leg))


def set_aside(tx: Transaction, payment_id: UUID, given: Aside) -> Payment:
    """What is left is no company's, such as a refund of VAT."""
    if given.purpose is not Purpose.OTHER and operator_books.own_books(tx) is not Organisation.MEMO:
        raise Refusal(_("Only the exchange's books have this account."), field="purpose")
    return book_on(tx, payment_id, Account(given.purpose.value), given.reason[:300])


def pair(tx: Transaction, payment_id: UUID, original_id: UUID) -> Payment:
    """Record that this line takes an earlier one back."""
    payment, left = waiting_line(tx, payment_id)
    original = operator_books.kept(tx, Payment, original_id)
    if left != payment.cents or not reversals.candidates(tx, payment, Payment.id == original.id):
        message = _("A reversal is for the whole of an earlier line of the same account.")
        raise Conflict(message, rule=RULE)
    legs = reversals.reverse(tx, original, payment)
    archive.record(tx, payment.books, "payment.reversed", original.path, by=payment.path)
    matching.announce(tx, legs)
    statements.booked.send(tx, books=payment.books)
    return payment


def unpair(tx: Transaction, payment_id: UUID, reason: str) -> Payment:
    """Part a pair, given either line: the earlier one settles again, and the later one waits."""
    payment = operator_books.kept(tx, Payment, payment_id, locked=True)
    if not payment.reversed_by_id:
        raise Conflict(_("This line neither takes another back nor is taken back."), rule=RULE)
    lines = payment, tx.get(Payment, payment.reversed_by_id)
    legs = reversals.undo(tx, lines, reason)
    for line in lines:
        line.reversed_by_id, line.waiting = None, unmatched_cents(tx, line) != 0
    archive.record(tx, payment.books, "payment.unpaired", payment.path, reason=reason)
    matching.announce(tx, legs)
    statements.booked.send(tx, books=payment.books)
    return payment


def reopen(tx: Transaction, payment_id: UUID, reason: str) -> Payment:
    """Take back all that this payment was matched with, as if that had never been."""
    payment = operator_books.kept(tx, Payment, payment_id, locked=True)
    matched = [
        Leg(leg.account, -leg.cents, leg.company_id, leg.invoice_id, payment.id)
        for leg in reversals.standing_legs(tx, payment.id)
        if leg.account is not Account.UNMATCHED
    ]
    if not matched:
        raise Conflict(_("This payment is matched with nothing."), rule=RULE)
    back = Leg(Account.UNMATCHED, -sum(leg.cents for leg in matched), payment_id=payment.id)
    text = stored("Match undone: %(text)s", text=reason[:300])
    entry = JournalEntry(
        f"by-hand/{uuid4()}", payment.day, payment.currency, text, [*matched, back]
    )
    return post(tx, payment, entry)


def listing(
    tx: Transaction, *, waiting: bool | None = None, statement_id: UUID | None = None
) -> Listing[Payment]:
    query = select(Payment).filter_by(books=operator_books.own_books(tx))
    if waiting is not None:
        query = query.filter_by(waiting=waiting)
    searched = [col(Payment.party), col(Payment.text), col(Payment.bank_reference)]
    if statement_id:
        own = query.filter_by(statement_id=statement_id)
        return Listing(own, [col(Payment.place)], False, searched)
    return Listing(query, [col(Payment.day), col(Payment.id)], True, searched)
