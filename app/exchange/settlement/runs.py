"""The day's run (CLR 16), in steps: draw the line, issue member by member, book the rounding.

Each step is a job, whose transaction also strikes it off. So a run that is killed or repeated goes
on where it stood.
"""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID, uuid4

from sqlmodel import col, func, select

from app.billing import ledger, operator_books, rates, terms
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import RATE_DECIMALS, Account, Currency
from app.core.exact import to_units
from app.core.i18n import ENGLISH, N_, Text, _, speaking
from app.core.market_time import at
from app.core.refusal import Conflict
from app.core.stored_texts import retold, stored
from app.exchange import notifying
from app.exchange.market import calendar
from app.exchange.membership.models import Member
from app.exchange.permissions import SETTLE
from app.exchange.rules import SETTLEMENT
from app.exchange.settlement import bills, issuing
from app.exchange.settlement.models import PATH, Netting, Run, Unissued
from app.exchange.trades import recording
from app.exchange.trades.models import Trade
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.jobs import Job, daily
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "CLR 16/issue"
DESK_PATH = f"{PATH}/desk"


class Waiting(NamedTuple):
    part: Unissued
    member: str


def last_trade_id(tx: Transaction) -> int:
    """The id of the last trade that a run has taken."""
    return tx.first(select(func.max(Run.last_trade_id))) or 0


def cut_off(tx: Transaction) -> datetime:
    return at(tx.today, SETTLEMENT.in_force(tx).cut_off)


def is_due(tx: Transaction) -> bool:
    """Whether trades wait for today's run, and its time has come. Later trades alone start none."""
    if tx.now < (line := cut_off(tx)) or tx.session.get(Run, tx.today) is not None:
        return False
    waiting = select(Trade.id).where(Trade.id > last_trade_id(tx), Trade.at <= line)
    waiting = waiting.where(bills.NOT_SETTLED_EARLY)
    return tx.first(waiting) is not None and tx.today in calendar.working_days(tx)


def unissued(tx: Transaction) -> Sequence[Waiting]:
    query = select(Unissued, Company.name).join(Company, col(Company.id) == Unissued.company_id)
    return [Waiting(*row) for row in tx.rows(query.order_by(col(Unissued.day), col(Company.name)))]


def _schedule(tx: Transaction, waiting: Unissued) -> None:
    ISSUE.schedule(tx, f"{waiting.day}/{waiting.company_id}", tx.now)


def _draw_the_line(tx: Transaction) -> None:
    # Whoever records a trade holds its members' locks. With all of them, no trade is on its way.
    recording.lock_members(tx, tx.all(select(Member.company_id)))
    after = last_trade_id(tx)
    run = Run(
        day=tx.today,
        opened_at=tx.now,
        rate_units=to_units(rates.required(tx, tx.today), RATE_DECIMALS),
        after_trade_id=after,
        last_trade_id=tx.first(select(func.max(Trade.id))) or 0,
    )
    archive.record(tx, Organisation.MEMO, "settlement.begun", run.day, **tx.add(run).model_dump())
    traded = select(Trade.id).where(Trade.company_id == Member.company_id, Trade.id > after)
    traded = traded.where(bills.NOT_SETTLED_EARLY)
    for key in tx.all(
        select(Member.company_id).where(traded.exists()).order_by(col(Member.number))
    ):
        _schedule(tx, tx.add(Unissued(day=run.day, company_id=key)))


def _open(tx: Transaction, _day: str) -> None:
    """Begin today's run, whichever day it was planned for: a document is never backdated."""
    if tx.now < cut_off(tx):  # the setting may have moved it since this was planned
        OPEN.schedule(tx, tx.today, cut_off(tx))
    if tx.today in calendar.working_days(tx):
        for waiting, _name in unissued(tx):
            _schedule(tx, waiting)
    if not is_due(tx):
        return
    if rates.on(tx, tx.today):
        _draw_the_line(tx)
    else:
        text = Text("Enter the middle rate of %(day)s, and they are issued at once.", day=tx.today)
        notifying.tell_desk(
            tx,
            "/books/rates",
            EventKind.OFFICE_SETTLEMENT_HELD.of(tx.today),
            Text("Settlement documents are held back"),
            text,
        )


