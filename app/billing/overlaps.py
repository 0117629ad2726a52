"""Which lines of a statement are booked already.

Banks give a line no identity that all formats share. Two lines are the same if day and amount
agree and, in one format, the bank's reference or else the whole text; across formats, if they quote
no different invoice numbers. Lines are counted, so two equal payments in one statement stay two.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date
from uuid import UUID

from sqlmodel import col, select

from app.billing.models import Payment, Statement
from app.billing.references import quoted_in
from app.formats.bank.statement import TABLE, BankLine
from app.runtime.transaction import Transaction

_Key = Callable[[BankLine], Hashable]


def _neighbours(new: Statement, others: Sequence[Statement]) -> set[UUID]:
    """Statements that the balances show to come before or after this one, on a shared day."""

    def follows(later: Statement, earlier: Statement) -> bool:
        return (
            later.opening_cents is not None
            and later.opening_cents == earlier.closing_cents
            and earlier.last_day <= later.first_day
        )

    # One that shares a balance may be a part of this one, even if it ends where it began.
    rest = [
        each
        for each in others
        if each.opening_cents != new.opening_cents and each.closing_cents != new.closing_cents
    ]
    found: set[UUID] = set()
    for forwards in (True, False):
        reached = [new]
        for current in reached:
            for each in rest:
                pair = (each, current) if forwards else (current, each)
                if each.id not in found and follows(*pair):
                    found.add(each.id)
                    reached.append(each)
    return found


def _exact(line: BankLine) -> Hashable:
    return line.day, line.cents, line.bank_reference or (line.text, line.party)


def _loose(line: BankLine) -> Hashable:
    return line.day, line.cents, quoted_in(line.text)


def _grouped(lines: Iterable[BankLine], key: _Key) -> dict[Hashable, list[BankLine]]:
    groups = defaultdict(list)
    for line in lines:
        groups[key(line)].append(line)
    return groups


def _total(lines: Iterable[BankLine]) -> int:
    return sum(line.cents for line in lines)


def _pair_off(
    new: dict[int, BankLine], booked: Iterable[BankLine], key: _Key, new_key: _Key | None = None
) -> list[BankLine]:
    """Strike a line from `new` for each booked one with its key, and return the other booked."""
    groups = _grouped(booked, key)
    for place in list(new) if groups else ():
        if same := groups.get((new_key or key)(new[place])):
            same.pop()
            del new[place]
    return [line for rest in groups.values() for line in rest]


def _strike_batches(new: dict[int, BankLine], booked: Sequence[BankLine]) -> None:
    """One format shows a batch as its sum and another as its details: the day's totals agree."""

    def side(line: BankLine) -> Hashable:
        return line.day, line.cents > 0

    ours = _grouped(new.values(), side)
    same = {
        key
        for key, theirs in _grouped(booked, side).items()
        if len(own := ours.get(key, ())) != len(theirs) and _total(own) == _total(theirs)
    }
    for place in [place for place, line in new.items() if side(line) in same]:
        del new[place]


def _even_days(lines: Iterable[BankLine]) -> set[date]:
    days = _grouped(lines, lambda line: line.day).values()
    return {same[0].day for same in days if not _total(same)}


def _booked(
    tx: Transaction, new: Statement, lines: Sequence[BankLine]
) -> Iterator[tuple[str, BankLine]]:
    """The booked lines that this statement may repeat, each with the format that it came in."""
    others = tx.all(
        select(Statement)
        .filter_by(books=new.books, bank_account=new.bank_account, currency=new.currency)
        .where(Statement.last_day >= new.first_day, Statement.first_day <= new.last_day)
    )
    if not others:
        return
    formats = {each.id: each.file_format for each in others}
    described = select(col(Payment.statement_id), col(Payment.day), col(Payment.cents)).add_columns(
        col(Payment.text), col(Payment.party), col(Payment.bank_reference)
    )
    query = described.where(
        col(Payment.statement_id).in_(formats),
        col(Payment.day).between(new.first_day, new.last_day),
    )
    found = [(statement_id, BankLine(*values)) for statement_id, *values in tx.rows(query)]
    apart = _neighbours(new, others)
    # Balances follow on across a day that nets to zero even if both statements hold that day.
    unproven = _even_days(line for each, line in found if each in apart) & _even_days(lines)
    for statement_id, line in found:
        if statement_id not in apart or line.day in unproven:
            yield formats[statement_id], line


def new_places(tx: Transaction, new: Statement, lines: Sequence[BankLine]) -> list[int]:
    """The places of the lines that no earlier statement of this account holds."""
    left = {place: line for place, line in enumerate(lines) if line.cents}
    alike: list[BankLine] = []
    unlike: list[BankLine] = []
    for file_format, line in _booked(tx, new, lines):
        (alike if file_format == new.file_format else unlike).append(line)
    alike = _pair_off(left, alike, _exact)
    if new.file_format == TABLE:  # one with other columns is as good as another format
        columns = any(n.bank_reference for n in lines), any(n.party for n in lines)
        unlike += (n for n in alike if (bool(n.bank_reference), bool(n.party)) != columns)
    unlike = _pair_off(left, unlike, _loose)
    unlike = _pair_off(  # only one of the two has kept the payer's text
        left,
        unlike,
        lambda line: (line.day, line.cents, bool(quoted_in(line.text))),
        lambda line: (line.day, line.cents, not quoted_in(line.text)),
    )
    _strike_batches(left, unlike)
    return list(left)
