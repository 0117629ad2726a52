"""Damages, within each operator's yearly limit of liability.

MEPSO's limit is for each participant, by the year in which its claims arrived (RS 12.1). MEMO's is
for all that it pays in a year (MKT 34). Under both, an offer counts like a payment, so that
whatever is offered can be paid.
"""

from datetime import date, datetime
from decimal import Decimal

from sqlmodel import func, select

from app.billing import operator_books
from app.complaints import crediting
from app.complaints.cases import Case
from app.complaints.kinds import AUCTION_OFFICE_TERMS, CLAIM, EXCHANGE_CLAIM, EXCHANGE_TERMS
from app.complaints.models import Complaint, Outcome, Payer
from app.core.exact import from_cents, to_cents
from app.core.i18n import _
from app.core.market_time import DAY, at, day_of
from app.core.refusal import Conflict, Problem, Refusal
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

RULE = "RS 12.1/liability"


def lock(tx: Transaction, case: Case) -> None:
    """All members share MEMO's limit, so it is read under the lock of the books."""
    operator_books.lock(tx, case.kind.keeper)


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
    """Damages count in the year in which they are paid out and, until then, in every year."""
    paid = crediting.paid_out_by(tx, Organisation.MEMO, date(tx.today.year, 1, 1) - DAY)
    others = select(Complaint.id, Complaint.damages_cents).where(
        Complaint.kind == EXCHANGE_CLAIM.key,
        Complaint.damages_cents > 0,
        Complaint.id != case.complaint.id,
    )
    used = sum(max(0, cents - paid.get(key, 0)) for key, cents in tx.rows(others))
    left = max(0, to_cents(EXCHANGE_TERMS.in_force(tx).liability) - used)
    return from_cents(left + paid.get(case.complaint.id, 0))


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
    lock(tx, case)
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


def require_allowed(
    tx: Transaction, case: Case, outcome: Outcome, amount: Decimal, payer: Payer
) -> None:
    """Credited damages can be lowered even if the limit has fallen below them meanwhile."""
    complaint = case.complaint
    if not amount:
        return
    if outcome is Outcome.REJECTED:
        raise Refusal(_("A rejected claim gets no damages."), field="damages")
    if amount > complaint.claimed:
        message = _("Only %(claimed)s EUR were claimed.", claimed=complaint.claimed)
        raise Refusal(message, field="damages")
    if case.kind is EXCHANGE_CLAIM and payer is not Payer.OPERATOR:
        raise Refusal(_("MEMO pays its damages itself."), rule=case.kind.rule, field="payer")
    if amount < complaint.damages and crediting.is_credited(tx, case):
        return
    if case.kind is EXCHANGE_CLAIM:
        if problem := _over_exchanges_limit(tx, case, amount):
            raise Refusal(problem)
    elif over := _over_participants_limit(tx, case, amount, complaint.received_at):
        raise Refusal(over, rule=RULE, field="damages")


def require_still_within_limit(tx: Transaction, case: Case) -> None:
    """MEMO's limit may have been lowered since its offer. What it leaves is MEMO's to know."""
    if case.kind is not EXCHANGE_CLAIM or crediting.is_credited(tx, case):
        return
    if _over_exchanges_limit(tx, case, case.complaint.damages):
        message = _("MEMO's yearly limit does not leave room for this offer. Write to MEMO.")
        raise Conflict(message, rule=case.kind.rule)


def award(case: Case, amount: Decimal, payer: Payer) -> None:
    case.complaint.damages_cents = to_cents(amount)
    case.complaint.payer = payer if amount else None


def pay(tx: Transaction, case: Case) -> None:
    """Make the operator's books credit what it has to pay, and no more."""
    complaint = case.complaint
    if complaint.claimed:
        cents = complaint.damages_cents if complaint.payer is Payer.OPERATOR else 0
        crediting.bring_to(tx, case, cents)
