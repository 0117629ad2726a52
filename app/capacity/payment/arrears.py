"""Bringing a company's promises into line with its payments and annexes.

`review` compares what should be with what is, so it can run at any time and any number of times.
It runs when money moves, a statement is booked, an annex arrives or a deadline passes.
"""

from collections.abc import Collection, Iterable
from datetime import datetime
from uuid import UUID

from sqlmodel import col, select

from app.billing import debts, invoices, operator_books, statements
from app.billing.models import Invoice
from app.capacity.hooks import Span
from app.capacity.models import Auction, Venue
from app.capacity.payment import (
    cases,
    changing,
    instalment_notices,
    invoicing,
    promises,
    restoring,
    rulings,
    verdicts,
)
from app.capacity.payment.models import (
    IN_ADVANCE,
    LATE,
    UNSETTLED,
    Annex,
    Instalment,
    Promise,
    Scheme,
    Stage,
    State,
    Termination,
)
from app.capacity.payment.rulings import Facts
from app.capacity.payment.terms import MEPSO_STAFF, day_before_offer, terms_of
from app.capacity.payment.verdicts import Record
from app.capacity.rights import giving_back
from app.core.i18n import N_
from app.core.market_time import DAY, at
from app.core.stored_texts import stored
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.holidays import working_days
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction


def _note_missed_auctions(tx: Transaction, instalment: Instalment, invoice: Invoice) -> None:
    """Tell the office which auctions closed while a company that paid in time was kept out."""
    closed = tx.all(
        select(Auction.id)
        .where(Auction.border == instalment.border, Auction.venue != Venue.REGIONAL)
        .where(col(Auction.closes_at).between(instalment.late_since, tx.now))
        .where(col(Auction.cancelled_at).is_(None))
        .order_by(col(Auction.closes_at))
    )
    if closed:
        text = stored(
            "Invoice %(number)s was paid in time, which became known late. The company may "
            "have been kept out of these auctions meanwhile: %(text)s.",
            number=invoice.number,
            text=", ".join(closed[:20]) + (f" (+{len(closed) - 20})" if len(closed) > 20 else ""),
        )
        cases.open_once(tx, f"missed/{instalment.id}", instalment.company_id, text)


def _update_stages(tx: Transaction, record: Record) -> None:
    for instalment in record.instalments:
        history, before = record.history(instalment), instalment.stage
        if history is None:
            continue
        stage, last_day = record.stage(instalment), instalment.last_day
        if stage in LATE or (stage is Stage.OVERDUE and last_day and last_day < tx.today):
            instalment.late_since = instalment.late_since or tx.now
        if stage is before:
            continue
        instalment.stage = stage
        in_time = stage is Stage.PAID or (before is Stage.DEFAULTED and stage not in LATE)
        if instalment.late_since and in_time:
            _note_missed_auctions(tx, instalment, history.invoice)
        if Stage.INVOICED not in (before, stage) or stage is not Stage.PAID:
            path, company_id = history.invoice.path, instalment.company_id
            archive.record(tx, Organisation.MEPSO, f"instalment.{stage}", path, company_id)
        instalment_notices.tell_stage(tx, instalment, history.invoice, before)


def note_invoiced_loss(tx: Transaction, promise: Promise) -> None:
    text = stored(
        "The capacity %(cai)s was invoiced, and is taken away under %(text)s. "
        "The invoice stands unless you correct it with a credit note.",
        cai=promise.cai,
        text=promise.rule,
    )
    cases.open_once(tx, f"invoiced/{promise.cai}", promise.company_id, text)


def _note_invoiced_losses(tx: Transaction, facts: Facts, moved: Iterable[Promise]) -> None:
    """Tell the office of invoiced capacity that is taken away for another cause."""
    for promise in moved:
        stage = facts.stage_of(promise)
        invoiced = promise.instalment_id and stage not in (Stage.PLANNED, Stage.VOID)
        if promise.state is State.TAKEN_AWAY and invoiced and stage is not Stage.DEFAULTED:
            note_invoiced_loss(tx, promise)


def review(tx: Transaction, company_id: UUID, *, at_once: bool = False) -> None:
    """Apply every ruling that differs from a promise's state, and tell the company.

    Giving capacity back needs the calendar's lock, which comes before the books'. A caller that
    holds it passes `at_once`. For any other, the scheduler's next round does it.
    """
    operator_books.lock(tx, Organisation.MEPSO)
    record = verdicts.record_of(tx, company_id)
    _update_stages(tx, record)
    facts = rulings.facts_of(tx, company_id, record)
    changes, restored = [], []
    for change in facts.changes():
        if change.promise.state is not State.TAKEN_AWAY:
            changes.append(change)
        elif restoring.was_given_up(tx, change.promise):
            continue
        elif not at_once:
            RESTORE.schedule(tx, company_id, tx.now)
        elif restoring.restore(tx, change):
            restored.append(change.promise)
    changing.move(tx, changes)
    if moved := [*restored, *(change.promise for change in changes)]:
        states = {promise.cai: promise.state for promise in moved}
        archive.record(tx, Organisation.MEPSO, "promises.moved", company_id, company_id, to=states)
        _note_invoiced_losses(tx, facts, moved)
        told = [p for p in moved if p.state is not State.PROMISED or p.allocated_at]
        instalment_notices.tell_moves(tx, company_id, told)


