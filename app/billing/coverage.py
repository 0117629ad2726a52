"""Which whole days of an operator's account the books are known to hold in full.

Nothing may be drawn, charged or taken away for a missing payment until `is_proven` says that it is
missing. The answer depends on which statements are stored, never on their order of import.
`statements.booked` is sent whenever it may have changed.

- A statement without balances proves nothing: rows may have been filtered out.
- A statement with balances proves the days between its first and its last.
- It proves its first and last day too if the bank issued it for whole days, it was imported after
  they ended, and no neighbour contradicts it; or if a neighbour's balance joins it.
- Equal balances do not bridge a working day, since a clearing account's day can net to zero. They
  do bridge weekends and holidays.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from typing import NamedTuple

from sqlmodel import col, func, select

from app.billing import debts, payers
from app.billing.models import USUAL_ACCOUNT, Currency, Invoice, Payment, Statement
from app.core.market_time import DAY, day_of
from app.core.working_days import WorkingDays
from app.formats.bank.statement import TABLE
from app.runtime.access import Organisation
from app.runtime.holidays import working_days
from app.runtime.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Span:
    """What one statement with balances says."""

    first: date
    last: date
    opening_cents: int
    closing_cents: int
    starts_whole: bool  # the opening balance is said to be that of the first day's start
    ends_whole: bool


class _Balance(NamedTuple):
    """A balance less all lines booked before it. Two are equal if no money is missing between."""

    unexplained: int
    is_firm: bool


@dataclass(frozen=True, slots=True)
class Coverage:
    days: frozenset[date]

    def missing(self, first: date, last: date) -> list[date]:
        return [day for day in _days(first, last) if day not in self.days]

    def covers(self, first: date, last: date) -> bool:
        return not self.missing(first, last)


class Gap(NamedTuple):
    currency: Currency
    days: Sequence[date]


def _days(first: date, last: date) -> Iterator[date]:
    return (first + n * DAY for n in range((last - first).days + 1))


def _holds(balance: _Balance, neighbours: Sequence[_Balance]) -> bool:
    if any(each.unexplained == balance.unexplained for each in neighbours):
        return True
    return balance.is_firm and not any(each.is_firm for each in neighbours)


def covered_days(
    spans: Iterable[Span], booked: Mapping[date, int], working: WorkingDays
) -> frozenset[date]:
    """The days that these statements prove. `booked` is the sum of each day's booked lines."""
    days = sorted(booked)
    totals = [0, *accumulate(booked[day] for day in days)]

    def opening(span: Span) -> _Balance:
        before = totals[bisect_left(days, span.first)]
        return _Balance(span.opening_cents - before, span.starts_whole)

    def closing(span: Span) -> _Balance:
        before = totals[bisect_left(days, span.last + DAY)]
        return _Balance(span.closing_cents - before, span.ends_whole)

    touching: dict[date, list[Span]] = defaultdict(list)
    for span in set(spans):
        for day in _days(span.first, span.last):
            touching[day].append(span)

    def is_covered(day: date) -> bool:
        earlier, later = working.add(day, -1), working.add(day, 1)
        before = [
            closing(span)
            for each in _days(earlier, day - DAY)
            for span in touching.get(each, ())
            if span.last == each
        ]
        after = [
            opening(span)
            for each in _days(day + DAY, later)
            for span in touching.get(each, ())
            if span.first == each
        ]
        own = touching.get(day, ())
        begun = {span for span in own if span.first < day or _holds(opening(span), before)}
        ended = {span for span in own if span.last > day or _holds(closing(span), after)}
        if any(span.first < span.last for span in begun & ended):
            return True
        starts, ends = [opening(span) for span in begun], [closing(span) for span in ended]
        if day not in working:
            starts, ends = starts + before, ends + after
        return bool({each.unexplained for each in starts} & {each.unexplained for each in ends})

    return frozenset(filter(is_covered, _days(min(touching), max(touching))) if touching else ())


def spans_of(statements: Iterable[Statement]) -> Iterator[Span]:
    for each in statements:
        if each.opening_cents is None or each.closing_cents is None:
            continue
        issued = each.file_format != TABLE  # a table is an export, made at any moment
        is_over = day_of(each.imported_at) > each.last_day
        yield Span(
            each.first_day,
            each.last_day,
            each.opening_cents,
            each.closing_cents,
            issued and not each.starts_midday,
            issued and not each.ends_midday and is_over,
        )


def booked_by_day(tx: Transaction, books: Organisation, currency: Currency) -> dict[date, int]:
    """The sum of each day's lines on the usual account, without those that may repeat others."""
    query = select(col(Payment.day), func.sum(Payment.cents)).filter_by(
        books=books, currency=currency, bank_account=USUAL_ACCOUNT, repeat=None
    )
    return {day: int(cents) for day, cents in tx.rows(query.group_by(col(Payment.day)))}


def statements_of(tx: Transaction, books: Organisation, currency: Currency) -> Sequence[Statement]:
    own = select(Statement).filter_by(books=books, currency=currency, bank_account=USUAL_ACCOUNT)
    return tx.all(own)


def of(tx: Transaction, books: Organisation, currency: Currency) -> Coverage:
    """The covered days of the account that invoices in this currency name."""
    spans = spans_of(statements_of(tx, books, currency))
    return Coverage(covered_days(spans, booked_by_day(tx, books, currency), working_days(tx)))


def is_proven(
    tx: Transaction, invoice: Invoice, through: date, known: Coverage | None = None
) -> bool:
    """Whether the books show every payment for this document up to the end of a day.

    Then `debts.history(...).open_after(through)` is a fact. Pass `known` when asking about many.
    """
    known = known or of(tx, invoice.books, invoice.currency)
    covered = known.covers(min(invoice.issued_on, through), through)
    return covered and not payers.possible_payments(tx, invoice, through)


def gaps(tx: Transaction, books: Organisation) -> list[Gap]:
    """The uncovered days from the first statement or unpaid document to the last working day."""
    by_statement = select(col(Statement.currency), func.min(Statement.first_day)).filter_by(
        books=books, bank_account=USUAL_ACCOUNT
    )
    since: dict[Currency, date] = dict(tx.rows(by_statement.group_by(col(Statement.currency))))
    unpaid = select(col(Invoice.currency), func.min(Invoice.issued_on)).where(
        Invoice.books == books, ~col(Invoice.netted), debts.open_cents() > 0
    )
    for currency, day in tx.rows(unpaid.group_by(col(Invoice.currency))):
        since[currency] = min(day, since.get(currency, day))
    last = working_days(tx).add(tx.today, -1)
    return [
        Gap(currency, days)
        for currency, first in sorted(since.items())
        if (days := of(tx, books, currency).missing(first, last))
    ]


def uncovered_count(tx: Transaction, books: Organisation) -> int:
    """The days of `gaps`, summed over the operator's accounts."""
    return sum(len(gap.days) for gap in gaps(tx, books))
