"""Interest on cash deposits (CLR 5): on each day's closing balance, actual/365."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import groupby

from sqlmodel import col, func, select

from app.billing import invoices, ledger
from app.billing.accrual import Stretch
from app.billing.drafts import Draft, Item, WorkedOut
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Invoice, InvoiceKind, Posting
from app.core.countries import NORTH_MACEDONIA
from app.core.exact import from_cents, round_half_up
from app.core.market_time import DAY, day_of, month_start
from app.core.stored_texts import stored
from app.exchange.membership import members
from app.exchange.membership.models import Member
from app.exchange.notifying import money
from app.exchange.rules import DEPOSIT_INTEREST
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO
DAYS_A_YEAR = 365


def _key(member: Member) -> str:
    """Followed by the first day that the document does not cover."""
    return f"deposit-interest/{member.company_id}/"


def accrues_since(tx: Transaction, member: Member) -> date:
    own = Invoice.company_id == member.company_id, col(Invoice.key).startswith(_key(member))
    last = tx.first(select(func.max(Invoice.key)).where(*own))
    return date.fromisoformat(last[-10:]) if last else day_of(member.admitted_at)


def accrued(tx: Transaction, member: Member, end: date) -> list[Stretch]:
    """What is not paid yet, up to the day before `end`."""
    changes = sorted({version.valid_from for version in DEPOSIT_INTEREST.versions(tx)})
    if not changes:
        return []
    first = max(accrues_since(tx, member), changes[0])
    own = {"books": MEMO, "account": Account.DEPOSITS, "company_id": member.company_id}
    by_day = select(col(Posting.day), ledger.total()).filter_by(**own).group_by(col(Posting.day))
    moves = dict(tx.rows(by_day))
    in_force = cache(lambda day: DEPOSIT_INTEREST.in_force(tx, day).percent)

    def days() -> Iterator[tuple[date, int, date]]:
        held = -sum(cents for day, cents in moves.items() if day < first)
        for day in (first + n * DAY for n in range((end - first).days)):
            held -= moves.get(day, 0)
            yield day, held, max(each for each in changes if each <= day)

    found = []
    for (held, percent), run in groupby(days(), key=lambda each: (each[1], in_force(each[2]))):
        same = [day for day, _held, _since in run]
        if cents := round_half_up(held * Fraction(percent) / 100 * len(same) / DAYS_A_YEAR):
            found.append(Stretch(same[0], len(same), held, percent, cents))
    return found


def settle(tx: Transaction, member: Member, month: date) -> Invoice | None:
    """At the start of `month`. What MEMO owes goes into the next payment file."""
    rules, stretches = DEPOSIT_INTEREST.in_force(tx), accrued(tx, member, month)
    cents = sum(each.cents for each in stretches)
    if not cents or month < month_start(stretches[0].first, rules.months):
        return None
    sign = 1 if cents > 0 else -1
    items = [
        Item(
            text=stored(
                "%(first)s to %(last)s: on %(amount)s MKD, at %(percent)s%% a year",
                first=each.first,
                last=each.last,
                amount=money(each.owed_cents),
                percent=each.percent,
            ),
            amount=from_cents(sign * each.cents),
        )
        for each in stretches
    ]
    resident = members.company(tx, member).country == NORTH_MACEDONIA
    percent = rules.withholding_percent if resident else rules.foreign_withholding_percent
    if tax := round_half_up(max(cents, 0) * Fraction(percent) / 100):
        text = stored("Tax withheld, %(percent)s%%", percent=percent)
        items.append(Item(text=text, amount=from_cents(-tax)))
    draft = Draft(
        books=MEMO,
        key=f"{_key(member)}{month}",
        company_id=member.company_id,
        kind=InvoiceKind.CREDIT_NOTE if cents > 0 else InvoiceKind.INTEREST,
        account=Account.INTEREST,
        title=stored("Interest on the deposit"),
        items=items,
        priced_in=Currency.MKD,
        worked_out=WorkedOut(),
    )
    document = invoices.issue_now(tx, draft)
    legs = [
        Leg(Account.INTEREST, tax, member.company_id),
        Leg(Account.WITHHOLDING_TAX, -tax, member.company_id),
    ]
    text = stored("Tax withheld from %(number)s", number=document.number)
    ledger.post(
        tx, MEMO, JournalEntry(f"withholding/{document.id}", tx.today, Currency.MKD, text, legs)
    )
    return document
