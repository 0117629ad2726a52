"""What follows a late payment by itself (CLR 18): collateral, a top-up call, set-off, the penalty.

The portal knows the bank only by its statements. While a day is missing from them, or a line waits
that could be the member's, nothing is drawn or charged.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any
from uuid import UUID, uuid4

from sqlmodel import col, func, select

from app.billing import debts, ledger, operator_books, statements
from app.billing.debts import Debt
from app.billing.drafts import Item
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Invoice
from app.core.exact import from_cents, to_cents
from app.core.i18n import ENGLISH, N_, Text, speaking
from app.core.market_time import DAY, day_of, month_start
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import calls, deposits, guarantees, holdings, limits
from app.exchange.collateral.models import Decision
from app.exchange.defaults import cases, charges, exposure, lateness, penalty
from app.exchange.defaults.models import Arrear, Default, Event, Measure
from app.exchange.membership import members
from app.exchange.notifying import Names, money
from app.exchange.payouts import claims
from app.exchange.permissions import FUND, SETTLE
from app.exchange.rules import DEFAULTS
from app.exchange.settlement import nettings
from app.exchange.settlement.models import Netting
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.jobs import Job, daily
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO


def begin(tx: Transaction, company_id: UUID, event: Event, reason: str, cents: int = 0) -> Default:
    """Open a default and tell both sides. The caller holds the member's lock."""
    default = tx.add(Default(company_id=company_id, event=event, opened_at=tx.now, cents=cents))
    cases.note(tx, default, Measure.DECLARED, reason, cents or None)
    why = Text("%(ground)s: %(reason)s", ground=Names([event]), reason=reason)
    effect = Text("A penalty is owed for each calendar day until this is remedied.")
    notifying.tell(
        tx,
        company_id,
        default.path,
        EventKind.DEFAULT_DECLARED.of(default.id),
        Text("You are in default"),
        why,
        effect,
        mail_to=FUND,
    )
    name = members.company(tx, members.find(tx, company_id)).name
    notifying.tell_desk(
        tx,
        default.path,
        EventKind.DEFAULT_DECLARED.of(default.id),
        Text("%(company)s is in default", company=name),
        why,
    )
    return default


def _call_for_top_up(tx: Transaction, default: Default, level: int) -> None:
    company_id = default.company_id
    lodged = limits.limit_of(tx, company_id).collateral_cents
    if (cents := level - max(lodged, calls.called_level(tx, company_id))) > 0:
        due_at = tx.now + timedelta(hours=DEFAULTS.in_force(tx).top_up_hours)
        wanted = calls.NewCall.model_construct(
            amount=from_cents(cents),
            due_at=due_at,
            reason=stored("Collateral was used for a late payment."),
        )
        cases.note(tx, default, Measure.TOP_UP, "", cents, calls.call(tx, company_id, wanted).id)


def _call_guarantees(tx: Transaction, default: Default, cents: int) -> None:
    """Call guarantees, earliest expiry first. What their banks pay goes to the deposit."""
    held = [
        each
        for each in reversed(holdings.guarantees(tx, default.company_id))
        if each.status is Decision.ACCEPTED and each.expires_on >= tx.today
    ]
    cents -= sum(each.announced_cents for each in held)
    for each in held:
        if (more := min(cents, each.left_cents - each.announced_cents)) > 0:
            amount = from_cents(each.announced_cents + more)
            demand = guarantees.Demand(amount=amount, reason=stored("A daily payment is late."))
            guarantees.announce_demand(tx, each.id, demand)
            cases.note(tx, default, Measure.GUARANTEE, each.reference, more)
            cents -= more


def _withdraw_calls(tx: Transaction, default: Default) -> None:
    """Lower the calls of guarantees to what is still overdue, since the member has paid first."""
    if not (called := cases.called_guarantees(tx, default)):
        return
    late = {debt.invoice.id for debt in _late_debts(tx, default)}
    overdue = sum(
        debt.cents
        for debt in deposits.open_debts(tx, default.company_id)
        if debt.invoice.id in late or debt.invoice.due_on < tx.today
    )
    excess, why = sum(each.announced_cents for each in called) - overdue, stored("Less is overdue.")
    for each in called:
        if (less := min(excess, each.announced_cents)) <= 0:
            continue
        if less == each.announced_cents:
            guarantees.withdraw_demand(tx, each.id, why)
        else:
            amount = from_cents(each.announced_cents - less)
            guarantees.announce_demand(tx, each.id, guarantees.Demand(amount=amount, reason=why))
        cases.note(tx, default, Measure.WITHDRAWN, each.reference, less)
        excess -= less


def _late_debts(tx: Transaction, default: Default) -> list[Debt]:
    return [debt for debt in cases.unpaid(tx, default) if debt.invoice.kind.is_net]


def _draw(tx: Transaction, default: Default) -> None:
    before = limits.limit_of(tx, default.company_id)
    cash = before.cash_cents
    for debt in _late_debts(tx, default):
        if (cents := min(cash, debt.cents)) > 0:
            deposits.draw(tx, debt.invoice, cents)
            cases.note(tx, default, Measure.DRAWING, debt.invoice.number, cents)
            cash -= cents
    if cash < before.cash_cents:
        _call_for_top_up(tx, default, before.collateral_cents)


