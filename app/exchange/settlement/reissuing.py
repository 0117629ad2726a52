"""Reissuing a day's settlement: at its corrected rate (CLR 17), and without void trades.

It is possible until money has gone out for it, or a default has been found on it. After that a
cancelled trade comes back in the next run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from sqlmodel import and_, col, func, select

from app.billing import debts, operator_books, rates
from app.billing.models import RATE_DECIMALS, Invoice, MiddleRate
from app.core.exact import from_units, to_units
from app.core.i18n import ENGLISH, N_, Text, _, speaking
from app.core.market_time import day_of
from app.core.refusal import Conflict
from app.core.stored_texts import retold, stored
from app.exchange import notifying
from app.exchange.defaults.models import Arrear, Default
from app.exchange.membership.models import Member
from app.exchange.payouts.models import Progress, Transfer
from app.exchange.permissions import SETTLE
from app.exchange.rules import SETTLEMENT
from app.exchange.settlement import bills, issuing, nettings, reversing, runs
from app.exchange.settlement.bills import Scope
from app.exchange.settlement.models import IS_OPEN, EarlyReversal, Netting, Run, Unissued
from app.exchange.trades import recording
from app.exchange.trades.models import Cancellation, Trade
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive, previews
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

RULE = "CLR 17/objection"


@dataclass(frozen=True, slots=True)
class Change:
    netting: Netting
    company: Company
    before_cents: int
    after_cents: int
    paid_cents: int
    due_at: datetime


@dataclass(frozen=True, slots=True)
class Plan:
    scope: Scope
    rate_before: Decimal
    cancellation_ids: Sequence[int]  # those that are not in the run yet
    changes: Sequence[Change]
    obstacle: str | None

    @property
    def rate_after(self) -> Decimal:
        return from_units(self.scope.rate_units, RATE_DECIMALS)

    @property
    def cancellations(self) -> int:
        return len(self.cancellation_ids)

    @property
    def effect(self) -> object:
        """All that the desk confirms, as plain values."""
        amounts = [(c.netting.id, c.before_cents, c.after_cents, c.due_at) for c in self.changes]
        return self.scope.rate_units, self.cancellation_ids, amounts


# Joins a run with the trades that reverse its own and are not in it.
_REVERSES_RUN = and_(
    Trade.id > Run.last_trade_id,
    col(Trade.reverses_id).between(Run.after_trade_id + 1, Run.last_trade_id),
    bills.NOT_SETTLED_EARLY,
)


def _cancellations(tx: Transaction, run: Run) -> list[int]:
    query = select(col(Trade.cancellation_id)).where(Run.day == run.day, _REVERSES_RUN)
    return sorted(filter(None, tx.all(query.distinct())))


def _obstacle(tx: Transaction, run: Run) -> str | None:
    """The work list asks this, so it is one statement."""
    documents = select(Netting.document_id).filter_by(day=run.day)
    ordered = select(Transfer.id).where(
        col(Transfer.claim_id).in_(documents), Transfer.status != Progress.VOID
    )
    used = documents.where(Netting.total_cents < 0, Netting.open_cents > Netting.total_cents)
    standing = select(Arrear).join(Default).where(~col(Default.annulled))
    defaulted = standing.where(col(Arrear.document_id).in_(documents))
    settled = select(func.max(Run.last_trade_id)).correlate(None).scalar_subquery()
    corrected = select(Trade.id).where(Run.day == run.day, _REVERSES_RUN, Trade.id <= settled)
    facts = select(ordered.exists() | used.exists(), defaulted.exists(), corrected.exists())
    ((is_paid, is_defaulted, is_corrected),) = tx.rows(facts)
    if is_paid:
        return _(
            "A claim of this day is in a payment file, paid or set off. "
            "A file that is not approved yet can be rejected first."
        )
    if is_defaulted:
        return _("A default has been found on this day's settlement.")
    return _("A later settlement has corrected this one.") if is_corrected else None


def _day_rate_units(tx: Transaction, run: Run) -> int:
    return to_units(rates.required(tx, run.day), RATE_DECIMALS)


def _is_excused(tx: Transaction, netting: Netting) -> bool:
    """Whether the desk has annulled a default on it. Any other default is an obstacle."""
    return tx.first(select(Arrear).filter_by(document_id=netting.document_id)) is not None


def _due_time(tx: Transaction, netting: Netting, after: int) -> datetime:
    """The deadline stays, even if it has passed, unless the member must find more money."""
    before = netting.total_cents
    stays = 0 <= after <= before or max(after, before) < 0
    if stays and not _is_excused(tx, netting):
        return netting.due_at
    return issuing.settlement_time(tx, tx.today, after)


def _forgives_lateness(tx: Transaction, change: Change) -> bool:
    """Whether a debtor gets a new deadline although it may have missed the first."""
    netting = change.netting
    if not 0 < change.before_cents < change.after_cents or _is_excused(tx, netting):
        return False
    day = day_of(nettings.deadline(tx, netting))
    return day < tx.today and not debts.history(tx, netting.document_id).paid_by(day)


def _plan(tx: Transaction, run: Run, rate_units: int) -> Plan:
    late = _cancellations(tx, run)
    scope = Scope(run, rate_units, [*bills.scope_of(tx, run).cancellation_ids, *late])
    if obstacle := _obstacle(tx, run):
        return Plan(scope, run.rate, late, [], obstacle)
    changes = []
    for row in nettings.matching(tx, Netting.day == run.day):
        netting, company = row.netting, tx.get(Company, row.netting.company_id)
        own = bills.of_member(tx, scope, company)
        before, after = netting.total_cents, bills.total_cents(own)
        lines = sum(len(bill.lines) for bill in own.values())
        if (after, lines, rate_units) != (before, netting.trades, run.rate_units):
            paid, due_at = before - netting.open_cents, _due_time(tx, netting, after)
            changes.append(Change(netting, company, before, after, paid, due_at))
    if doubted := [each.company.name for each in changes if _forgives_lateness(tx, each)]:
        obstacle = _(
            "%(names)s would get a new deadline, but no payment by the first one is booked. "
            "Import the statement of that day first.",
            names=", ".join(doubted),
        )
    elif not changes and not late and rate_units == run.rate_units:
        obstacle = _(
            "Nothing would change. Correct the middle rate or the member's VAT number, "
            "or have the trade cancelled, first."
        )
    return Plan(scope, run.rate, late, changes, obstacle)


def plan_for(tx: Transaction, day: date) -> Plan:
    tx.actor.require(SETTLE)
    run = tx.get(Run, day)
    return _plan(tx, run, _day_rate_units(tx, run))


def _lock(tx: Transaction) -> None:
    tx.actor.require(SETTLE)
    recording.lock_members(tx, tx.all(select(Member.company_id)))
    operator_books.lock(tx, Organisation.MEMO)


def _replace(tx: Transaction, run: Run, change: Change, reason: str) -> None:
    issuing.require_issuable(tx, change.company)
    row = nettings.find(tx, change.netting.id)
    with speaking(ENGLISH):
        reversing.reverse(tx, row, reason)
        netting = issuing.issue(tx, run, change.company, row.netting, change.due_at)
        new = tx.get(Invoice, netting.document_id)
        reversing.date_back(tx, row.document, new, min(change.before_cents, change.after_cents))
        reversing.carry_over(tx, row.document, new)
    issuing.tell(
        tx,
        netting,
        EventKind.SETTLEMENT_REISSUED,
        Text("The settlement of %(day)s is reissued", day=run.day),
        Text("Reason: %(reason)s", reason=retold(reason)),
        Text(
            "%(number)s is reversed. What you have paid on it counts for the new amount.",
            number=row.document.number,
        ),
    )


def _carry_out(tx: Transaction, plan: Plan, reason: str) -> None:
    run = plan.scope.run
    run.rate_units = plan.scope.rate_units
    for key in plan.cancellation_ids:
        tx.add(EarlyReversal(cancellation_id=key, day=run.day))
    for change in plan.changes:
        _replace(tx, run, change, reason)
    if not tx.first(select(Unissued).filter_by(day=run.day)):
        runs.close(tx, str(run.day))
    facts: dict[str, object] = {
        "reason": reason,
        "rate": run.rate,
        "cancellations": plan.cancellation_ids,
    }
    archive.record(tx, Organisation.MEMO, "settlement.reissued", run.day, None, **facts)


def reissue(tx: Transaction, day: date, reason: str, preview: str | None = None) -> Plan:
    """Replace every netting of the day that would come out differently now."""
    _lock(tx)
    plan = plan_for(tx, day)
    if plan.obstacle:
        raise Conflict(plan.obstacle, rule=RULE)
    previews.require(preview, plan.effect)
    _carry_out(tx, plan, reason)
    return plan


def outdated(tx: Transaction) -> list[Run]:
    """The runs that can be reissued, and whose rate or trades have changed."""
    unsettled = col(Run.day).in_(select(col(Netting.day)).where(IS_OPEN))
    rate = select(MiddleRate.units).where(MiddleRate.day == Run.day)
    latest = rate.order_by(col(MiddleRate.id).desc()).limit(1).scalar_subquery()
    changed = (col(Run.rate_units) != latest) | select(Trade.id).where(_REVERSES_RUN).exists()
    found = tx.all(select(Run).where(unsettled, changed).order_by(col(Run.day)))
    return [run for run in found if not _obstacle(tx, run)]


def _without_void_trades(tx: Transaction, day: str) -> None:
    """Reissue if the desk has not. A changed rate is left for the desk to confirm."""
    _lock(tx)
    run = tx.get(Run, date.fromisoformat(day))
    plan = _plan(tx, run, run.rate_units)
    if plan.cancellation_ids and not plan.obstacle:
        _carry_out(tx, plan, stored("Trades of this settlement were cancelled."))


WITHOUT_VOID_TRADES = Job(
    "clearing.reissue",
    N_("Reissue a settlement without its cancelled trades"),
    SETTLE,
    _without_void_trades,
)


@recording.reversed_.connect
def _trades_are_void(tx: Transaction, cancellation: Cancellation) -> None:
    """Give the desk the time that it has for an objection, then reissue: nobody pays for void."""
    original = (
        tx.first(select(col(Trade.reverses_id)).filter_by(cancellation_id=cancellation.id)) or 0
    )
    run = tx.first(select(Run).where(Run.after_trade_id < original, Run.last_trade_id >= original))
    if run and not _obstacle(tx, run):
        minutes = SETTLEMENT.in_force(tx).answer_minutes
        WITHOUT_VOID_TRADES.schedule(tx, run.day, tx.now + timedelta(minutes=minutes))
        text = Text(
            "Trades of it are cancelled. Unless you do it sooner, it is reissued in "
            "%(minutes)s minutes.",
            minutes=minutes,
        )
        subject = Text("Reissue the settlement of %(day)s", day=run.day)
        notifying.tell_desk(
            tx, run.reissue_path, EventKind.OFFICE_SETTLEMENT_TO_REISSUE.of(run.day), subject, text
        )
