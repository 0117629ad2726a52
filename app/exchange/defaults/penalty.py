"""The penalty (CLR 20): for each calendar day the greater of a share and a least amount."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple
from uuid import UUID

from app.billing.drafts import Item
from app.core.exact import from_cents, round_half_up, to_cents
from app.core.market_time import DAY, day_of
from app.core.stored_texts import stored
from app.exchange.defaults import cases, charges, exposure
from app.exchange.defaults.models import Default, Event, Measure
from app.exchange.notifying import money
from app.exchange.rules import DEFAULTS, DefaultRules
from app.runtime.transaction import Transaction


class PenaltyDay(NamedTuple):
    day: date
    open_cents: int
    cents: int


def for_a_day(open_cents: int, rules: DefaultRules) -> int:
    share = round_half_up(open_cents * Fraction(rules.penalty_percent) / 100)
    return max(share, to_cents(rules.least_penalty))


def days_through(tx: Transaction, default: Default, through: date) -> list[PenaltyDay]:
    """Every day that costs. An obligation counts in full on its settlement day.

    After that it counts by what was open and uncovered when the day began.
    """
    facts, declared_on = exposure.of(tx, default), day_of(default.opened_at)
    first = min([declared_on, *(each.since for each in facts.arrears)])
    found = []
    for day in (first + n * DAY for n in range((through - first).days + 1)):
        late = facts.uncovered_after(day - DAY)
        late += sum(facts.missed(each) for each in facts.arrears if each.since == day)
        declared = default.event is not Event.PAYMENT
        lasts = declared and declared_on <= day <= (default.remedied_on or day)
        if late or lasts:
            cents = late + (default.cents if lasts else 0)
            found.append(PenaltyDay(day, cents, for_a_day(cents, DEFAULTS.in_force(tx, day))))
    return found


def uninvoiced_cents(tx: Transaction, company_id: UUID) -> int:
    """The penalty that a member's open default has run up to today and is on no invoice yet."""
    if not (default := cases.open_of(tx, company_id)):
        return 0
    due = sum(day.cents for day in days_through(tx, default, tx.today))
    return max(due - charges.billed_cents(tx, default, Measure.PENALTY), 0)


def charge(tx: Transaction, default: Default, through: date) -> None:
    """Work the whole penalty out anew, and invoice or credit the difference."""
    billed_through = default.penalty_through or date.min
    days = days_through(tx, default, max(through, billed_through))
    new = [each for each in days if each.day > billed_through]
    difference = sum(each.cents for each in days) - charges.billed_cents(
        tx, default, Measure.PENALTY
    )
    why = stored("Correction for earlier days, by the days of your payments")
    if new:
        default.penalty_through = new[-1].day
    if difference < 0:
        charges.credit(tx, default, Measure.PENALTY, -difference, why)
        return
    items = [
        Item(
            text=stored("%(day)s: %(amount)s MKD open", day=day, amount=money(open_cents)),
            amount=from_cents(cents),
        )
        for day, open_cents, cents in new
    ]
    if earlier := difference - sum(each.cents for each in new):
        items.append(Item(text=why, amount=from_cents(earlier)))
    charges.invoice(tx, default, Measure.PENALTY, stored("Penalty for default"), items)
