from collections.abc import Iterator

from sqlmodel import col

from app.complaints import cases
from app.complaints.cases import Case
from app.complaints.models import WITH_OPERATOR, Complaint, Status
from app.core.i18n import _
from app.runtime.transaction import Transaction
from app.runtime.work import Task


def _in(tx: Transaction, *statuses: Status) -> list[Case]:
    return cases.matching(tx, col(Complaint.status).in_(statuses))


def for_operator(tx: Transaction) -> Iterator[Task]:
    for case in _in(tx, Status.OPEN):
        complaint = case.complaint
        title = _(
            "Decide complaint %(reference)s of %(company)s",
            reference=complaint.reference,
            company=case.company.name,
        )
        yield Task(title, complaint.path, complaint.decision_due_at, case.kind.rule)


def for_company(tx: Transaction) -> Iterator[Task]:
    if not tx.actor.is_participant:
        return
    for case in _in(tx, *WITH_OPERATOR):
        complaint = case.complaint
        if complaint.status is Status.DECIDED:
            if not case.is_final(tx.now):
                title = _("Answer the decision on complaint %(name)s", name=complaint.reference)
                due = None if case.may_escalate(tx.now) else complaint.decision_due_at
                yield Task(
                    title, complaint.path, complaint.escalation_due_at or due, case.kind.rule
                )
        elif case.may_escalate(tx.now):
            title = _("Complaint %(name)s is undecided: you may escalate", name=complaint.reference)
            yield Task(title, complaint.path, rule=case.kind.rule)


def for_regulator(tx: Transaction) -> Iterator[Task]:
    for case in _in(tx, Status.ESCALATED):
        title = _(
            "Complaint %(reference)s of %(company)s is before you",
            reference=case.complaint.reference,
            company=case.company.name,
        )
        yield Task(title, case.complaint.path, rule=case.kind.rule)
