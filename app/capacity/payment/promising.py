"""A result becomes promises: one for each winner, period and calendar month (RS 8.2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

from sqlmodel import col, func, select

from app.billing import operator_books
from app.capacity.auctions import finding
from app.capacity.models import Auction, Award, BidRow, BidSet, Period, PeriodResult, RegionalAward
from app.capacity.payment import annexes, arrears, changing, invoicing
from app.capacity.payment.changing import Change
from app.capacity.payment.models import Instalment, Promise, Scheme, State
from app.capacity.payment.terms import MEPSO_STAFF, PAYMENT_TERMS, planned_dates, scheme_of
from app.core.i18n import ENGLISH, N_, speaking
from app.core.market_time import at, day_of, month_start
from app.runtime.access import SYSTEM, Organisation
from app.runtime.jobs import Job
from app.runtime.models import ScheduledJob
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class _Win:
    company_id: UUID
    period: int
    mw: int
    cai: str | None = None


def _wins(tx: Transaction, auction: Auction) -> list[_Win]:
    if scheme_of(auction) is Scheme.ELSEWHERE:
        awards = tx.all(select(RegionalAward).filter_by(auction_id=auction.id))
        return [_Win(a.company_id, a.period, a.mw, a.cai) for a in awards if a.company_id]
    query = (
        select(BidSet.company_id, BidRow.period, func.sum(Award.mw))
        .select_from(Award)
        .join(BidRow)
        .join(BidSet, col(BidSet.id) == BidRow.set_id)
        .where(BidSet.auction_id == auction.id, Award.mw > 0)
        .group_by(col(BidSet.company_id), col(BidRow.period))
        .order_by(col(BidSet.company_id), col(BidRow.period))
    )
    return [_Win(*row) for row in tx.rows(query)]


def _months(period: Period) -> Iterator[tuple[date, datetime, datetime]]:
    month = month_start(period.first_day)
    while at(month) < period.ends_at:
        following = month_start(month, 1)
        yield month, max(period.starts_at, at(month)), min(period.ends_at, at(following))
        month = following


class Instalments:
    """Finds or makes the instalment that a promise joins."""

    def __init__(self, tx: Transaction, auction: Auction) -> None:
        self._tx, self._auction, self._scheme = tx, auction, scheme_of(auction)
        self._terms = PAYMENT_TERMS.in_force(tx, day_of(auction.closes_at))
        self._dates: dict[date, tuple[date, date]] = {}
        waiting = select(Instalment).filter_by(
            border=auction.border, scheme=self._scheme, ordered=False
        )
        self._known = {(i.company_id, i.month, i.invoice_on): i.id for i in tx.all(waiting)}

    def id_for(self, company_id: UUID, month: date) -> UUID:
        first = month not in self._dates
        if first:
            self._dates[month] = planned_dates(self._tx, self._auction, month, self._terms)
        invoice_on, due_on = self._dates[month]
        key = company_id, month, invoice_on
        if key not in self._known:
            instalment = Instalment(
                company_id=company_id,
                border=self._auction.border,
                scheme=self._scheme,
                month=month,
                terms=self._terms.model_dump(mode="json"),
                invoice_on=invoice_on,
                due_on=due_on,
            )
            self._tx.session.add(instalment)
            self._known[key] = instalment.id
            if first:  # otherwise the month's day is planned already
                invoicing.plan(self._tx, instalment)
        return self._known[key]


def _make(tx: Transaction, auction: Auction, wins: Sequence[_Win]) -> None:
    scheme, instalments = scheme_of(auction), Instalments(tx, auction)
    periods = {period.number: period for period in finding.periods_of(tx, auction)}
    results = select(PeriodResult.number, PeriodResult.price_cents)
    prices = dict(tx.rows(results.where(PeriodResult.auction_id == auction.id)))
    # By their random ids, so that a CAI tells nothing of a winner's rank or name.
    places = {each: n for n, each in enumerate(sorted({win.company_id for win in wins}), 1)}
    several_months = month_start(auction.first_day) != month_start(auction.last_day)
    rows = []
    for win in wins:
        invoiced = prices[win.period] > 0 and scheme is not Scheme.ELSEWHERE
        for month, starts_at, ends_at in _months(periods[win.period]):
            stem = f"{auction.id}-{month:%m}" if several_months else auction.id
            rows.append(
                {
                    "auction_id": auction.id,
                    "period": win.period,
                    "company_id": win.company_id,
                    "direction": auction.direction,
                    "scheme": scheme,
                    "month": month,
                    "starts_at": starts_at,
                    "ends_at": ends_at,
                    "mw": win.mw,
                    "price_cents": prices[win.period],
                    "cai": win.cai or f"{stem}-{places[win.company_id]:03}",
                    "instalment_id": instalments.id_for(win.company_id, month)
                    if invoiced
                    else None,
                    "state": State.PROMISED,
                }
            )
    tx.session.flush()
    tx.insert(Promise, rows)


def _promise(tx: Transaction, auction_id: str) -> None:
    operator_books.lock(tx, Organisation.MEPSO)
    auction, own = tx.get(Auction, auction_id), select(Promise).filter_by(auction_id=auction_id)
    if auction.cancelled_at or tx.first(own) or not (wins := _wins(tx, auction)):
        return
    _make(tx, auction, wins)
    scheme = scheme_of(auction)
    if scheme in (Scheme.HOURLY, Scheme.ELSEWHERE):
        changing.move(tx, (Change(each, State.ALLOCATED) for each in tx.all(own)))
    elif scheme in invoicing.BULGARIAN:
        annexes.draw_up(tx, auction, {win.company_id for win in wins})
    else:
        for company_id in {each.company_id for each in tx.all(own.filter_by(instalment_id=None))}:
            arrears.review(tx, company_id)


PROMISE = Job("capacity.promise", N_("Make a result's promises"), MEPSO_STAFF, _promise)


def plan_promises(tx: Transaction, auction: Auction) -> None:
    """Have a result's promises made by the very next job, so that clearing waits for no books."""
    PROMISE.schedule(tx, auction.id, min(auction.closes_at, tx.now))


def catch_up(tx: Transaction, direction: str) -> None:
    """Make the promises of a direction's results whose job has not had its first turn yet."""
    waiting = select(Auction.id).join(ScheduledJob, col(ScheduledJob.key) == Auction.id)
    first_turn = waiting.filter_by(kind=PROMISE.kind, attempts=0)
    for auction_id in tx.all(first_turn.where(Auction.direction == direction)):
        with tx.acting_as(SYSTEM), speaking(ENGLISH):
            _promise(tx, auction_id)


def take_back_import(tx: Transaction, auction: Auction) -> None:
    operator_books.lock(tx, Organisation.MEPSO)
    own = tx.all(select(Promise).filter_by(auction_id=auction.id))
    changing.move(tx, (Change(each, State.TAKEN_AWAY, "XB 2/borders") for each in own))
