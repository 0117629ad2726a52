"""Damages, within the yearly limit of liability (RS 12.1)."""

from datetime import date
from decimal import Decimal

from sqlmodel import func, select

from app.billing import invoices
from app.billing.drafts import Draft, Item
from app.billing.models import Account
from app.complaints.cases import Case
from app.complaints.kinds import AUCTION_OFFICE_TERMS
from app.complaints.models import Complaint, Payer
from app.core.exact import from_cents, to_cents
from app.core.i18n import _
from app.core.market_time import at, day_of
from app.core.refusal import Refusal
from app.core.stored_texts import stored
from app.runtime.transaction import Transaction

RULE = "RS 12.1/liability"


def left_for(tx: Transaction, case: Case) -> Decimal:
    """What the company's other claims of that year leave. An offer counts like a payment.

    Reimbursed curtailment is no claim, so it does not count.
    """
    day = day_of(case.complaint.received_at)
    others = select(func.sum(Complaint.damages_cents)).where(
        Complaint.company_id == case.company.id,
        Complaint.id != case.complaint.id,
        Complaint.received_at >= at(date(day.year, 1, 1)),
        Complaint.received_at < at(date(day.year + 1, 1, 1)),
    )
    limit = to_cents(AUCTION_OFFICE_TERMS.in_force(tx, day).liability)
    return from_cents(max(0, limit - int(tx.first(others) or 0)))


def award(tx: Transaction, case: Case, amount: Decimal, payer: Payer) -> None:
    complaint = case.complaint
    if amount > complaint.claimed:
        message = _("Only %(claimed)s EUR were claimed.", claimed=complaint.claimed)
        raise Refusal(message, field="damages")
    if amount and amount > (left := left_for(tx, case)):
        message = _(
            "Only %(left)s EUR are left of this participant's limit for %(year)s.",
            left=left,
            year=day_of(complaint.received_at).year,
        )
        raise Refusal(message, rule=RULE, field="damages")
    complaint.damages_cents, complaint.payer = to_cents(amount), payer if amount else None


def pay(tx: Transaction, case: Case) -> None:
    complaint = case.complaint
    if complaint.payer is Payer.OPERATOR:
        title = stored("Damages, claim %(number)s", number=complaint.reference)
        draft = Draft(
            books=case.kind.keeper,
            key=f"damages/{complaint.id}",
            company_id=case.company.id,
            account=Account.DAMAGES,
            title=title,
            items=[Item(text=title, amount=complaint.damages)],
            taxed=False,
        )
        invoices.credit(tx, draft)
