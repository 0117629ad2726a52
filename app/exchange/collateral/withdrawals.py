"""A member asks for collateral back (CLR 9)."""

from collections.abc import Sequence
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import Text, _
from app.core.refusal import Conflict, Refusal
from app.exchange import notifying
from app.exchange.collateral import accruals, calls, guarantees, holdings, limits
from app.exchange.collateral.calls import Sum
from app.exchange.collateral.holdings import PATH
from app.exchange.collateral.models import Decision, Guarantee, Withdrawal
from app.exchange.membership import members, standing
from app.exchange.membership.models import SeatStatus
from app.exchange.notifying import money
from app.exchange.permissions import FUND, SETTLE
from app.participants.event_kinds import EventKind
from app.runtime.transaction import Transaction

RULE = "CLR 9/withdrawal"
_OPEN = (Decision.PENDING, Decision.ACCEPTED)


def of_member(tx: Transaction, company_id: UUID) -> Sequence[Withdrawal]:
    query = select(Withdrawal).filter_by(company_id=company_id)
    return tx.all(query.order_by(col(Withdrawal.asked_at).desc()))


def _pending(tx: Transaction, company_id: UUID) -> list[Withdrawal]:
    """The requests whose collateral has not left yet."""
    return [each for each in of_member(tx, company_id) if each.status in _OPEN]


def _counted(tx: Transaction, withdrawal: Withdrawal) -> int:
    """By how much the withdrawal would lower the collateral that counts today."""
    if not withdrawal.guarantee_id:
        return withdrawal.cents
    guarantee = tx.get(Guarantee, withdrawal.guarantee_id)
    return guarantee.left_cents if guarantee.counts_on(tx.today) else 0


def spare_cents(tx: Transaction, company_id: UUID) -> int:
    """The collateral above all that must stay. Negative if even that is not there."""
    limit = accruals.exact_limit(tx, company_id)
    needs = [limit.pledged_cents, calls.called_level(tx, company_id)]
    statuses = set(standing.statuses(tx, company_id)[company_id].values())
    if limit.initial_cents and not statuses <= {SeatStatus.DORMANT, SeatStatus.ENDED}:
        needs.append(limit.initial_mkd_cents or limit.collateral_cents)
    return limit.collateral_cents - max(needs)


def _spare_after_requests(tx: Transaction, company_id: UUID) -> int:
    return spare_cents(tx, company_id) - sum(_counted(tx, w) for w in _pending(tx, company_id))


def free_cash_cents(tx: Transaction, company_id: UUID) -> int:
    asked = sum(each.cents for each in _pending(tx, company_id) if not each.guarantee_id)
    return max(min(holdings.cash(tx, company_id) - asked, _spare_after_requests(tx, company_id)), 0)


def _file(tx: Transaction, withdrawal: Withdrawal) -> Withdrawal:
    details = withdrawal.model_dump(include={"id", "cents", "guarantee_id"})
    notifying.record(tx, withdrawal.company_id, "withdrawal.asked", **details)
    return tx.add(withdrawal)


def ask_for_cash(tx: Transaction, wanted: Sum) -> Withdrawal:
    company_id = members.for_change(tx, FUND).company_id
    if wanted.cents > (free := free_cash_cents(tx, company_id)):
        message = _(
            "At most %(amount)s MKD can be paid back. The rest is required, or covers obligations "
            "and open orders.",
            amount=money(free),
        )
        raise Refusal(message, rule=RULE, field="amount")
    return _file(tx, Withdrawal(company_id=company_id, cents=wanted.cents, asked_at=tx.now))


def ask_for_guarantee(tx: Transaction, guarantee_id: UUID) -> Withdrawal:
    guarantee = guarantees.find(tx, guarantee_id)
    company_id = members.for_change(tx, FUND).company_id
    asked = any(each.guarantee_id == guarantee_id for each in _pending(tx, company_id))
    if asked or guarantee.status is not Decision.ACCEPTED:
        raise Conflict(_("MEMO does not hold this guarantee, or is asked already."), rule=RULE)
    withdrawal = Withdrawal(
        company_id=company_id,
        guarantee_id=guarantee_id,
        cents=guarantee.left_cents,
        asked_at=tx.now,
    )
    if _counted(tx, withdrawal) > _spare_after_requests(tx, company_id):
        message = _("The guarantee is required, or covers obligations and open orders.")
        raise Conflict(message, rule=RULE)
    return _file(tx, withdrawal)