def _refill(tx: Transaction, default: Default) -> None:
    """Put what was drawn back on the deposit, as far as the member has paid the debt itself."""
    recoveries = exposure.recoveries(tx, default)
    drawn = exposure.taken_cents(e for e in recoveries if not e.key.startswith(exposure.SET_OFF))
    for document in (tx.get(Invoice, key) for key in drawn):
        if (cents := min(drawn[document.id], -debts.of(tx, document).cents)) > 0:
            legs = [debts.leg(document, cents), Leg(Account.DEPOSITS, -cents, default.company_id)]
            text = stored("Given back, since %(number)s is paid", number=document.number)
            key = f"{exposure.RETURNED}{uuid4()}"
            ledger.post_new(tx, MEMO, [JournalEntry(key, tx.today, Currency.MKD, text, legs)])
            debts.announce(tx, [document])
            calls.review(tx, default.company_id)
            cases.note(tx, default, Measure.REFILL, document.number, cents)


def _charge_costs(tx: Transaction, default: Default) -> None:
    """Invoice the costs of each late payment, even if it came before anything could be drawn."""
    facts = exposure.of(tx, default)
    late = (each.since for each in facts.arrears if facts.missed(each))
    due = sum(to_cents(DEFAULTS.in_force(tx, day).drawing_costs) for day in late)
    if (cents := due - charges.billed_cents(tx, default, Measure.COSTS)) > 0:
        title = stored("Costs of recovering a late payment")
        items = [Item(text=title, amount=from_cents(cents))]
        charges.invoice(tx, default, Measure.COSTS, title, items)


def _set_off(tx: Transaction, default: Default) -> None:
    """Set claims off as far as their money has come in, so that other creditors lose nothing."""
    if not (late := _late_debts(tx, default)):
        return
    own = (each for each in claims.owed(tx) if each.document.company_id == default.company_id)
    left = {debt.invoice.id: debt.cents for debt in late}
    for claim in own:
        covered = claim.covered_cents
        for debt in late:
            if cents := min(covered, left[debt.invoice.id]):
                _book_set_off(tx, default, claim.document, debt.invoice, cents)
                covered, left[debt.invoice.id] = covered - cents, left[debt.invoice.id] - cents


def _book_set_off(
    tx: Transaction, default: Default, claim: Invoice, debt: Invoice, cents: int
) -> None:
    text = stored("%(claim)s set off against %(debt)s", claim=claim.number, debt=debt.number)
    legs = [debts.leg(claim, cents), debts.leg(debt, -cents)]
    ledger.post_new(
        tx, MEMO, [JournalEntry(f"{exposure.SET_OFF}{uuid4()}", tx.today, Currency.MKD, text, legs)]
    )
    debts.announce(tx, [claim, debt])
    cases.note(tx, default, Measure.SET_OFF, text, cents)
    subject = Text(
        "%(amount)s MKD of your claim %(claim)s are set off against %(debt)s",
        amount=money(cents),
        claim=claim.number,
        debt=debt.number,
    )
    notifying.tell(
        tx,
        default.company_id,
        default.path,
        EventKind.DEFAULT_SET_OFF.of(default.id),
        subject,
        mail_to=FUND,
    )


def _enter(tx: Transaction, default: Default, netting: Netting) -> None:
    """Enter an arrear. If an ended default had it too, the days up to that end are paid for."""
    ended = select(func.max(Default.closed_at)).join(Arrear)
    ended = ended.where(Arrear.document_id == netting.document_id, ~col(Default.annulled))
    since = day_of(nettings.deadline(tx, netting))
    if ended_at := tx.first(ended):
        since = day_of(ended_at) + DAY
    cents = max(netting.open_cents, debts.history(tx, netting.document_id).open_after(since))
    tx.add(Arrear(default_id=default.id, document_id=netting.document_id, since=since, cents=cents))


def recover(tx: Transaction, default: Default, proven: Sequence[Netting]) -> None:
    """Take every step that is possible now. The caller holds the member's lock and the books'."""
    for netting in proven:
        _enter(tx, default, netting)
    with speaking(ENGLISH):
        _refill(tx, default)
        _withdraw_calls(tx, default)
        if not lateness.is_up_to_date(tx, default):
            return
        _draw(tx, default)
        _charge_costs(tx, default)
        _set_off(tx, default)
        _withdraw_calls(tx, default)
        rest = sum(debt.cents for debt in _late_debts(tx, default))
        _call_guarantees(tx, default, rest)
        over = not rest and default.is_remedied
        penalty.charge(tx, default, tx.today if over else month_start(tx.today) - DAY)


def _pursue(tx: Transaction, key: str) -> None:
    company_id = members.for_change(tx, SETTLE, UUID(key)).company_id
    operator_books.lock(tx, MEMO)
    default = cases.open_of(tx, company_id)
    # The desk reopens what was annulled by declaring a new default, which has no arrear at first.
    declared = default is not None and cases.is_only_declared(tx, default)
    late = lateness.proven(tx, lateness.suspects(tx, company_id, also_annulled=declared))
    if late and not default:
        numbers = ", ".join(tx.get(Invoice, each.document_id).number for each in late)
        default = begin(tx, company_id, Event.PAYMENT, numbers)
    if default:
        recover(tx, default, late)


PURSUE = Job("clearing.recover", N_("Recover a late payment"), SETTLE, _pursue)


def _look_at_all(tx: Transaction, _day: date | None = None) -> None:
    late = {netting.company_id for netting in lateness.suspects(tx)}
    for company_id in sorted(late | {default.company_id for default in cases.all_open(tx)}):
        PURSUE.schedule(tx, company_id, tx.now)


NIGHTLY = daily("clearing.review-defaults", N_("Look for late payments"), SETTLE, _look_at_all)


@statements.booked.connect
def _bank_has_spoken(tx: Transaction, books: Organisation, **_more: Any) -> None:
    """Schedule a job for each member, since none can be locked while the books are."""
    if books is MEMO:
        _look_at_all(tx)


@calls.reviewed.connect
def _collateral_changed(tx: Transaction, company_id: UUID) -> None:
    if cases.open_of(tx, company_id):
        PURSUE.schedule(tx, company_id, tx.now)
