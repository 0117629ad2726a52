"""Which whole days of an operator's account the books are known to hold in full.

Nothing may be drawn, charged or taken away for a missing payment until `is_proven` says that it is
missing. The answer depends on which statements are stored, never on their order of import.
`statements.booked` is sent whenever it may have changed.

- A statement without balances proves nothing: rows may have been filtered out.
- A statement with balances proves the days between its first and its last, if its lines are
  all booked.
- It proves its first and last day too if the bank issued it for whole days, it was made and
  imported after they ended, and no neighbour contradicts it; or if a neighbour's balance joins it.
- Equal balances do not bridge a working day, since a clearing account's day can net to zero. They
  do bridge weekends and holidays.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from typing import NamedTuple

from sqlalchemy import union_all
from sqlmodel import col, func, select

from app.billing import debts, payers
from app.billing.models import (
    USUAL_ACCOUNT,
    Currency,
    Invoice,
    Opening,
    Payment,
    Posting,
    Statement,
)
from app.core.market_time import DAY, day_of
from app.core.working_days import WorkingDays
from app.formats.bank.statement import TABLE
from app.runtime.access import Organisation
from app.runtime.holidays import working_days
from app.runtime.transaction import Transaction

CONFIRMATION = "confirmation"  # the format of a statement that the desk has typed


@dataclass(frozen=True, slots=True)
class Span:
    """What one statement with balances says."""

    first: date
    last: date
    opening_cents: int
    closing_cents: int
    starts_whole: bool  # the opening balance is said to be that of the first day's start
    ends_whole: bool
    is_typed: bool = False  # by the desk, so a contradiction at either end voids all of it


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

    @property
    def stretches(self) -> list["Stretch"]:
        missing = set(self.days)
        firsts = (day for day in self.days if day - DAY not in missing)
        lasts = (day for day in self.days if day + DAY not in missing)
        return [Stretch(self.currency, *ends) for ends in zip(firsts, lasts, strict=True)]


class Stretch(NamedTuple):
    """Uncovered days in a row."""

    currency: Currency
    first: date
    last: date


def _days(first: date, last: date) -> Iterator[date]:
    return (first + n * DAY for n in range((last - first).days + 1))


def _holds(balance: _Balance, neighbours: Sequence[_Balance]) -> bool:
    if any(each.unexplained == balance.unexplained for each in neighbours):
        return True
    return balance.is_firm and not any(each.is_firm for each in neighbours)


class _Evidence:
    """The statements of one account, by the days that they touch."""

    def __init__(
        self, spans: Iterable[Span], booked: Mapping[date, int], working: WorkingDays
    ) -> None:
        self._working = working
        self._booked_days = sorted(booked)
        self._totals = [0, *accumulate(booked[day] for day in self._booked_days)]
        self.touching: dict[date, list[Span]] = {}
        for span in set(spans):
            for day in _days(span.first, span.last):
                self.touching.setdefault(day, []).append(span)

    def _booked_before(self, day: date) -> int:
        return self._totals[bisect_left(self._booked_days, day)]

    def _opening(self, span: Span) -> _Balance:
        return _Balance(span.opening_cents - self._booked_before(span.first), span.starts_whole)

    def _closing(self, span: Span) -> _Balance:
        return _Balance(span.closing_cents - self._booked_before(span.last + DAY), span.ends_whole)

    def _closings_before(self, day: date) -> list[_Balance]:
        return [
            self._closing(span)
            for each in _days(self._working.add(day, -1), day - DAY)
            for span in self.touching.get(each, ())
            if span.last == each
        ]

    def _openings_after(self, day: date) -> list[_Balance]:
        return [
            self._opening(span)
            for each in _days(day + DAY, self._working.add(day, 1))
            for span in self.touching.get(each, ())
            if span.first == each
        ]

    def _lacks_lines(self, span: Span) -> bool:
        """Whether the booked lines miss its balances, and no other statement can be the cause."""
        is_whole = span.starts_whole and span.ends_whole
        is_alone = self.touching[span.first] == self.touching[span.last] == [span]
        return is_whole and is_alone and self._opening(span) != self._closing(span)

    def _stands(self, span: Span) -> bool:
        if self._lacks_lines(span):
            return False
        return not span.is_typed or (
            _holds(self._opening(span), self._closings_before(span.first))
            and _holds(self._closing(span), self._openings_after(span.last))
        )

    def covers(self, day: date) -> bool:
        before, after = self._closings_before(day), self._openings_after(day)
        own = list(filter(self._stands, self.touching.get(day, ())))
        begun = {span for span in own if span.first < day or _holds(self._opening(span), before)}
        ended = {span for span in own if span.last > day or _holds(self._closing(span), after)}
        if any(span.first < span.last for span in begun & ended):
            return True
        starts, ends = list(map(self._opening, begun)), list(map(self._closing, ended))
        if day not in self._working:
            starts, ends = starts + before, ends + after
        return bool({each.unexplained for each in starts} & {each.unexplained for each in ends})


def covered_days(
    spans: Iterable[Span], booked: Mapping[date, int], working: WorkingDays
) -> frozenset[date]:
    """The days that these statements prove. `booked` is the sum of each day's booked lines."""
    evidence = _Evidence(spans, booked, working)
    if not (touched := evidence.touching):
        return frozenset()
    return frozenset(filter(evidence.covers, _days(min(touched), max(touched))))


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
            each.file_format == CONFIRMATION,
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
    through = max(through, debts.taken_over_after(tx, invoice) + DAY)
    covered = known.covers(min(debts.owed_since(tx, invoice), through), through)
    return covered and not payers.possible_payments(tx, invoice, through)


def gaps(tx: Transaction, books: Organisation) -> list[Gap]:
    """The uncovered days since the first statement, or since a document that is unpaid or late."""
    by_statement = select(col(Statement.currency), func.min(Statement.first_day)).filter_by(
        books=books, bank_account=USUAL_ACCOUNT
    )
    late = select(Posting.id).where(Posting.invoice_id == Invoice.id, Posting.day > Invoice.due_on)
    unpaid = select(col(Invoice.currency), func.min(Invoice.issued_on)).where(
        Invoice.books == books,
        ~col(Invoice.netted),
        (debts.open_cents() > 0) | late.where(col(Posting.cents) < 0).exists(),
    )
    starts = union_all(
        by_statement.group_by(col(Statement.currency)), unpaid.group_by(col(Invoice.currency))
    ).subquery()
    old_books = select(col(Opening.closed_on)).filter_by(books=books).scalar_subquery()
    since: dict[Currency, date] = {}
    for currency, day, closed_on in tx.run(starts.select().add_columns(old_books)):
        start = max(day, closed_on + DAY) if closed_on else day
        since[currency] = min(start, since.get(currency, start))
    last = working_days(tx).add(tx.today, -1)
    return [
        Gap(currency, days)
        for currency, first in sorted(since.items())
        if (days := of(tx, books, currency).missing(first, last))
    ]


def uncovered_count(tx: Transaction, books: Organisation) -> int:
    """The days of `gaps`, summed over the operator's accounts."""
    return sum(len(gap.days) for gap in gaps(tx, books))
