"""The penalty (CLR 20): for each calendar day the greater of a share and a least amount."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col

from app.billing import debts, invoices
from app.billing.drafts import Draft, Item, WorkedOut
from app.billing.models import Account, Currency, Invoice
from app.core.exact import from_cents, round_half_up, to_cents
from app.core.market_time import DAY, day_of
from app.core.stored_texts import stored
from app.exchange.defaults import cases
from app.exchange.defaults.models import Default, Event, Measure
from app.exchange.notifying import money
from app.exchange.rules import DEFAULTS, DefaultRules
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


class PenaltyDay(NamedTuple):
    day: date
    open_cents: int
    cents: int


def for_a_day(open_cents: int, rules: DefaultRules) -> int:
    share = round_half_up(open_cents * Fraction(rules.penalty_percent) / 100)
    return max(share, to_cents(rules.least_penalty))


def accrued(tx: Transaction, default: Default, through: date) -> list[PenaltyDay]:
    """The days that are not invoiced yet. A day costs by what was open when it began."""
    arrears, declared_on = cases.arrears(tx, default), day_of(default.opened_at)
    histories = debts.histories(tx, col(Invoice.id).in_([each.document_id for each in arrears]))
    first = min([declared_on, *(each.since for each in arrears)])
    if default.penalty_through:
        first = default.penalty_through + DAY
    found = []
    for day in (first + n * DAY for n in range((through - first).days + 1)):
        late = sum(
            each.cents
            if each.since == day
            else max(histories[each.document_id].open_after(day - DAY), 0)
            for each in arrears
            if each.since <= day
        )
        declared = default.event is not Event.PAYMENT
        lasts = declared and declared_on <= day <= (default.remedied_on or day)
        if late or lasts:
            cents = late + (default.cents if lasts else 0)
            found.append(PenaltyDay(day, cents, for_a_day(cents, DEFAULTS.in_force(tx, day))))
    return found


def uninvoiced_cents(tx: Transaction, company_id: UUID) -> int:
    """The penalty that a member's open default has run up to today and is on no invoice yet."""
    default = cases.open_of(tx, company_id)
    return sum(day.cents for day in accrued(tx, default, tx.today)) if default else 0


def invoice(
    tx: Transaction, default: Default, measure: Measure, key: str, title: str, items: Sequence[Item]
) -> None:
    """Damages bear no VAT."""
    if sum((item.amount for item in items), Decimal(0)):
        draft = Draft(
            books=Organisation.MEMO,
            key=default.key + key,
            company_id=default.company_id,
            account=Account.DAMAGES,
            title=title,
            items=items,
            least_days=DEFAULTS.in_force(tx).days_to_pay,
            priced_in=Currency.MKD,
            worked_out=WorkedOut(),
            details_path=default.path,
        )
        issued = invoices.issue_now(tx, draft)
        cases.note(tx, default, measure, issued.number, issued.total_cents)


def charge(tx: Transaction, default: Default, through: date) -> None:
    if days := accrued(tx, default, through):
        items = [
            Item(
                text=stored("%(day)s: %(amount)s MKD open", day=day, amount=money(open_cents)),
                amount=from_cents(cents),
            )
            for day, open_cents, cents in days
        ]
        default.penalty_through = last = days[-1].day
        invoice(
            tx, default, Measure.PENALTY, f"penalty/{last}", stored("Penalty for default"), items
        )