def _review_restoring(tx: Transaction, company_id: str) -> None:
    giving_back.lock(tx)
    review(tx, UUID(company_id), at_once=True)


def _deadline_passed(tx: Transaction, _instant: str) -> None:
    operator_books.lock(tx, Organisation.MEPSO)
    unpaid = (
        select(Instalment.company_id)
        .join(Invoice)
        .where(col(Instalment.stage).in_(UNSETTLED), Invoice.due_on < tx.today)
    )
    unsigned = (
        select(Annex.company_id)
        .join(Promise, col(Promise.auction_id) == Annex.auction_id)
        .where(Promise.company_id == Annex.company_id, Promise.state == State.PROMISED)
        .where(Annex.due_at <= tx.now, col(Annex.returned_at).is_(None))
        .where(col(Annex.sent_at).is_not(None))
    )
    for company_id in sorted({*tx.all(unpaid), *tx.all(unsigned)}):
        review(tx, company_id)


RESTORE = Job("capacity.restore", N_("Give capacity back"), MEPSO_STAFF, _review_restoring)
DEADLINE = Job(
    "capacity.arrears", N_("A deadline for capacity passes"), MEPSO_STAFF, _deadline_passed
)


def watch(tx: Transaction, deadlines: Iterable[datetime]) -> None:
    for instant in set(deadlines):
        DEADLINE.schedule(tx, instant.isoformat(), instant)


def start_the_clock(tx: Transaction, instalment: Instalment, invoice: Invoice) -> None:
    """Set the deadlines from the invoice as it is issued, which can be later than planned."""
    grace = 0 if instalment.scheme in invoicing.BULGARIAN else terms_of(instalment).grace_days
    last_day = working_days(tx).add(invoice.due_on, grace)
    instalment.invoice_id, instalment.stage = invoice.id, Stage.INVOICED
    instalment.last_day = last_day
    if instalment.scheme is Scheme.RS_YEARLY:
        instalment.cure_by = max(
            last_day, day_before_offer(tx, instalment.border, instalment.month)
        )
    days = invoice.due_on, last_day, instalment.cure_by
    watch(tx, (at(day + DAY) for day in days if day))


@invoices.issued.connect
def _invoice_issued(tx: Transaction, invoice: Invoice) -> None:
    own = select(Instalment).filter_by(invoice_key=invoice.key)
    if invoice.books is not Organisation.MEPSO or not (instalment := tx.first(own)):
        return
    start_the_clock(tx, instalment, invoice)
    billed = select(Promise).filter_by(instalment_id=instalment.id, passed_over=False)
    if instalment.scheme in IN_ADVANCE:
        for promise in tx.all(billed.filter_by(state=State.TAKEN_AWAY)):  # while it was held back
            note_invoiced_loss(tx, promise)
    if not invoice.total_cents:  # a fee that rounds to nothing
        review(tx, instalment.company_id)


@debts.changed.connect
def _money_moved(tx: Transaction, invoices: Collection[Invoice]) -> None:
    for company_id in sorted({i.company_id for i in invoices if i.books is Organisation.MEPSO}):
        review(tx, company_id)


@statements.booked.connect
def _more_is_known(tx: Transaction, books: Organisation) -> None:
    """Review whoever a statement, or a line that has stopped waiting, can prove to be late."""
    if books is not Organisation.MEPSO:
        return
    late = col(Instalment.stage).in_(UNSETTLED) & (col(Instalment.last_day) < tx.today)
    unmatched = col(Instalment.stage).in_([Stage.PAID, Stage.CURED]) & (debts.open_cents() > 0)
    billed = select(Instalment.company_id).join(Invoice).where(late | unmatched)
    ended = select(Termination.company_id).where(
        col(Termination.lifted_at).is_(None), Termination.year >= tx.today.year
    )
    for company_id in sorted({*tx.all(billed), *tx.all(ended)}):
        review(tx, company_id)


def taken_away_spans(tx: Transaction, direction: str, start: datetime, end: datetime) -> list[Span]:
    found = promises.overlapping(tx, direction, start, end, taken_away=True)
    # A regional office's are taken away only with their import, which then counts as not sold.
    return [Span(p.starts_at, p.ends_at, p.mw) for p in found if p.scheme is not Scheme.ELSEWHERE]
