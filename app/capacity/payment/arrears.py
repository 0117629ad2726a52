"""Bringing a company's promises into line with its payments and annexes.

`review` compares what should be with what is, so it can run at any time and any number of times.
It runs when money moves, when an annex arrives and when a deadline passes.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

from sqlmodel import col, select

from app.billing import debts, invoices, operator_books
from app.billing.models import Invoice
from app.capacity.hooks import Span
from app.capacity.models import Auction, Horizon, Venue
from app.capacity.offers import calculation
from app.capacity.payment import cases, changing, instalment_notices, invoicing, promises, verdicts
from app.capacity.payment.changing import Change
from app.capacity.payment.models import (
    Annex,
    Instalment,
    Promise,
    Scheme,
    Stage,
    State,
    Termination,
)
from app.capacity.payment.terms import MEPSO_STAFF, day_before_offer, terms_of
from app.capacity.payment.verdicts import Record
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of, show_month
from app.core.stored_texts import stored
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.holidays import working_days
from app.runtime.jobs import Job
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

Ruling = tuple[State, str | None]  # with the rule for a loss

UNSETTLED = (Stage.INVOICED, Stage.OVERDUE, Stage.CURABLE)
IN_ADVANCE = (Scheme.RS_YEARLY, Scheme.RS_MONTHLY, Scheme.BG_MONTHLY)

_FORFEITED_BY = {
    Scheme.RS_YEARLY: "RS 8.2/termination",
    Scheme.RS_MONTHLY: "RS 8.3/loss",
    Scheme.BG_MONTHLY: "BG 16/invoice",
}


@dataclass(frozen=True)
class _Facts:
    now: datetime
    record: Record
    stages: dict[UUID | None, Stage]
    annexes: dict[str, Annex]
    terminations: Sequence[Termination]

    def _contract_ended(self, promise: Promise) -> str | None:
        if promise.scheme is Scheme.RS_YEARLY and any(
            each.scheme is Scheme.RS_YEARLY
            and self.stages[each.id] is Stage.DEFAULTED
            and each.border in promise.direction.split("-")
            and each.month.year == promise.month.year
            and each.month <= promise.month
            for each in self.record.instalments
        ):
            return "RS 8.2/termination"
        serbian = promise.scheme in (Scheme.RS_YEARLY, Scheme.RS_MONTHLY)
        if serbian and any(
            each.year == promise.month.year and not self._paid_by(promise, day_of(each.ended_at))
            for each in self.terminations
        ):
            return "RS 8.1/termination"
        return None

    def _paid_by(self, promise: Promise, day: date) -> bool:
        own = (each for each in self.record.instalments if each.id == promise.instalment_id)
        if (instalment := next(own, None)) is None:
            return promise.month <= day  # it cost nothing: a month that has begun stays
        history = self.record.history(instalment)
        return history is not None and history.paid_by(day)

    def ruling(self, promise: Promise) -> Ruling:
        annex = self.annexes.get(promise.auction_id)
        stage = Stage.PLANNED if promise.passed_over else self.stages[promise.instalment_id]
        if annex and annex.missed(self.now):
            return State.TAKEN_AWAY, annex.rule
        if rule := self._contract_ended(promise):
            return State.TAKEN_AWAY, rule
        if promise.scheme is Scheme.BG_WEEKLY:
            held_up = self.record.overdue(self.record.everything)
            paid = promise.state is State.ALLOCATED or not held_up
        elif stage is Stage.DEFAULTED:
            return State.TAKEN_AWAY, _FORFEITED_BY[promise.scheme]
        elif stage is Stage.CURABLE:
            return State.LOST, "RS 8.2/loss"
        else:
            paid = stage in (Stage.PAID, Stage.CURED)
        signed = annex is None or annex.returned_at is not None
        return State.ALLOCATED if paid and signed else State.PROMISED, None


def _note_missed_auctions(tx: Transaction, instalment: Instalment, invoice: Invoice) -> None:
    """A company was held to be late and was not: the auctions meanwhile cannot be held again."""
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
        if history is None or (stage := record.stage(instalment)) is before:
            continue
        instalment.stage = stage
        if stage in (Stage.CURABLE, Stage.DEFAULTED):
            instalment.late_since = instalment.late_since or tx.now
        elif instalment.late_since and (stage is Stage.PAID or before is Stage.DEFAULTED):
            _note_missed_auctions(tx, instalment, history.invoice)
        if Stage.INVOICED not in (before, stage) or stage is not Stage.PAID:
            path, company_id = history.invoice.path, instalment.company_id
            archive.record(tx, Organisation.MEPSO, f"instalment.{stage}", path, company_id)
        instalment_notices.tell_stage(tx, instalment, history.invoice, before)


def _free_from(tx: Transaction, promise: Promise) -> datetime:
    """From when capacity that was taken away can be given back without selling a megawatt twice."""
    start, end = promise.starts_at, promise.ends_at
    if start <= tx.now and (start := at(tx.today + DAY)) >= end:
        return end
    found = calculation.stretches(tx, promise.direction, Horizon.MONTHLY, start, end)
    if all(stretch.workings for stretch in found):
        taken = [day_of(each.end - HOUR) for each in found if each.offer_mw < promise.mw]
    else:  # the office has typed the offers, and any later one may hold it
        later = (
            select(col(Auction.last_day))
            .where(Auction.direction == promise.direction, col(Auction.cancelled_at).is_(None))
            .where(col(Auction.announced_at) >= promise.taken_away_at)
            .where(Auction.first_day < day_of(end), Auction.last_day >= day_of(start))
        )
        taken = list(tx.all(later))
    return at(max(taken) + DAY) if taken else start


def _restore(tx: Transaction, promise: Promise, ruling: Ruling) -> bool:
    since = _free_from(tx, promise)
    whole = since == promise.starts_at
    # Nobody is asked to pay for a whole month in order to get a part of it.
    restored = whole or (since < promise.ends_at and ruling[0] is State.ALLOCATED)
    if not whole:
        taken = {
            "mw": promise.mw,
            "auction": promise.auction_id,
            "month": show_month(promise.month),
            "text": promise.rule,
        }
        if restored:
            text = stored(
                "%(mw)s MW of %(auction)s for %(month)s were taken away under %(text)s, and the "
                "ground for that has fallen away. They cannot be given back for the days before "
                "%(day)s, as delivery has begun or they are on offer again. Decide on a credit "
                "note or damages.",
                day=day_of(since),
                **taken,
            )
        else:
            text = stored(
                "%(mw)s MW of %(auction)s for %(month)s were taken away under %(text)s, and the "
                "ground for that has fallen away. They cannot be given back, as delivery has "
                "begun or they are on offer again. Decide on a credit note or damages.",
                **taken,
            )
        key = f"restore-part/{promise.id}/{since}" if restored else f"restore/{promise.id}"
        cases.open_once(tx, key, promise.company_id, text)
    if restored:
        changing.move(
            tx, [Change(promise, *ruling)], since
        )  # at once: the next one must see it taken
        invoicing.invoice_after_all(tx, promise)
    return restored


def note_invoiced_loss(tx: Transaction, promise: Promise) -> None:
    text = stored(
        "The capacity %(cai)s was invoiced, and is taken away under %(text)s. "
        "The invoice stands unless you correct it with a credit note.",
        cai=promise.cai,
        text=promise.rule,
    )
    cases.open_once(tx, f"invoiced/{promise.cai}", promise.company_id, text)


def _note_invoiced_losses(tx: Transaction, facts: _Facts, moved: Iterable[Promise]) -> None:
    """Capacity was invoiced, and is taken away for another cause than that invoice."""
    for promise in moved:
        stage = facts.stages.get(promise.instalment_id, Stage.PLANNED)
        invoiced = promise.instalment_id and stage not in (Stage.PLANNED, Stage.VOID)
        if promise.state is State.TAKEN_AWAY and invoiced and stage is not Stage.DEFAULTED:
            note_invoiced_loss(tx, promise)


def _load(tx: Transaction, company_id: UUID) -> tuple[_Facts, Sequence[Promise]]:
    record = verdicts.record_of(tx, company_id)
    _update_stages(tx, record)
    stages: dict[UUID | None, Stage] = {each.id: each.stage for each in record.instalments}
    own = select(Promise).where(
        Promise.company_id == company_id,
        col(Promise.scheme).in_([*IN_ADVANCE, Scheme.BG_WEEKLY]),
        (col(Promise.ends_at) > tx.now) | (col(Promise.state) != State.ALLOCATED),
    )
    live = tx.all(own.order_by(col(Promise.id)))
    bulgarian = {p.auction_id for p in live if p.scheme in (Scheme.BG_MONTHLY, Scheme.BG_WEEKLY)}
    signed = select(Annex).where(
        Annex.company_id == company_id, col(Annex.auction_id).in_(bulgarian)
    )
    annexes = {annex.auction_id: annex for annex in (tx.all(signed) if bulgarian else ())}
    ended = tx.all(select(Termination).filter_by(company_id=company_id, lifted_at=None))
    return _Facts(tx.now, record, stages | {None: Stage.PAID}, annexes, ended), live


def review(tx: Transaction, company_id: UUID, *, restoring: bool = False) -> None:
    """With `restoring`, the caller holds the calendar's lock, which giving capacity out needs."""
    operator_books.lock(tx, Organisation.MEPSO)
    facts, live = _load(tx, company_id)
    moves, restored = [], []
    for promise in live:
        ruling = facts.ruling(promise)
        if ruling[0] is promise.state:
            continue
        if promise.state is not State.TAKEN_AWAY:
            moves.append(Change(promise, *ruling))
        elif cases.is_known(tx, f"restore/{promise.id}"):
            continue
        elif not restoring:
            RESTORE.schedule(tx, company_id, tx.now)
        elif _restore(tx, promise, ruling):
            restored.append(promise)
    changing.move(tx, moves)
    moved = [*restored, *(promise for promise, _state, _rule in moves)]
    if moved:
        states = {promise.cai: promise.state for promise in moved}
        archive.record(tx, Organisation.MEPSO, "promises.moved", company_id, company_id, to=states)
        _note_invoiced_losses(tx, facts, moved)
        told = [p for p in moved if p.state is not State.PROMISED or p.allocated_at]
        instalment_notices.tell_moves(tx, company_id, told)


