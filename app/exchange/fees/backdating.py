"""Entering a rate of interest on deposits from a day in the past (CLR 5)."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.billing import operator_books
from app.core.i18n import ENGLISH, N_, _, speaking
from app.core.market_time import month_start
from app.core.refusal import Refusal
from app.exchange.fees import interest
from app.exchange.fees.interest import Rates
from app.exchange.membership import members
from app.exchange.membership.models import Member
from app.exchange.permissions import SETTLE
from app.exchange.rules import DEPOSIT_INTEREST
from app.exchange.trades import recording
from app.runtime import previews
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Input, Number
from app.runtime.transaction import Transaction


class LateRate(Input):
    valid_from: Day = Field(title=N_("Holds from"))
    percent: Number = Field(ge=-20, le=100, title=N_("Interest, percent a year"))


class Change(NamedTuple):
    """A member's interest before tax: all of it up to yesterday, and what is booked at once."""

    company_id: UUID
    name: str
    before_cents: int
    after_cents: int
    booked_cents: int


def next_change(tx: Transaction, wanted: LateRate) -> date | None:
    """The day from which another rate holds in any case."""
    return min((day for day in interest.rates(tx) if day > wanted.valid_from), default=None)


def _earned_cents(tx: Transaction, member: Member, percents: Rates) -> int:
    running = sum(each.cents for each in interest.accrued(tx, member, tx.today, percents))
    return (
        interest.paid_cents(tx, member) + interest.correction_cents(tx, member, percents) + running
    )


def changes_by(tx: Transaction, wanted: LateRate) -> list[Change]:
    tx.actor.require(SETTLE)
    if wanted.valid_from >= tx.today:
        message = _("Give a day in the past. A coming rate is entered under Settings.")
        raise Refusal(message, rule="CLR 5/interest", field="valid_from")
    old = interest.rates(tx)
    new, changes = old | {wanted.valid_from: wanted.percent}, []
    for member in tx.all(select(Member).order_by(col(Member.number))):
        before, after = (_earned_cents(tx, member, each) for each in (old, new))
        due = sum(each.cents for each in interest.due(tx, member, month_start(tx.today), new))
        booked = due + interest.correction_cents(tx, member, new)
        if booked or before != after:
            name = members.company(tx, member).name
            changes.append(Change(member.company_id, name, before, after, booked))
    return changes


def date_back(tx: Transaction, wanted: LateRate, preview: str | None = None) -> list[Change]:
    """Enter the rate, and book what it changes in the months that are over."""
    tx.actor.require(SETTLE)
    recording.lock_members(tx, tx.all(select(Member.company_id)))
    operator_books.lock(tx, Organisation.MEMO)
    changes = changes_by(tx, wanted)
    previews.require(preview, changes)
    # Tax and period stay those of that day or, before the first entry, those of the first.
    known = interest.rates(tx)
    terms = DEPOSIT_INTEREST.in_force(tx, max(wanted.valid_from, min(known, default=date.min)))
    replace(DEPOSIT_INTEREST, may_be_backdated=True).change(
        tx, wanted.valid_from, terms.model_copy(update={"percent": wanted.percent})
    )
    with speaking(ENGLISH):
        for change in changes:
            member = members.find(tx, change.company_id)
            interest.correct(tx, member)
            interest.settle(tx, member, month_start(tx.today))
    return changes
