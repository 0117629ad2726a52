"""From filing to the end: messages, the decision, and agreement or escalation."""

from collections.abc import Container, Iterator
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.balancing.procurement import appeals
from app.complaints import cases, damages, entries
from app.complaints.cases import COMPLAIN, DECIDE, WRITE, Case
from app.complaints.models import LIVE, WITH_OPERATOR, Outcome, Payer, Status, Step
from app.core.exact import show_number
from app.core.i18n import N_, Text, _
from app.core.market_time import show_deadline, show_time
from app.core.refusal import Conflict, Refusal
from app.participants.event_kinds import EventKind
from app.runtime import previews
from app.runtime.files import Upload
from app.runtime.inputs import Amount, Input, Paragraphs
from app.runtime.transaction import Transaction


class Message(Input):
    text: Paragraphs = Field(title=N_("Message"))
    file: Upload | None = Field(default=None, title=N_("Document"))


class Decision(Input):
    outcome: Outcome = Field(title=N_("Outcome"))
    reasons: Paragraphs = Field(title=N_("Reasons"))
    damages: Amount = Field(default=Decimal(0), ge=0, title=N_("Damages, EUR"))
    payer: Payer = Field(default=Payer.OPERATOR, title=N_("Paid by"))
    file: Upload | None = Field(default=None, title=N_("Document"))


class Acceptance(Input):
    damages: Amount | None = Field(
        default=None,
        description="The offer that you accept, in EUR. If it has been corrected, you get 409.",
    )


def _require(case: Case, allowed: Container[Status]) -> None:
    status = case.complaint.status
    if status not in allowed:
        message = _("This cannot be done now. The status is: %(status)s.", status=status.label)
        raise Conflict(message, rule=case.kind.rule)


def write(tx: Transaction, complaint_id: UUID, message: Message) -> Case:
    case = cases.locked(tx, complaint_id, WRITE)
    _require(case, LIVE)
    entries.attach(tx, case, entries.add(tx, case, Step.MESSAGE, message.text), message.file)
    news = Text("New message in complaint %(reference)s", reference=case.complaint.reference)
    if tx.actor.is_participant:
        entries.tell_operator(tx, case, EventKind.COMPLAINT_MESSAGE, news)
    else:
        entries.tell_company(tx, case, EventKind.COMPLAINT_MESSAGE, news)
    entries.tell_regulator(tx, case, EventKind.COMPLAINT_MESSAGE, news)
    return case


def _enter(tx: Transaction, case: Case, step: Step, decision: Decision) -> None:
    damages.require_allowed(tx, case, decision.outcome, decision.damages, decision.payer)
    damages.award(case, decision.damages, decision.payer)
    case.complaint.outcome = decision.outcome
    entries.attach(tx, case, entries.add(tx, case, step, decision.reasons), decision.file)
    complaint = case.complaint
    if case.kind.is_appeal and complaint.about and decision.outcome is not Outcome.REJECTED:
        appeals.tell_of_upholding(tx, complaint.about, complaint.reference)


def _outcome_texts(case: Case, outcome: Outcome) -> Iterator[Text]:
    """What was decided. The reasons may quote a bid, so they stay in the file."""
    complaint = case.complaint
    yield Text("Outcome: %(outcome)s. The reasons are in the file.", outcome=outcome.label)
    if complaint.payer:
        amount = show_number(complaint.damages)
        yield Text(
            "Damages: %(amount)s EUR. Paid by: %(payer)s.",
            amount=amount,
            payer=complaint.payer.label,
        )
    if case.kind.is_appeal and outcome is not Outcome.REJECTED:
        yield Text("MEPSO's general director now annuls the award, or tells you why it stands.")


def _what_follows(tx: Transaction, case: Case) -> Iterator[Text]:
    """What the company can do about a decision, and when."""
    complaint = case.complaint
    if complaint.payer:
        yield Text("The damages are paid once you accept the decision.")
    if case.kind.forum is None:
        yield Text("The operator's decision on this is final.")
    elif due := complaint.escalation_due_at:
        yield Text("You can accept it, or escalate until %(time)s.", time=show_deadline(due))
    elif case.may_escalate(tx.now):
        yield Text("You can accept it, or escalate.")
    else:
        since = show_time(complaint.decision_due_at)
        yield Text("You can accept it, or escalate from %(time)s.", time=since)


def _pay(tx: Transaction, case: Case) -> None:
    damages.pay(tx, case)
    if case.complaint.payer is Payer.OTHER_TSO:
        subject = Text("Damages of claim %(reference)s are due", reference=case.complaint.reference)
        text = Text(
            "The neighbouring TSO owes %(amount)s EUR. It gets no notice from the portal: tell it.",
            amount=show_number(case.complaint.damages),
        )
        entries.tell_operator(tx, case, EventKind.OFFICE_DAMAGES_DUE, subject, text)


