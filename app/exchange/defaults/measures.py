"""What the clearing desk decides in a default (CLR 20 and 21), up to the way back."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.billing import interest, operator_books
from app.billing.accrual import Stretch
from app.billing.debts import History
from app.billing.drafts import Item
from app.billing.models import Invoice
from app.core.exact import from_cents, to_cents
from app.core.i18n import ENGLISH, N_, Text, _, speaking
from app.core.market_time import DAY, month_start
from app.core.refusal import Conflict, Problem
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import calls, limits
from app.exchange.collateral.models import CollateralCall
from app.exchange.defaults import cases, charges, exposure, lateness, penalty, recovering
from app.exchange.defaults.cases import RULE
from app.exchange.defaults.models import Default, Event, Measure
from app.exchange.fees.interest import stretch_item
from app.exchange.membership import members, suspending
from app.exchange.membership.models import Ground, Suspension
from app.exchange.membership.seats import Denial
from app.exchange.notifying import money
from app.exchange.permissions import SETTLE
from app.exchange.settlement import nettings
from app.participants.event_kinds import EventKind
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
    """Declare what the portal cannot see.

    A late payment can be declared before a statement proves it, so that the member can be
    suspended. Nothing is drawn or charged until one does.
    """
    company_id = members.for_change(tx, SETTLE, given.company_id).company_id
    operator_books.lock(tx, Organisation.MEMO)
    default, unpaid = cases.open_of(tx, company_id), given.event is Event.PAYMENT
    late = lateness.suspects(tx, company_id, also_annulled=True) if unpaid else []
    if unpaid and not late and not nettings.late(tx, company_id):
        raise Conflict(_("The member is late with no payment."), rule=EVENT_RULE, field="event")
    if default and not unpaid:
        raise Conflict(_("The member is in default already."), rule=EVENT_RULE, field="company_id")
    cents = 0 if unpaid else to_cents(given.amount)
    default = default or recovering.begin(tx, company_id, given.event, given.reason, cents)
    recovering.recover(tx, default, lateness.proven(tx, late))
    return default


def warn(tx: Transaction, default_id: UUID, given: Reason) -> None:
    default = cases.for_change(tx, default_id)
    cases.note(tx, default, Measure.WARNING, given.reason)
    notifying.tell(
        tx,
        default.company_id,
        default.path,
        EventKind.DEFAULT_WARNING.of(default.id),
        Text("MEMO warns you"),
        given.reason,
    )


def suspend(tx: Transaction, default_id: UUID, given: Denial) -> None:
    company_id = cases.find(tx, default_id).company_id
    # First, since it locks the order books, which come before the member.
    suspending.suspend(
        tx, company_id, suspending.Sanction(ground=Ground.DEFAULT, **given.model_dump())
    )
    cases.note(tx, cases.for_change(tx, default_id), Measure.SUSPENSION, given.reason)


def charge_interest(tx: Transaction, default_id: UUID) -> None:
    """Charge statutory interest on what was late and uncovered, less what is charged already."""
    default = cases.for_change(tx, default_id)
    operator_books.lock(tx, Organisation.MEMO)
    if not lateness.is_up_to_date(tx, default):
        raise Conflict(_awaited(), rule="CLR 18/default")
    due = sum(each.cents for each in _interest(tx, default))
    billed = charges.billed_cents(tx, default, Measure.INTEREST)
    if due == billed:
        message = _(
            "There is no interest to charge. It runs from the day after the settlement day, and "
            "is charged once the debt is paid or a month is over."
        )
        raise Conflict(message, rule="CLR 18/default")
    title = stored("Statutory interest on late payments")
    if due < billed:
        charges.credit(tx, default, Measure.INTEREST, billed - due, title)
        return
    with speaking(ENGLISH):
        items = [stretch_item(each) for each in _interest(tx, default)]
    if billed:
        items.append(Item(text=stored("Charged earlier"), amount=from_cents(-billed)))
    charges.invoice(tx, default, Measure.INTEREST, title, items)


def _interest(tx: Transaction, default: Default) -> list[Stretch]:
    """The interest until the debts were covered or, while they are not, until last month's end."""
    facts = exposure.of(tx, default)
    if not facts.arrears:
        return []
    first = facts.arrears[0]
    moves = [
        (day, facts.uncovered_after(day) - facts.uncovered_after(day - DAY))
        for day in (first.since + n * DAY for n in range((tx.today - first.since).days + 1))
    ]
    history = History(tx.get(Invoice, first.document_id), moves)
    through = month_start(tx.today) - DAY if history.cents else tx.today
    return interest.accrued(tx, history, through)


def record_remedy(tx: Transaction, default_id: UUID, given: Reason) -> None:
    """Record that the declared event is over. Its penalty ends with today."""
    default = cases.for_change(tx, default_id)
    if default.is_remedied:
        raise Conflict(_("No event is left to remedy."), rule=RULE)
    operator_books.lock(tx, Organisation.MEMO)
    default.remedied_on = tx.today
    cases.note(tx, default, Measure.REMEDIED, given.reason)
    recovering.recover(tx, default, [])


def standing_calls(tx: Transaction, default: Default) -> list[CollateralCall]:
    own = {step.call_id for step in cases.steps(tx, default)}
    return [call for call in calls.standing(tx, default.company_id) if call.id in own]


def suspensions(tx: Transaction, default: Default) -> Sequence[Suspension]:
    found = suspending.of_member(tx, default.company_id)
    return [each for each in found if each.ground is Ground.DEFAULT and not each.closed_at]


def awaits_proof(tx: Transaction, default: Default) -> bool:
    """Whether a missing statement or a waiting line could still change the default."""
    declared = cases.is_only_declared(tx, default)
    suspects = lateness.suspects(tx, default.company_id, also_annulled=declared)
    return bool(suspects) or not lateness.is_up_to_date(tx, default)


def _awaited() -> str:
    return _("MEMO has yet to import the bank's statements, or to clear their lines.")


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
    if accrued := penalty.uninvoiced_cents(tx, default.company_id):
        yield _(
            "Pay the penalty once it is invoiced: %(amount)s MKD so far.", amount=money(accrued)
        )
    if unmet := [call.level_cents for call in standing_calls(tx, default) if not call.met_at]:
        yield _("Bring the collateral to %(amount)s MKD.", amount=money(max(unmet)))
    if awaits_proof(tx, default):
        yield _awaited()


def end(tx: Transaction, default_id: UUID) -> None:
    """End the default of a member that has complied and paid, so that it can trade again."""
    default = cases.for_change(tx, default_id)
    operator_books.lock(tx, Organisation.MEMO)
    if left := list(conditions(tx, default)):
        first = Problem(_("The member has yet to do the following."), RULE)
        raise Conflict.of(first, *map(Problem, left))
    for call in standing_calls(tx, default):
        calls.lift(tx, call.id)
    for suspension in suspensions(tx, default):
        suspending.lift(tx, suspension.id)
    default.closed_at = tx.now
    cases.note(tx, default, Measure.ENDED)
    notifying.tell(
        tx,
        default.company_id,
        default.path,
        EventKind.DEFAULT_ENDED.of(default.id),
        Text("Your default is over"),
    )
