"""What the clearing desk decides in a default (CLR 20 and 21), up to the way back."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.billing import interest, operator_books
from app.billing.models import Invoice
from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, Problem
from app.exchange import notifying
from app.exchange.collateral import calls, limits
from app.exchange.collateral.models import CollateralCall
from app.exchange.defaults import cases, penalty, recovering
from app.exchange.defaults.cases import RULE
from app.exchange.defaults.models import Default, Event, Measure
from app.exchange.membership import members, suspending
from app.exchange.membership.models import Ground, Suspension
from app.exchange.membership.seats import Denial
from app.exchange.notifying import money
from app.exchange.permissions import SETTLE
from app.exchange.settlement import nettings
from app.runtime.access import Organisation
from app.runtime.inputs import Amount, Input, Paragraphs, Reason
from app.runtime.transaction import Transaction

EVENT_RULE = "CLR 20/default-event"


class Declaration(Input):
    company_id: UUID = Field(title=N_("Member"))
    event: Event = Field(title=N_("Event"))
    reason: Paragraphs = Field(title=N_("Reason"))
    amount: Amount = Field(
        default=Decimal(0),
        ge=0,
        le=limits.MAX_AMOUNT,
        title=N_("Open amount, MKD"),
        description=N_("The penalty is worked out on it. Late daily payments count by themselves."),
    )


def declare(tx: Transaction, given: Declaration) -> Default:
    """For what the portal cannot see, and for a late payment that no statement shows yet."""
    company_id = members.for_change(tx, SETTLE, given.company_id).company_id
    operator_books.lock(tx, Organisation.MEMO)
    default, unpaid = cases.open_of(tx, company_id), given.event is Event.PAYMENT
    late = nettings.late(tx, company_id) if unpaid else []
    if unpaid and not late:
        raise Conflict(_("The member is late with no payment."), rule=EVENT_RULE, field="event")
    if default and not unpaid:
        raise Conflict(_("The member is in default already."), rule=EVENT_RULE, field="company_id")
    cents = 0 if unpaid else to_cents(given.amount)
    default = default or recovering.begin(tx, company_id, given.event, given.reason, cents)
    recovering.recover(tx, default, late)
    return default


def warn(tx: Transaction, default_id: UUID, given: Reason) -> None:
    default = cases.for_change(tx, default_id)
    cases.note(tx, default, Measure.WARNING, given.reason)
    notifying.tell(tx, default.company_id, default.path, Text("MEMO warns you"), given.reason)


def suspend(tx: Transaction, default_id: UUID, given: Denial) -> None:
    company_id = cases.find(tx, default_id).company_id
    # First, since it locks the order books, which come before the member.
    suspending.suspend(
        tx, company_id, suspending.Sanction(ground=Ground.DEFAULT, **given.model_dump())
    )
    cases.note(tx, cases.for_change(tx, default_id), Measure.SUSPENSION, given.reason)


def charge_interest(tx: Transaction, default_id: UUID) -> None:
    """Statutory interest on the late obligations. Nobody but the desk decides to charge it."""
    default = cases.for_change(tx, default_id)
    before = sum(debt.cents for debt in cases.unpaid(tx, default))
    for arrear in cases.arrears(tx, default):
        interest.settle(tx, tx.get(Invoice, arrear.document_id))
    if (cents := sum(debt.cents for debt in cases.unpaid(tx, default)) - before) <= 0:
        message = _(
            "There is no interest to charge. It runs from the day after the settlement day, and "
            "is charged once the debt is paid or a month is over."
        )
        raise Conflict(message, rule="CLR 18/default")
    cases.note(tx, default, Measure.INTEREST, cents=cents)


def record_remedy(tx: Transaction, default_id: UUID, given: Reason) -> None:
    """The declared event is over, and its penalty ends with today."""
    default = cases.for_change(tx, default_id)
    if default.is_remedied:
        raise Conflict(_("No event is left to remedy."), rule=RULE)
    operator_books.lock(tx, Organisation.MEMO)
    default.remedied_on = tx.today
    cases.note(tx, default, Measure.REMEDIED, given.reason)
    recovering.recover(tx, default, [])


def _calls(tx: Transaction, default: Default) -> list[CollateralCall]:
    own = {step.call_id for step in cases.steps(tx, default)}
    return [call for call in calls.standing(tx, default.company_id) if call.id in own]


def suspensions(tx: Transaction, default: Default) -> Sequence[Suspension]:
    found = suspending.of_member(tx, default.company_id)
    return [each for each in found if each.ground is Ground.DEFAULT and not each.closed_at]


def conditions(tx: Transaction, default: Default) -> Iterator[str]:
    """What the member has yet to do before the default can end."""
    if not default.is_remedied:
        yield _("Remedy this: %(event)s.", event=default.event.label)
    owed = {debt.invoice.number: debt.cents for debt in cases.unpaid(tx, default)}
    for netting in nettings.late(tx, default.company_id):
        owed[tx.get(Invoice, netting.document_id).number] = netting.open_cents
    for number, cents in owed.items():
        yield _(
            "Pay %(amount)s MKD, with the reference %(number)s.", amount=money(cents), number=number
        )
    if accrued := sum(day.cents for day in penalty.accrued(tx, default, tx.today)):
        yield _(
            "Pay the penalty once it is invoiced: %(amount)s MKD so far.", amount=money(accrued)
        )
    if unmet := [call.level_cents for call in _calls(tx, default) if not call.met_at]:
        yield _("Bring the collateral to %(amount)s MKD.", amount=money(max(unmet)))


def end(tx: Transaction, default_id: UUID) -> None:
    """The member has complied and paid the costs, so it can trade again."""
    default = cases.for_change(tx, default_id)
    operator_books.lock(tx, Organisation.MEMO)
    if left := list(conditions(tx, default)):
        first = Problem(_("The member has yet to do the following."), RULE)
        raise Conflict.of(first, *map(Problem, left))
    for call in _calls(tx, default):
        calls.lift(tx, call.id)
    for suspension in suspensions(tx, default):
        suspending.lift(tx, suspension.id)
    default.closed_at = tx.now
    cases.note(tx, default, Measure.ENDED)
    notifying.tell(tx, default.company_id, default.path, Text("Your default is over"))
