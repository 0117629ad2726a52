"""Warns a member whose day-ahead orders will not be covered on the day of their auction."""

from collections.abc import Iterator
from datetime import date
from uuid import UUID

from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at
from app.exchange import eligibility, notifying
from app.exchange.collateral.holdings import PATH
from app.exchange.collateral.models import Exposure
from app.exchange.membership import members
from app.exchange.notifying import money
from app.exchange.permissions import FUND, SETTLE, TRADE
from app.participants.event_kinds import EventKind
from app.runtime.jobs import daily
from app.runtime.transaction import Transaction
from app.runtime.work import Task

WARN_DAYS_BEFORE = (7, 3, 1, 0)


def tasks(tx: Transaction) -> Iterator[Task]:
    if not members.lookup(tx, tx.actor.company_id):
        return
    for short in eligibility.shortfalls(tx, tx.actor.company):
        title = _(
            "Add collateral or reduce your orders: the auction of %(day)s lacks %(amount)s EUR",
            day=short.gate_day,
            amount=money(short.cost_cents - short.cover_cents),
        )
        yield Task(title, PATH, at(short.gate_day), eligibility.COVER_RULE)


def _warn(tx: Transaction, company_id: UUID, short: eligibility.Shortfall) -> None:
    subject = Text("Your orders in the auction of %(day)s are not covered", day=short.gate_day)
    text = Text(
        "They could cost %(cost)s EUR. As things stand, your limit on that day leaves %(cover)s "
        "EUR for them. Purchases without cover at the gate do not take part, so add collateral "
        "or reduce them before it closes.",
        cost=money(short.cost_cents),
        cover=money(short.cover_cents),
    )
    notifying.tell(
        tx,
        company_id,
        PATH,
        EventKind.COLLATERAL_ORDERS_UNCOVERED.of(company_id),
        subject,
        text,
        mail_to=FUND | TRADE,
    )


def _warn_all(tx: Transaction, day: date) -> None:
    if day != tx.today:  # the scheduler is catching up, and one warning is enough
        return
    days = [day + count * DAY for count in WARN_DAYS_BEFORE]
    bidding = select(col(Exposure.company_id)).where(col(Exposure.gate_day).in_(days))
    for company_id in sorted(tx.all(bidding.distinct())):
        for short in eligibility.shortfalls(tx, company_id):
            if short.gate_day in days:
                _warn(tx, company_id, short)


WARN = daily("clearing.warn-uncovered", N_("Warn of orders without cover"), SETTLE, _warn_all)
