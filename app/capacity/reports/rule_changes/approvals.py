"""Correcting the numbers or the day of the regulators' approval of a published change."""

from pydantic import Field
from sqlmodel import col, select

from app.capacity.reports.rule_changes.models import CorrectedApproval, Letter, RuleChange
from app.core.i18n import N_, Text, _
from app.core.market_time import day_of
from app.core.refusal import Refusal
from app.participants.corrections.correcting import Correctable, Fact, Plan, number_of
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Day, Input, Line
from app.runtime.transaction import Transaction

RULE = "RS 12.5/changes"


class Approval(Input):
    approval: Line = Field(
        title=N_("The regulators' approval"), description=N_("The numbers of both decisions.")
    )
    approved_on: Day = Field(title=N_("Approved on"))


def of(tx: Transaction, change: RuleChange) -> RuleChange | CorrectedApproval:
    """The row that holds the change's approval: its latest correction, or else itself."""
    own = select(CorrectedApproval).filter_by(change_id=change.id)
    return tx.first(own.order_by(col(CorrectedApproval.id).desc())) or change


def values_of(tx: Transaction, change: RuleChange) -> dict[str, object]:
    return of(tx, change).model_dump(include=set(Approval.model_fields))


def _find(tx: Transaction, subject: str) -> Fact:
    change = tx.get(RuleChange, number_of(subject))
    title = Text("the approval of the rule change “%(subject)s”", subject=change.subject)
    return Fact(title, Organisation.MEPSO, None, change.path, values_of(tx, change))


def _plan(tx: Transaction, subject: str, given: Approval) -> Plan:
    change = tx.get(RuleChange, number_of(subject))
    if given.approved_on > day_of(change.published_at):
        message = _("A change is published only once the regulators have approved it.")
        raise Refusal(message, rule=RULE, field="approved_on")
    own = select(Letter).filter_by(change_id=change.id)
    posted = tx.all(own.where(col(Letter.posted_on).is_not(None)))

    def carry_out() -> None:
        tx.add(CorrectedApproval(change_id=change.id, at=tx.now, **dict(given)))
        for letter in posted:
            letter.posted_on = None

    return Plan([_("The letters to holders are posted again.")] if posted else [], carry_out)


APPROVAL = Correctable("rule-approval", AUCTION_OFFICE, Approval, _find, _plan)