def _hold(tx: Transaction, waiting: Unissued, reason: str) -> None:
    if waiting.reason != reason:
        waiting.reason = reason
        notifying.tell_desk(
            tx,
            DESK_PATH,
            EventKind.OFFICE_SETTLEMENT_HELD.of(tx.today),
            Text("Settlement documents are held back"),
            retold(reason),
        )


def _issue(tx: Transaction, key: str) -> None:
    day, company_id = date.fromisoformat(key[:10]), UUID(key[11:])
    tx.lock(Lock.COMPANY, company_id)
    own = tx.all(select(Unissued).filter_by(company_id=company_id).order_by(col(Unissued.day)))
    if not (waiting := next((each for each in own if each.day == day), None)):
        return
    company = tx.get(Company, company_id)
    try:
        with speaking(ENGLISH):
            issuing.require_issuable(tx, company)
    except Conflict as obstacle:
        _hold(tx, waiting, obstacle.problems[0].message)
        return
    if waiting is not own[0]:  # a correction needs the invoice that it corrects
        _schedule(tx, own[0])
        return
    tx.session.delete(waiting)
    issuing.issue(tx, tx.get(Run, day), company)
    for later in own[1:2]:
        _schedule(tx, later)
    if not tx.first(select(Unissued).filter_by(day=day)):
        CLOSE.schedule(tx, day, tx.now)


def close(tx: Transaction, key: str) -> None:
    """Book what a whole run leaves on the energy account, which can only be rounding."""
    operator_books.lock(tx, Organisation.MEMO)
    run = tx.get(Run, date.fromisoformat(key))
    sums = select(func.sum(col(Netting.energy_cents)), func.sum(col(Netting.trades))).filter_by(
        day=run.day
    )
    (totals,) = tx.rows(sums)
    cents, lines = map(int, totals)
    if abs(cents) > lines:
        message = _(
            "Purchases and sales of %(day)s differ by %(amount)s MKD, which is more than rounding.",
            day=run.day,
            amount=notifying.money(cents),
        )
        raise Conflict(message, rule="CLR 11/counterparty")
    more = cents - (run.rounding_cents or 0)  # a reissued run is closed again
    legs = [Leg(Account.ENERGY, more), Leg(Account.ROUNDING, -more)]
    text = stored("Rounding in the settlement of %(day)s", day=run.day)
    entry = JournalEntry(f"rounding/{key}/{uuid4()}", tx.today, Currency.MKD, text, legs)
    ledger.post_new(tx, Organisation.MEMO, [entry])
    run.rounding_cents = cents


def _plan(tx: Transaction, day: date) -> None:
    if day >= tx.today and tx.first(select(Member)) is not None:
        OPEN.schedule(tx, day, at(day, SETTLEMENT.in_force(tx, day).cut_off))


OPEN = Job("clearing.open-run", N_("Settle the day's trades"), SETTLE, _open)
ISSUE = Job("clearing.issue-documents", N_("Issue a member's settlement documents"), SETTLE, _issue)
CLOSE = Job("clearing.close-run", N_("Book the rounding of a settlement"), SETTLE, close)
PLAN = daily("clearing.plan-run", N_("Plan the day's settlement"), SETTLE, _plan)


def try_again(tx: Transaction) -> None:
    """Schedule all that is held back again, once the desk has removed the cause."""
    tx.actor.require(SETTLE)
    for waiting, _name in unissued(tx):
        _schedule(tx, waiting)
    if is_due(tx):
        OPEN.schedule(tx, tx.today, tx.now)


@terms.issuer_changed.connect
def _issuer_has_changed(tx: Transaction, books: Organisation, **_more: object) -> None:
    for waiting, _name in unissued(tx) if books is Organisation.MEMO else ():
        _schedule(tx, waiting)


@rates.entered.connect
def _rate_has_come(tx: Transaction, days: Collection[date]) -> None:
    if tx.today in days and is_due(tx):
        OPEN.schedule(tx, tx.today, tx.now)
