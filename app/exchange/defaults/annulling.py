"""Annulling a default that was found in error: all that it took goes back."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.billing import debts, interest, ledger, operator_books
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Currency, InterestWaiver, Invoice, InvoiceKind, Posting
from app.core.i18n import ENGLISH, N_, Labelled, Text, _, speaking
from app.core.refusal import Conflict
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import calls, guarantees
from app.exchange.defaults import cases, charges, exposure, measures
from app.exchange.defaults.models import Default, Event, Measure
from app.exchange.market.models import Segment
from app.exchange.membership import members, suspending
from app.exchange.membership.models import Ground, Suspension
from app.exchange.notifying import Names
from app.exchange.permissions import FUND, SETTLE
from app.participants.event_kinds import EventKind
from app.runtime import previews
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO
_CHARGES = Measure.PENALTY, Measure.COSTS, Measure.INTEREST


class Undoing(Labelled):
    DEPOSIT = "deposit", N_("Goes back to the deposit")
    CLAIM = "claim", N_("Is owed to the member again")
    CREDIT = "credit", N_("Is credited, and paid back if it was paid")
    CALL = "call", N_("The call for collateral is lifted")
    GUARANTEE = "guarantee", N_("The call of the guarantee is withdrawn")
    SUSPENSION = "suspension", N_("The suspension is lifted")
    DEBT = "debt", N_("The member still owes")


class Effect(NamedTuple):
    what: Undoing
    cents: int | None = None
    reference: str = ""


def is_unfounded(tx: Transaction, default: Default) -> bool:
    """Whether the books show that every payment for which it was opened came on time."""
    if default.event is not Event.PAYMENT:
        return False
    facts = exposure.of(tx, default)
    return not any(map(facts.missed, facts.arrears)) and not measures.awaits_proof(tx, default)


def _suspensions(tx: Transaction, default: Default) -> list[Suspension]:
    """Those that stand, or that ran out and so ended the agreement."""
    return [
        each
        for each in suspending.of_member(tx, default.company_id)
        if each.ground is Ground.DEFAULT and not each.remedied
        if default.opened_at <= each.suspended_at <= (default.closed_at or tx.now)
    ]


def _effects(tx: Transaction, default: Default) -> Iterator[Effect]:
    recoveries = exposure.recoveries(tx, default)
    for arrear in cases.arrears(tx, default):
        debt = debts.of(tx, tx.get(Invoice, arrear.document_id))
        own = [each for each in recoveries if each.invoice_id == arrear.document_id]
        taken = -sum(each.cents for each in own)
        set_off = -sum(each.cents for each in own if each.key.startswith(exposure.SET_OFF))
        yield Effect(Undoing.DEPOSIT, taken - set_off, debt.invoice.number)
        yield Effect(Undoing.CLAIM, set_off, debt.invoice.number)
        yield Effect(Undoing.DEBT, max(debt.cents + taken, 0), debt.invoice.number)
    for measure in _CHARGES:
        for invoice, cents in charges.standing(tx, default, measure):
            yield Effect(Undoing.CREDIT, cents, invoice.number)
    for call in measures.standing_calls(tx, default):
        yield Effect(Undoing.CALL, call.cents)
    for guarantee in cases.called_guarantees(tx, default):
        yield Effect(Undoing.GUARANTEE, guarantee.announced_cents, guarantee.reference)
    for suspension in _suspensions(tx, default):
        yield Effect(Undoing.SUSPENSION, None, str(Names(map(Segment, suspension.segments))))


def effects_of(tx: Transaction, default_id: UUID) -> list[Effect]:
    tx.actor.require(SETTLE)
    default = cases.find(tx, default_id)
    if default.annulled:
        raise Conflict(_("The default is annulled."), rule=cases.RULE)
    return [each for each in _effects(tx, default) if each.cents != 0]


def _take_back(tx: Transaction, recoveries: Sequence[Posting]) -> None:
    """Book the opposite of each entry on its own day, so that the deposit loses no interest."""
    own = Posting.books == MEMO, col(Posting.key).in_([each.key for each in recoveries])
    postings = tx.all(select(Posting).where(*own).order_by(col(Posting.id)))
    text = stored("The default is annulled.")
    entries = [
        JournalEntry(
            f"annulled/{key}",
            day,
            Currency.MKD,
            text,
            [Leg(each.account, -each.cents, each.company_id, each.invoice_id) for each in legs],
        )
        for (key, day), legs in groupby(postings, key=lambda each: (each.key, each.day))
    ]
    ledger.post_new(tx, MEMO, entries)
    moved = {each.invoice_id for each in postings if each.invoice_id}
    debts.announce(tx, [tx.get(Invoice, key) for key in moved])


def _credit_charges(tx: Transaction, default: Default) -> None:
    why = stored("The default is annulled.")
    for measure in _CHARGES:
        standing = charges.standing(tx, default, measure)
        charges.credit(tx, default, measure, sum(each.cents for each in standing), why)
        # Otherwise billing would charge interest for the time in which they were overdue.
        for invoice, _cents in standing:
            key = invoice.id if invoice.kind is InvoiceKind.INVOICE else invoice.about_id
            if key and not tx.session.get(InterestWaiver, key):
                interest.waive(tx, key, why)


def annul(
    tx: Transaction, default_id: UUID, reason: str, preview: str | None = None
) -> list[Effect]:
    """Annul a default, open or ended. The portal does not find it again; the desk can."""
    default = cases.find(tx, default_id)
    members.for_change(tx, SETTLE, default.company_id)
    operator_books.lock(tx, MEMO)
    effects = effects_of(tx, default_id)
    previews.require(preview, effects)
    with speaking(ENGLISH):
        for guarantee in cases.called_guarantees(tx, default):
            guarantees.withdraw_demand(tx, guarantee.id, stored("The default is annulled."))
        _take_back(tx, exposure.recoveries(tx, default))
        _credit_charges(tx, default)
    for call in measures.standing_calls(tx, default):
        calls.lift(tx, call.id)
    subject, why = Text("The default is annulled."), Text("Reason: %(reason)s", reason=reason)
    for suspension in _suspensions(tx, default):
        suspending.reinstate(tx, suspension, subject)
    default.annulled, default.closed_at = True, default.closed_at or tx.now
    calls.review(tx, default.company_id)
    cases.note(tx, default, Measure.ANNULLED, reason)
    effect = Text("What was taken goes back, and what was charged is credited.")
    notifying.tell(
        tx,
        default.company_id,
        default.path,
        EventKind.DEFAULT_ANNULLED.of(default.id),
        subject,
        why,
        effect,
        mail_to=FUND,
    )
    return effects