def _review_restoring(tx: Transaction, company_id: str) -> None:
    tx.lock(Lock.CALENDAR, "capacity")
    review(tx, UUID(company_id), restoring=True)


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


@invoices.issued.connect
def _start_the_clock(tx: Transaction, invoice: Invoice) -> None:
    """Set the deadlines from the invoice as it is issued, which can be later than planned."""
    own = select(Instalment).filter_by(invoice_key=invoice.key)
    if invoice.books is not Organisation.MEPSO or not (instalment := tx.first(own)):
        return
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
    billed = select(Promise).filter_by(instalment_id=instalment.id, passed_over=False)
    for promise in tx.all(billed.filter_by(state=State.TAKEN_AWAY)):  # while it was held back
        note_invoiced_loss(tx, promise)
    if not invoice.total_cents:  # a fee that rounds to nothing
        review(tx, instalment.company_id)


@debts.changed.connect
def _money_moved(tx: Transaction, invoices: Collection[Invoice]) -> None:
    for company_id in sorted({i.company_id for i in invoices if i.books is Organisation.MEPSO}):
        review(tx, company_id)


def taken_away_spans(tx: Transaction, direction: str, start: datetime, end: datetime) -> list[Span]:
    found = promises.overlapping(tx, direction, start, end, taken_away=True)
    # A regional office's are taken away only with their import, which then counts as not sold.
    return [Span(p.starts_at, p.ends_at, p.mw) for p in found if p.scheme is not Scheme.ELSEWHERE]