def decide(tx: Transaction, complaint_id: UUID, decision: Decision) -> Case:
    case = cases.locked(tx, complaint_id, DECIDE)
    _require(case, [Status.OPEN])
    _enter(tx, case, Step.DECISION, decision)
    case.complaint.status = Status.DECIDED
    if case.kind.escalation_due:
        case.complaint.escalation_due_at = case.kind.escalation_due(tx, tx.now)
    entries.tell_company(
        tx,
        case,
        EventKind.COMPLAINT_DECIDED,
        Text("Complaint %(reference)s is decided", reference=case.complaint.reference),
        *_outcome_texts(case, decision.outcome),
        *_what_follows(tx, case),
    )
    return case


def terms_of(case: Case) -> tuple[object, ...]:
    """What an acceptance agrees to, for a preview's fingerprint."""
    return case.complaint.outcome, case.complaint.damages_cents, case.complaint.payer


def accept(
    tx: Transaction, complaint_id: UUID, offer: Decimal | None = None, preview: str | None = None
) -> Case:
    """The company agrees with the decision. Damages that it offers are then paid."""
    case = cases.locked(tx, complaint_id, COMPLAIN)
    _require(case, [Status.DECIDED])
    previews.require(preview, *terms_of(case))
    if offer not in (None, case.complaint.damages):
        message = _("The offer is %(amount)s EUR.", amount=case.complaint.damages)
        raise Conflict(message, rule=case.kind.rule, field="damages")
    damages.require_still_within_limit(tx, case)
    case.complaint.status = Status.SETTLED
    entries.add(tx, case, Step.ACCEPTED)
    news = Text("Complaint %(reference)s is settled", reference=case.complaint.reference)
    entries.tell_operator(
        tx,
        case,
        EventKind.OFFICE_DECISION_ACCEPTED,
        news,
        Text("The company has accepted the decision."),
    )
    _pay(tx, case)
    return case


def withdraw(tx: Transaction, complaint_id: UUID, reason: str) -> Case:
    case = cases.locked(tx, complaint_id, COMPLAIN)
    _require(case, LIVE)
    case.complaint.status = Status.WITHDRAWN
    damages.award(case, Decimal(0), Payer.OPERATOR)
    damages.pay(tx, case)
    entries.add(tx, case, Step.WITHDRAWN, reason)
    news = Text("Complaint %(reference)s is withdrawn", reference=case.complaint.reference)
    entries.tell_operator(tx, case, EventKind.OFFICE_COMPLAINT_WITHDRAWN, news)
    entries.tell_regulator(tx, case, EventKind.OFFICE_COMPLAINT_WITHDRAWN, news)
    return case


def escalate(tx: Transaction, complaint_id: UUID, reason: str) -> Case:
    case = cases.locked(tx, complaint_id, COMPLAIN)
    complaint = case.complaint
    _require(case, WITH_OPERATOR)
    if case.kind.forum is None:
        raise Conflict(_("The operator's decision on this is final."), rule=case.kind.rule)
    if (due := complaint.escalation_due_at) and tx.now >= due:
        message = _("The time to go to the regulator ended on %(time)s.", time=show_deadline(due))
        raise Conflict(message, rule=case.kind.rule)
    if not case.may_escalate(tx.now):
        message = _(
            "The time to reach agreement runs until %(time)s. You can escalate from then.",
            time=show_time(complaint.decision_due_at),
        )
        raise Conflict(message, rule=case.kind.rule)
    complaint.status = Status.ESCALATED
    complaint.escalated_at, complaint.forum = tx.now, case.kind.forum
    entries.attach_records(tx, case, entries.add(tx, case, Step.ESCALATED, reason))
    news = Text("Complaint %(reference)s is escalated", reference=complaint.reference)
    where = Text(
        "It goes to: %(forum)s. Record the ruling when it comes.", forum=case.kind.forum.label
    )
    entries.tell_operator(tx, case, EventKind.OFFICE_COMPLAINT_ESCALATED, news, where)
    entries.tell_regulator(tx, case, EventKind.OFFICE_COMPLAINT_ESCALATED, news)
    return case


def record_ruling(tx: Transaction, complaint_id: UUID, ruling: Decision) -> Case:
    """The regulator or the court rules outside the portal. The operator enters the ruling."""
    case = cases.locked(tx, complaint_id, DECIDE)
    _require(case, [Status.ESCALATED])
    if ruling.file is None:
        raise Refusal(_("Attach the ruling itself."), field="file")
    _enter(tx, case, Step.RULING, ruling)
    case.complaint.status = Status.RULED
    news = Text("Complaint %(reference)s is closed by a ruling", reference=case.complaint.reference)
    entries.tell_company(
        tx, case, EventKind.COMPLAINT_RULED, news, *_outcome_texts(case, ruling.outcome)
    )
    entries.tell_regulator(tx, case, EventKind.COMPLAINT_RULED, news)
    _pay(tx, case)
    return case
