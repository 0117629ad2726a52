"""Correcting, or taking back, the latest decision or ruling on a complaint.

The file keeps the wrong entry and gets another. An acceptance holds only for the decision that the
company saw, so it has to answer a corrected one again.
"""

from collections.abc import Iterator
from decimal import Decimal

from pydantic import Field
from sqlmodel import col, select

from app.balancing.procurement import appeals
from app.complaints import cases, crediting, damages, entries
from app.complaints.cases import DECIDE, Case
from app.complaints.models import DECIDING, ComplaintEntry, Outcome, Payer, Status, Step
from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import show_deadline
from app.core.refusal import NotFound, Refusal
from app.participants.corrections.correcting import Correctable, Fact, Plan, uuid_of
from app.participants.event_kinds import EventKind
from app.runtime.inputs import Amount, Input
from app.runtime.transaction import Transaction


class Decided(Input):
    outcome: Outcome = Field(title=N_("Outcome"))
    damages: Amount = Field(default=Decimal(0), ge=0, title=N_("Damages, EUR"))
    payer: Payer = Field(default=Payer.OPERATOR, title=N_("Paid by"))
    void: bool = Field(
        default=False,
        title=N_("Take it back altogether"),
        description=N_("Then enter it anew, such as with other reasons or another document."),
    )


def can_be_corrected(case: Case) -> bool:
    return case.complaint.outcome is not None and case.complaint.status is not Status.WITHDRAWN


def _find(tx: Transaction, subject: str) -> Fact:
    case = cases.find(tx, uuid_of(subject))
    if not can_be_corrected(case):
        raise NotFound
    complaint = case.complaint
    if complaint.status is Status.RULED:
        title = Text("the ruling on complaint %(reference)s", reference=complaint.reference)
    else:
        title = Text("the decision on complaint %(reference)s", reference=complaint.reference)
    values = {
        "outcome": complaint.outcome,
        "damages": complaint.damages,
        "payer": complaint.payer or Payer.OPERATOR,
        "void": False,
    }
    return Fact(title, case.kind.keeper, case.company.id, complaint.path, values)


def _outcome_before_ruling(tx: Transaction, case: Case) -> Outcome | None:
    steps = col(ComplaintEntry.step).in_([*DECIDING, Step.TAKEN_BACK])
    own = select(ComplaintEntry).filter_by(complaint_id=case.complaint.id).where(steps)
    outcome, is_ruled = None, False
    for entry in tx.all(own.order_by(col(ComplaintEntry.id))):
        is_ruled |= entry.step is Step.RULING
        outcome = outcome if is_ruled else entry.outcome
    return outcome


def _status_after(before: Status, *, void: bool) -> Status:
    if before in (Status.DECIDED, Status.SETTLED):
        return Status.OPEN if void else Status.DECIDED
    return Status.ESCALATED if void else before


def _require_possible(tx: Transaction, case: Case, given: Decided) -> None:
    if given.payer is not Payer.OPERATOR and not given.damages:
        raise Refusal(_("There are no damages to pay."), field="payer")
    damages.require_allowed(tx, case, given.outcome, given.damages, given.payer)


def _effects(case: Case, given: Decided, status: Status) -> Iterator[str]:
    complaint = case.complaint
    if status is not complaint.status:
        yield _("The status becomes: %(status)s.", status=status.label)
    if complaint.status is Status.SETTLED and not given.void:
        yield _("The company's acceptance lapses, and it answers the corrected decision.")
    if Payer.OTHER_TSO in (complaint.payer, given.payer):
        yield _("The neighbouring TSO gets no notice from the portal. MEPSO tells it.")
    if case.kind.is_appeal and not given.void and given.outcome is not Outcome.REJECTED:
        yield _("No contract is signed until the general director has answered the appeal.")


def _plan(tx: Transaction, subject: str, given: Decided) -> Plan:
    case = cases.locked(tx, uuid_of(subject), DECIDE)
    complaint, is_ruled = case.complaint, case.complaint.status is Status.RULED
    damages.lock(tx, case)
    outcome: Outcome | None = given.outcome
    if given.void:
        outcome = _outcome_before_ruling(tx, case) if is_ruled else None
    else:
        _require_possible(tx, case, given)
    amount = Decimal(0) if given.void else given.damages
    status = _status_after(complaint.status, void=given.void)
    effects = list(_effects(case, given, status))
    due_at = complaint.escalation_due_at if complaint.forum else None
    if status is Status.DECIDED and case.kind.escalation_due:
        due_at = case.kind.escalation_due(tx, tx.now)
        effects.append(_("It can be referred until %(time)s.", time=show_deadline(due_at)))
    if is_payable := is_ruled or crediting.is_credited(tx, case):
        cents = to_cents(amount) if given.payer is Payer.OPERATOR else 0
        effects += crediting.effects(tx, case, cents)

    def carry_out() -> None:
        complaint.status, complaint.outcome, complaint.escalation_due_at = status, outcome, due_at
        damages.award(case, amount, given.payer)
        if is_payable:
            damages.pay(tx, case)
        if case.kind.is_appeal and complaint.about and outcome not in (None, Outcome.REJECTED):
            appeals.tell_of_upholding(tx, complaint.about, complaint.reference)
        news = Text("Corrected: %(what)s", what=title)
        entries.tell_regulator(tx, case, EventKind.COMPLAINT_MESSAGE, news)

    title = _find(tx, subject).title
    return Plan(effects, carry_out)


def _enter_in_file(tx: Transaction, subject: str, given: Decided, reason: str) -> None:
    step = Step.TAKEN_BACK if given.void else Step.CORRECTED
    entries.add(tx, cases.find(tx, uuid_of(subject)), step, reason)


DECISION = Correctable("complaint-decision", DECIDE, Decided, _find, _plan, _enter_in_file)
