"""What arrears, missed annexes and ended contracts keep a company out of, and the way back."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Select, bindparam
from sqlmodel import col, select

from app.billing.debts import History
from app.capacity.auctions import calendars
from app.capacity.models import Auction, Horizon, Rulebook
from app.capacity.payment import verdicts
from app.capacity.payment.models import (
    Annex,
    Instalment,
    Promise,
    Scheme,
    Stage,
    State,
    Termination,
)
from app.capacity.payment.terms import terms_of
from app.capacity.payment.verdicts import Record, all_clear_on
from app.core.exact import from_cents, show_number
from app.core.i18n import _
from app.core.market_time import DAY, at, day_of, month_start, show_month
from app.core.refusal import Problem
from app.runtime import lookups
from app.runtime.holidays import working_days
from app.runtime.transaction import Transaction


def _owed(record: Record, histories: Sequence[History]) -> str:
    listed = ", ".join(
        f"{each.invoice.number} ({show_number(from_cents(each.cents))} {each.invoice.currency})"
        for each in histories
        if each.cents > 0 and each.invoice.due_on <= record.today
    )
    return " " + _("Due now: %(invoices)s.", invoices=listed) if listed else ""


def _paid_on(record: Record, instalment: Instalment) -> date | None:
    history = record.history(instalment)
    return history.paid_on if history else None


def _ended_by_arrears(record: Record) -> Iterator[Problem]:
    for instalment in record.barring(Stage.DEFAULTED, Scheme.RS_YEARLY):
        paid_on = _paid_on(record, instalment)
        since = paid_on and max(paid_on, instalment.cure_by or paid_on)
        if not all_clear_on(record.everything, since):
            message = _(
                "Your contract ended because the instalment for %(month)s was not paid. "
                "You can bid again once you have paid your debts for capacity on every border.",
                month=show_month(instalment.month),
            )
            yield Problem(message + _owed(record, record.everything), "RS 8.2/termination")


def _yearly(record: Record, auction: Auction) -> Iterator[Problem]:
    for instalment in record.barring(Stage.CURABLE, Scheme.RS_YEARLY):
        if instalment.border == auction.border and auction.horizon is not Horizon.YEARLY:
            message = _(
                "The instalment for %(month)s was not paid in time. Pay everything due by "
                "%(day)s to bid again and to keep your yearly capacity.",
                month=show_month(instalment.month),
                day=instalment.cure_by,
            )
            yield Problem(message + _owed(record, record.on_border(auction.border)), "RS 8.2/loss")


def _offer_day(tx: Transaction, auction: Auction) -> date:
    """The day on which the offer is published (1M), by the calendar or else as announced."""
    entry = calendars.entry_for(tx, auction.border, auction.horizon, auction.first_day)
    announced_on = day_of(auction.announced_at)
    if entry and announced_on <= entry.bid_day <= day_of(auction.closes_at):
        return entry.offer_published
    return announced_on


def _monthly(tx: Transaction, record: Record, auction: Auction) -> Iterator[Problem]:
    for instalment in record.barring(Stage.DEFAULTED, Scheme.RS_MONTHLY):
        if instalment.border != auction.border or auction.horizon is Horizon.YEARLY:
            continue
        if auction.horizon.is_hourly:
            days = terms_of(instalment).daily_return_days
            last_day = working_days(tx).add(day_of(auction.closes_at), -days)
            counted = record.for_monthly(auction.border)
        else:
            last_day, counted = _offer_day(tx, auction) - DAY, record.on_border(auction.border)
        clear_on = all_clear_on(counted, _paid_on(record, instalment))
        if clear_on is None or clear_on > last_day:
            cause = _(
                "The invoice for %(month)s was not paid in time.",
                month=show_month(instalment.month),
            )
            remedy = (
                _("To bid in this auction, pay everything due by %(day)s.", day=last_day)
                if record.today <= last_day
                else _(
                    "For this auction everything due had to be paid by %(day)s. "
                    "Once it is paid, later auctions are open to you.",
                    day=last_day,
                )
            )
            rule = "RS 8.3/return" if clear_on else "RS 8.3/loss"
            yield Problem(f"{cause} {remedy}{_owed(record, counted)}", rule)


def _weekly(record: Record, border: str) -> Iterator[Problem]:
    for instalment in record.barring(Stage.DEFAULTED, Scheme.BG_WEEKLY):
        if instalment.border == border:
            message = _(
                "The weekly capacity of %(month)s was not paid in time. "
                "Once everything is paid, you can ask the office to lift this bar.",
                month=show_month(instalment.month),
            )
            yield Problem(message + _owed(record, record.on_border(border)), "BG 22/invoice")


def _hourly(record: Record, border: str) -> Iterator[Problem]:
    for instalment in record.barring(Stage.DEFAULTED, Scheme.HOURLY):
        if instalment.border == border and not _paid_on(record, instalment):
            message = _(
                "Pay for the daily and intraday capacity of %(month)s to bid again.",
                month=show_month(instalment.month),
            )
            yield Problem(message + _owed(record, record.on_border(border)), "XB 3/horizons")


def _bulgarian_month(record: Record, auction: Auction) -> Iterator[Problem]:
    for instalment in record.barring(Stage.DEFAULTED, Scheme.BG_MONTHLY):
        same = (auction.border, auction.horizon) == (instalment.border, Horizon.MONTHLY)
        if same and month_start(auction.first_day, -1) == instalment.month:
            message = _(
                "The invoice for %(month)s was not paid by its due date, which costs this "
                "auction. The next month's is open to you.",
                month=show_month(instalment.month),
            )
            yield Problem(message, "BG 16/invoice")


def _annexes(tx: Transaction, company_id: UUID, auction: Auction) -> Iterator[Problem]:
    month, before = month_start(auction.first_day), month_start(auction.first_day, -1)
    recent = select(Annex).filter_by(company_id=company_id, border=auction.border)
    for annex in tx.all(recent.where(col(Annex.month).in_([before, month]))):
        if annex.scheme is Scheme.BG_WEEKLY:
            costs_it = annex.month == before or auction.horizon is Horizon.WEEKLY
        else:
            costs_it = annex.month == before and auction.horizon is Horizon.MONTHLY
        if costs_it and annex.missed(tx.now) and not annex.pardoned_at:
            message = _(
                "The signed annex for %(auction)s was not returned in time. "
                "The suspension ends with the auctions for %(month)s.",
                auction=annex.auction_id,
                month=show_month(month_start(annex.month, 1)),
            )
            yield Problem(message, annex.rule)


def _ended_by_office(tx: Transaction, company_id: UUID, year: int) -> Iterator[Problem]:
    query = select(Termination).filter_by(company_id=company_id, year=year)
    if ended := tx.first(query.filter_by(lifted_at=None)):
        message = _(
            "The office has ended your contract for %(year)s, and only it can take that back. "
            "Reason: %(reason)s",
            year=ended.year,
            reason=ended.reason,
        )
        yield Problem(message, "RS 8.1/termination")


def _doubts() -> Select[bool, bool]:
    ended = select(Termination.id).filter_by(
        company_id=bindparam("company_id"), year=bindparam("year"), lifted_at=None
    )
    overdue = select(Instalment.id).filter_by(company_id=bindparam("company_id"))
    overdue = overdue.where(
        col(Instalment.last_day) < bindparam("today"), Instalment.stage != Stage.PAID
    )
    return select(ended.exists(), overdue.exists())


_DOUBTS = _doubts()


class Doubts(NamedTuple):
    ended: bool
    overdue: bool


@lookups.shared
def doubts_about(tx: Transaction, company_id: UUID, year: int) -> Doubts:
    """Ask in one statement whether there is anything to look into. Every bid comes this way."""
    (found,) = tx.run(_DOUBTS, company_id=company_id, year=year, today=tx.today)
    return Doubts(*found)


def _for_arrears(tx: Transaction, record: Record, auction: Auction) -> Iterator[Problem]:
    yield from _ended_by_arrears(record)
    yield from _yearly(record, auction)
    yield from _monthly(tx, record, auction)
    yield from _bulgarian_month(record, auction)
    if auction.horizon.is_hourly:
        yield from _hourly(record, auction.border)
    elif auction.horizon is not Horizon.YEARLY:
        yield from _weekly(record, auction.border)


def _while_unproven(tx: Transaction, record: Record, auction: Auction) -> Iterator[Problem]:
    """Stop a likely debtor from buying more, without calling it one."""
    for presumed in _for_arrears(tx, record.presuming_the_worst(), auction):
        message = _(
            "No payment in time has been seen for an invoice for capacity, and MEPSO has yet to "
            "book all bank statements for those days. If you paid in time, this stop ends as soon "
            "as they are booked. Nothing is taken from you meanwhile."
        )
        yield Problem(message + _owed(record, record.everything), presumed.rule)


def problems(
    tx: Transaction, auction: Auction, company_id: UUID, doubts: Doubts
) -> Iterator[Problem]:
    if auction.rulebook is Rulebook.BG:
        yield from _annexes(tx, company_id, auction)
    elif doubts.ended:
        yield from _ended_by_office(tx, company_id, auction.first_day.year)
    if doubts.overdue:
        record = verdicts.record_of(tx, company_id)
        yield from _for_arrears(tx, record, auction)
        yield from _while_unproven(tx, record, auction)


def ended_contracts(
    tx: Transaction, company_id: UUID, rulebook: Rulebook, year: int
) -> Iterator[Problem]:
    if rulebook is Rulebook.RS:
        yield from _ended_by_office(tx, company_id, year)
    yield from _ended_by_arrears(verdicts.record_of(tx, company_id))


def against_free_capacity(
    tx: Transaction, company_id: UUID, border: str, day: date
) -> Iterator[Problem]:
    """Keep a company from getting back for nothing what it has lost for not signing or paying."""
    lost = (
        select(Promise)
        .join(Auction, col(Auction.id) == Promise.auction_id)
        .where(Promise.company_id == company_id, Promise.state == State.TAKEN_AWAY)
        .where(Auction.border == border, Promise.starts_at <= at(day), Promise.ends_at > at(day))
        .where(col(Promise.rule).in_(["BG 12/annex", "BG 16/invoice", "BG 21/annex"]))
    )
    if promise := tx.first(lost):
        message = _(
            "Your capacity %(cai)s for that day was taken away, so you get none free of charge.",
            cai=promise.cai,
        )
        yield Problem(message, promise.rule)
    yield from _weekly(verdicts.record_of(tx, company_id), border)


def against_weekly_use(tx: Transaction, company_id: UUID) -> Problem | None:
    record = verdicts.record_of(tx, company_id)
    if record.overdue(record.everything):
        message = _("Weekly capacity cannot be used while an invoice of MEPSO's is overdue.")
        return Problem(message, "BG 21/annex")
    return None
