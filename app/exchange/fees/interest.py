"""Interest on cash deposits (CLR 5): on each day's closing balance, actual/365."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from sqlmodel import col, select

from app.billing import invoices, ledger, opening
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
from app.exchange.rules import DEPOSIT_INTEREST, DepositInterest
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO
DAYS_A_YEAR = 365


Rates = Mapping[date, Decimal]  # percent a year, by the day from which each holds


class _Day(NamedTuple):
    day: date
    held_cents: int
    percent: Decimal


def rates(tx: Transaction) -> dict[date, Decimal]:
    return {
        version.valid_from: DepositInterest.model_validate(version.values).percent
        for version in reversed(DEPOSIT_INTEREST.versions(tx))
    }


def _key(member: Member) -> str:
    """How the keys of its documents begin. Each ends with the first day that it does not cover."""
    return f"deposit-interest/{member.company_id}/"


def _documents(tx: Transaction, member: Member) -> Sequence[Invoice]:
    own = Invoice.company_id == member.company_id, col(Invoice.key).startswith(_key(member))
    return tx.all(select(Invoice).where(*own))


def _period_starts(tx: Transaction, member: Member) -> list[date]:
    """The first day of each period that is paid, and of the one that is running."""
    ends = {date.fromisoformat(each.key[-10:]) for each in _documents(tx, member)}
    first = day_of(member.admitted_at)
    if member.taken_over_on and (closed_on := opening.closed_on(tx, MEMO)):
        first = max(first, closed_on + DAY)  # the earlier system pays up to its last day
    return [first, *sorted(ends)]


def _earned(
    tx: Transaction, member: Member, starts: Sequence[date], percents: Rates
) -> list[Stretch]:
    """The interest of the periods between these days."""
    own = {"books": MEMO, "account": Account.DEPOSITS, "company_id": member.company_id}
    by_day = select(col(Posting.day), ledger.total()).filter_by(**own).group_by(col(Posting.day))
    moves = dict(tx.rows(by_day)) if percents else {}

    def days(first: date, end: date) -> Iterator[_Day]:
        held = -sum(cents for day, cents in moves.items() if day < first)
        for day in (first + n * DAY for n in range((end - first).days)):
            held -= moves.get(day, 0)
            yield _Day(day, held, percents[max(each for each in percents if each <= day)])

    found = []
    for first, end in pairwise(starts) if moves else ():
        bearing = days(max(first, min(percents), min(moves)), end)
        for (held, percent), run in groupby(bearing, key=attrgetter("held_cents", "percent")):
            same = [each.day for each in run]
            if cents := round_half_up(held * Fraction(percent) / 100 * len(same) / DAYS_A_YEAR):
                found.append(Stretch(same[0], len(same), held, percent, cents))
    return found


def accrued(
    tx: Transaction, member: Member, end: date, percents: Rates | None = None
) -> list[Stretch]:
    """The interest since the last payment, up to the day before `end`."""
    if not (percents := percents or rates(tx)):
        return []
    return _earned(tx, member, [_period_starts(tx, member)[-1], end], percents)


def due(tx: Transaction, member: Member, month: date, percents: Rates) -> list[Stretch]:
    """The interest to pay at the start of a month: none while its period is running."""
    stretches, months = accrued(tx, member, month, percents), DEPOSIT_INTEREST.in_force(tx).months
    return stretches if stretches and month >= month_start(stretches[0].first, months) else []


def paid_cents(tx: Transaction, member: Member) -> int:
    """All the interest that is booked for the member, before tax."""
    net = sum(-each.kind.sign * each.net_cents for each in _documents(tx, member))
    return net - ledger.balance(tx, MEMO, Account.WITHHOLDING_TAX, Currency.MKD, member.company_id)


def correction_cents(tx: Transaction, member: Member, percents: Rates) -> int:
    """By how much the paid periods earn more than was booked for them."""
    earned = _earned(tx, member, _period_starts(tx, member), percents)
    return sum(each.cents for each in earned) - paid_cents(tx, member)


def stretch_item(stretch: Stretch, sign: int = 1) -> Item:
    text = stored(
        "%(first)s to %(last)s: on %(amount)s MKD, at %(percent)s%% a year",
        first=stretch.first,
        last=stretch.last,
        amount=money(stretch.owed_cents),
        percent=stretch.percent,
    )
    return Item(text=text, amount=from_cents(sign * stretch.cents))


def _issue(
    tx: Transaction, member: Member, key: str, cents: int, items: Sequence[Item], taxed_cents: int
) -> Invoice:
    """Credit this much interest or, if it is negative, charge it. Tax follows `taxed_cents`."""
    rules = DEPOSIT_INTEREST.in_force(tx)
    resident = members.company(tx, member).country == NORTH_MACEDONIA
    percent = rules.withholding_percent if resident else rules.foreign_withholding_percent
    if tax := round_half_up(taxed_cents * Fraction(percent) / 100):
        text = stored("Tax withheld, %(percent)s%%", percent=percent)
        items = [*items, Item(text=text, amount=from_cents(-abs(tax)))]
    draft = Draft(
        books=MEMO,
        key=_key(member) + key,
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


def settle(tx: Transaction, member: Member, month: date) -> Invoice | None:
    """Issue the interest that is due at the start of a month, for the next payment file."""
    stretches = due(tx, member, month, rates(tx))
    if not (cents := sum(each.cents for each in stretches)):
        return None
    items = [stretch_item(each, 1 if cents > 0 else -1) for each in stretches]
    return _issue(tx, member, str(month), cents, items, max(cents, 0))


def correct(tx: Transaction, member: Member) -> Invoice | None:
    """Book what a rate or a deposit that was entered late changes in the paid periods."""
    if not (cents := correction_cents(tx, member, rates(tx))):
        return None
    paid, end = paid_cents(tx, member), _period_starts(tx, member)[-1]
    text = stored("Correction of the interest up to %(day)s", day=end - DAY)
    items = [Item(text=text, amount=from_cents(abs(cents)))]
    key = f"correction/{len(_documents(tx, member))}/{end}"
    return _issue(tx, member, key, cents, items, max(paid + cents, 0) - max(paid, 0))