def _for_desk(tx: Transaction, withdrawal_id: UUID, *allowed: Decision) -> Withdrawal:
    tx.actor.require(SETTLE)
    withdrawal = tx.get(Withdrawal, withdrawal_id)
    members.for_change(tx, SETTLE, withdrawal.company_id)
    if withdrawal.status not in allowed:
        raise Conflict(_("This is already decided."), rule=RULE)
    return withdrawal


def _return_guarantee(tx: Transaction, withdrawal: Withdrawal) -> None:
    limits.require_changeable(tx)
    guarantee = tx.get(Guarantee, withdrawal.guarantee_id)
    if guarantee.announced_cents:
        raise Conflict(_("The guarantee is being called."), rule=RULE)
    guarantee.status = withdrawal.status = Decision.RETURNED
    limits.note_taken_out(tx, withdrawal.company_id)
    subject = Text("Guarantee %(number)s is returned", number=guarantee.reference)
    notifying.tell(
        tx,
        withdrawal.company_id,
        PATH,
        EventKind.COLLATERAL_WITHDRAWAL_ACCEPTED.of(withdrawal.id),
        subject,
        mail_to=FUND,
    )


def _agree_to_pay(tx: Transaction, withdrawal: Withdrawal) -> None:
    withdrawal.status = Decision.ACCEPTED
    subject = Text("Your request for %(amount)s MKD is accepted", amount=money(withdrawal.cents))
    effect = Text(
        "It goes into MEMO's next payment file, if enough collateral stays then. Until that "
        "time it counts toward your limit."
    )
    notifying.tell(
        tx,
        withdrawal.company_id,
        PATH,
        EventKind.COLLATERAL_WITHDRAWAL_ACCEPTED.of(withdrawal.id),
        subject,
        effect,
        mail_to=FUND,
    )


def accept(tx: Transaction, withdrawal_id: UUID) -> Withdrawal:
    """Return a guarantee, or let cash go into a payment file.

    The cover is checked again, since the member may have traded on the collateral meanwhile.
    """
    withdrawal = _for_desk(tx, withdrawal_id, Decision.PENDING)
    company_id = withdrawal.company_id
    promised = sum(w.cents for w in _pending(tx, company_id) if w.status is Decision.ACCEPTED)
    cash = 0 if withdrawal.guarantee_id else withdrawal.cents + promised
    lowered = _counted(tx, withdrawal) + promised
    if cash > holdings.cash(tx, company_id) or lowered > spare_cents(tx, company_id):
        raise Conflict(_("Too little would stay. Refuse the request, or wait."), rule=RULE)
    (_return_guarantee if withdrawal.guarantee_id else _agree_to_pay)(tx, withdrawal)
    withdrawal.decided_at = tx.now
    notifying.record(tx, company_id, "withdrawal.accepted", id=withdrawal.id)
    return withdrawal


def refuse(tx: Transaction, withdrawal_id: UUID, reason: str) -> Withdrawal:
    """Refuse a request, also an accepted one for as long as it is in no payment file."""
    withdrawal = _for_desk(tx, withdrawal_id, *_OPEN)
    withdrawal.status, withdrawal.reason, withdrawal.decided_at = Decision.REFUSED, reason, tx.now
    notifying.record(tx, withdrawal.company_id, "withdrawal.refused", id=withdrawal.id)
    subject = Text("Your request for %(amount)s MKD is refused", amount=money(withdrawal.cents))
    why = Text("Reason: %(reason)s", reason=reason)
    notifying.tell(
        tx,
        withdrawal.company_id,
        PATH,
        EventKind.COLLATERAL_WITHDRAWAL_REFUSED.of(withdrawal.id),
        subject,
        why,
        mail_to=FUND,
    )
    return withdrawal
