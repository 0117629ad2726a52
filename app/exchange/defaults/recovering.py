"""What follows a late payment by itself (CLR 18): collateral, a top-up call, set-off, the penalty.

The portal knows the bank only by its statements. So a member is found to be in default once a
statement from after the deadline shows no payment, and no line waits that could be the member's.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any
from uuid import UUID, uuid4

from sqlmodel import select

from app.billing import debts, ledger, operator_books, statements
from app.billing.debts import Debt
from app.billing.drafts import Item
from app.billing.ledger import JournalEntry
from app.billing.models import Currency, Invoice, Payment, Statement
from app.core.exact import from_cents
from app.core.i18n import ENGLISH, N_, Text, speaking
from app.core.market_time import DAY, day_of, month_start
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import calls, deposits, guarantees, holdings, limits
from app.exchange.collateral.models import Decision
from app.exchange.defaults import cases, penalty
from app.exchange.defaults.models import Arrear, Default, Event, Measure
from app.exchange.membership import members
from app.exchange.notifying import Names, money
from app.exchange.payouts import claims
from app.exchange.permissions import FUND, SETTLE
from app.exchange.rules import DEFAULTS
from app.exchange.settlement import nettings
from app.exchange.settlement.models import Netting
from app.runtime.access import Organisation
from app.runtime.jobs import Job, daily
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO


def is_proven(tx: Transaction, netting: Netting) -> bool:
    """Whether the books show all that the bank had by the deadline."""
    deadline, ours = nettings.deadline(tx, netting), {"books": MEMO, "currency": Currency.MKD}
    covering = select(Statement.id).filter_by(**ours, bank_account=statements.USUAL_ACCOUNT)
    covering = covering.where(
        Statement.imported_at >= deadline, Statement.last_day >= day_of(deadline)
    )
    doubtful = select(Payment.id).filter_by(**ours, waiting=True)
    doubtful = doubtful.where(Payment.cents > 0, Payment.day >= netting.day)
    return tx.first(covering) is not None and tx.first(doubtful) is None


def begin(tx: Transaction, company_id: UUID, event: Event, reason: str, cents: int = 0) -> Default:
    """The caller holds the member's lock."""
    default = tx.add(Default(company_id=company_id, event=event, opened_at=tx.now, cents=cents))
    cases.note(tx, default, Measure.DECLARED, reason, cents or None)
    why = Text("%(ground)s: %(reason)s", ground=Names([event]), reason=reason)
    effect = Text("A penalty is owed for each calendar day until this is remedied.")
    notifying.tell(
        tx, company_id, default.path, Text("You are in default"), why, effect, mail_to=FUND
    )
    name = members.company(tx, members.find(tx, company_id)).name
    notifying.tell_desk(tx, default.path, Text("%(company)s is in default", company=name), why)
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
    """Those that expire first. What their banks pay goes to the deposit, to be drawn."""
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
        if all(step.measure is not Measure.COSTS for step in cases.steps(tx, default)):
            title = stored("Costs of drawing on collateral")
            items = [Item(text=title, amount=DEFAULTS.in_force(tx).drawing_costs)]
            penalty.invoice(tx, default, Measure.COSTS, "costs", title, items)


def _set_off(tx: Transaction, default: Default) -> None:
    """Only with what has come in for a claim, so that its fellow creditors lose nothing by it."""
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
        tx, MEMO, [JournalEntry(f"set-off/{uuid4()}", tx.today, Currency.MKD, text, legs)]
    )
    debts.announce(tx, [claim, debt])
    cases.note(tx, default, Measure.SET_OFF, text, cents)
    subject = Text(
        "%(amount)s MKD of your claim %(claim)s are set off against %(debt)s",
        amount=money(cents),
        claim=claim.number,
        debt=debt.number,
    )
    notifying.tell(tx, default.company_id, default.path, subject, mail_to=FUND)


def recover(tx: Transaction, default: Default, late: Sequence[Netting]) -> None:
    """Take every step that is possible now. The caller holds the member's lock and the books'."""
    known = {each.document_id for each in cases.arrears(tx, default)}
    for netting in late:
        if netting.document_id not in known:
            since = day_of(nettings.deadline(tx, netting))
            cents = max(
                netting.open_cents, debts.history(tx, netting.document_id).open_after(since)
            )
            tx.add(
                Arrear(
                    default_id=default.id, document_id=netting.document_id, since=since, cents=cents
                )
            )
    with speaking(ENGLISH):
        _draw(tx, default)
        _set_off(tx, default)
        rest = sum(debt.cents for debt in _late_debts(tx, default))
        _call_guarantees(tx, default, rest)
        over = not rest and default.is_remedied
        penalty.charge(tx, default, tx.today if over else month_start(tx.today) - DAY)


def _pursue(tx: Transaction, key: str) -> None:
    company_id = members.for_change(tx, SETTLE, UUID(key)).company_id
    operator_books.lock(tx, MEMO)
    late = [each for each in nettings.late(tx, company_id) if is_proven(tx, each)]
    default = cases.open_of(tx, company_id)
    if late and not default:
        numbers = ", ".join(tx.get(Invoice, each.document_id).number for each in late)
        default = begin(tx, company_id, Event.PAYMENT, numbers)
    if default:
        recover(tx, default, late)


PURSUE = Job("clearing.recover", N_("Recover a late payment"), SETTLE, _pursue)


def _look_at_all(tx: Transaction, _day: date | None = None) -> None:
    late = {netting.company_id for netting in nettings.late(tx)}
    for company_id in sorted(late | {default.company_id for default in cases.all_open(tx)}):
        PURSUE.schedule(tx, company_id, tx.now)


NIGHTLY = daily("clearing.review-defaults", N_("Look for late payments"), SETTLE, _look_at_all)


@statements.booked.connect
def _bank_has_spoken(tx: Transaction, books: Organisation, **_more: Any) -> None:
    """The books are locked, so each member's lock has to wait for a transaction of its own."""
    if books is MEMO:
        _look_at_all(tx)


@calls.reviewed.connect
def _collateral_changed(tx: Transaction, company_id: UUID) -> None:
    if cases.open_of(tx, company_id):
        PURSUE.schedule(tx, company_id, tx.now)
