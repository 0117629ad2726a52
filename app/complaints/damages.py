"""Damages, within each operator's yearly limit of liability.

MEPSO's limit is for each participant, by the year in which its claims arrived (RS 12.1). MEMO's is
for all that it pays in a year (MKT 34). Under both, an offer counts like a payment, so that
whatever is offered can be paid.
"""

from datetime import date, datetime
from decimal import Decimal

from sqlmodel import col, func, select

from app.billing import invoices, operator_books
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Currency, Invoice
from app.complaints.cases import Case
from app.complaints.kinds import AUCTION_OFFICE_TERMS, CLAIM, EXCHANGE_CLAIM, EXCHANGE_TERMS
from app.complaints.models import Complaint, Payer
from app.core.exact import from_cents, to_cents
from app.core.i18n import _
from app.core.market_time import at, day_of
from app.core.refusal import Conflict, Problem, Refusal
from app.core.stored_texts import stored
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

RULE = "RS 12.1/liability"

_KEY = "damages/"  # how the key of a claim's credit note begins


def _left_of_participant(tx: Transaction, case: Case, arrived: datetime) -> Decimal:
    """Reimbursed curtailment is no claim, so it does not count."""
    day = day_of(arrived)
    others = select(func.sum(Complaint.damages_cents)).where(
        Complaint.kind == CLAIM.key,
        Complaint.company_id == case.company.id,
        Complaint.id != case.complaint.id,
        Complaint.received_at >= at(date(day.year, 1, 1)),
        Complaint.received_at < at(date(day.year + 1, 1, 1)),
    )
    limit = to_cents(AUCTION_OFFICE_TERMS.in_force(tx, day).liability)
    return from_cents(max(0, limit - int(tx.first(others) or 0)))


def _left_of_exchange(tx: Transaction, case: Case) -> Decimal:
    """A claim counts in the year of its credit note and, until it has one, in every year."""
    earlier = select(Invoice.key).where(
        Invoice.books == Organisation.MEMO,
        Invoice.year < tx.today.year,
        col(Invoice.key).startswith(_KEY),
    )
    credited_before = set(tx.all(earlier))
    others = select(Complaint.id, Complaint.damages_cents).where(
        Complaint.kind == EXCHANGE_CLAIM.key,
        Complaint.damages_cents > 0,
        Complaint.id != case.complaint.id,
    )
    used = sum(cents for key, cents in tx.rows(others) if f"{_KEY}{key}" not in credited_before)
    return from_cents(max(0, to_cents(EXCHANGE_TERMS.in_force(tx).liability) - used))


def left_for(tx: Transaction, case: Case) -> Decimal:
    """What the other claims under the same limit leave for this one, in EUR."""
    if case.kind is EXCHANGE_CLAIM:
        return _left_of_exchange(tx, case)
    return _left_of_participant(tx, case, case.complaint.received_at)


def _over_participants_limit(
    tx: Transaction, case: Case, amount: Decimal, arrived: datetime
) -> str | None:
    if amount <= (left := _left_of_participant(tx, case, arrived)):
        return None
    return _(
        "Only %(left)s EUR are left of this participant's limit for %(year)s.",
        left=left,
        year=day_of(arrived).year,
    )


def _over_exchanges_limit(tx: Transaction, case: Case, amount: Decimal) -> Problem | None:
    """All members share the limit, so it is read under the lock of MEMO's books."""
    operator_books.lock(tx, Organisation.MEMO)
    if amount <= (left := _left_of_exchange(tx, case)):
        return None
    message = _(
        "Only %(left)s EUR are left of MEMO's limit for %(year)s.", left=left, year=tx.today.year
    )
    return Problem(message, case.kind.rule, "damages")


def require_room_in_year_of(tx: Transaction, case: Case, arrived: datetime) -> None:
    """Refuse to move a claim against MEPSO into a year whose limit cannot take its damages."""
    complaint = case.complaint
    moves = case.kind is CLAIM and day_of(arrived).year != day_of(complaint.received_at).year
    if moves and (message := _over_participants_limit(tx, case, complaint.damages, arrived)):
        raise Conflict(message, rule=RULE, field="received_at")


def award(tx: Transaction, case: Case, amount: Decimal, payer: Payer) -> None:
    complaint = case.complaint
    if amount > complaint.claimed:
        message = _("Only %(claimed)s EUR were claimed.", claimed=complaint.claimed)
        raise Refusal(message, field="damages")
    if amount and case.kind is EXCHANGE_CLAIM:
        if payer is not Payer.OPERATOR:
            raise Refusal(_("MEMO pays its damages itself."), rule=case.kind.rule, field="payer")
        if problem := _over_exchanges_limit(tx, case, amount):
            raise Refusal(problem)
    elif amount and (over := _over_participants_limit(tx, case, amount, complaint.received_at)):
        raise Refusal(over, rule=RULE, field="damages")
    complaint.damages_cents, complaint.payer = to_cents(amount), payer if amount else None


def pay(tx: Transaction, case: Case) -> None:
    complaint, by_exchange = case.complaint, case.kind is EXCHANGE_CLAIM
    if complaint.payer is not Payer.OPERATOR:
        return
    if by_exchange and (problem := _over_exchanges_limit(tx, case, complaint.damages)):
        raise Conflict(problem)  # the limit has been lowered since the offer
    title = stored("Damages, claim %(number)s", number=complaint.reference)
    draft = Draft(
        books=case.kind.keeper,
        key=f"{_KEY}{complaint.id}",
        company_id=case.company.id,
        account=Account.DAMAGES,
        title=title,
        items=[Item(text=title, amount=complaint.damages)],
        paid_in=Currency.MKD if by_exchange else None,
        taxed=False,
    )
    invoices.credit(tx, draft)
