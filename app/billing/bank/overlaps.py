"""Which lines of a statement are booked already.

Banks give a line no identity that all formats share. Lines of one day and amount are the same only
on evidence: the bank's reference, the whole text, the references that they quote, or the balances
of their statements. A line that may be a repeat, but is not shown to be, waits for the desk. Lines
are counted, so two equal payments in one statement stay two.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, islice
from typing import NamedTuple, TypeVar
from uuid import UUID

from sqlmodel import col, select

from app.billing.bank import likeness
from app.billing.models import Payment, Repeat, Statement
from app.billing.references import quoted_in
from app.formats.bank.statement import TABLE, BankLine, identifying
from app.runtime.transaction import Transaction

T = TypeVar("T")
MAX_COMPARED = 50  # pairs for one line; beyond that it is doubted, so that no import takes hours


@dataclass(frozen=True, slots=True, eq=False)
class _Booked:
    """A stored line, and how its statement stands to the new one."""

    line: BankLine
    same_format: bool  # and, of a table, the same columns
    shares_balance: bool  # both statements begin, or both end, at the same point
    may_be_apart: bool  # both have balances, and these do not show them to overlap
    is_struck: bool


class NewLines(NamedTuple):
    """Places in the statement."""

    places: Sequence[int]
    doubtful: frozenset[int]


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


def _grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> dict[Hashable, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def _total(lines: Iterable[BankLine]) -> int:
    return sum(line.cents for line in lines)


def _even_days(lines: Iterable[BankLine]) -> set[date]:
    days = _grouped(lines, lambda line: line.day).values()
    return {same[0].day for same in days if not _total(same)}


def _shares_balance(one: Statement, other: Statement) -> bool:
    return one.opening_cents is not None and (
        (one.first_day, one.opening_cents) == (other.first_day, other.opening_cents)
        or (one.last_day, one.closing_cents) == (other.last_day, other.closing_cents)
    )


def _booked(tx: Transaction, new: Statement, lines: Sequence[BankLine]) -> Iterator[_Booked]:
    """The booked lines that this statement may repeat."""
    overlapping = (
        select(Statement)
        .filter_by(books=new.books, bank_account=new.bank_account, currency=new.currency)
        .where(Statement.last_day >= new.first_day, Statement.first_day <= new.last_day)
    )
    if not (others := {each.id: each for each in tx.all(overlapping)}):
        return
    described = select(
        col(Payment.statement_id), col(Payment.repeat), col(Payment.day), col(Payment.cents)
    ).add_columns(col(Payment.text), col(Payment.party), col(Payment.bank_reference))
    query = described.where(
        col(Payment.statement_id).in_(others),
        col(Payment.day).between(new.first_day, new.last_day),
    )
    found = [(key, repeat, BankLine(*values)) for key, repeat, *values in tx.rows(query)]
    apart = _neighbours(new, list(others.values()))
    # Balances follow on across a day that nets to zero even if both statements hold that day.
    unproven = _even_days(line for key, _repeat, line in found if key in apart) & _even_days(lines)
    in_time = sorted(lines, key=lambda line: line.day)
    running = set(accumulate((line.cents for line in in_time), initial=new.opening_cents or 0))
    columns = any(n.bank_reference for n in lines), any(n.party for n in lines)
    for key, repeat, line in found:
        if key in apart and line.day not in unproven:
            continue
        old = others[key]
        same_columns = (bool(line.bank_reference), bool(line.party)) == columns
        is_inside = any(each.first_day < line.day < each.last_day for each in (old, new))
        meets = is_inside or old.opening_cents in running or old.closing_cents in running
        yield _Booked(
            line,
            same_format=old.file_format == new.file_format
            and (new.file_format != TABLE or same_columns),
            shares_balance=_shares_balance(new, old),
            may_be_apart=None not in (old.opening_cents, new.opening_cents) and not meets,
            is_struck=repeat is Repeat.CERTAIN,
        )


def _other_references(new: BankLine, old: _Booked) -> bool:
    ours, theirs = identifying(new.bank_reference), identifying(old.line.bank_reference)
    return old.same_format and bool(ours and theirs) and ours != theirs


def _wording(line: BankLine) -> Hashable:
    return likeness.squeezed(line.text), likeness.squeezed(line.party)


def _reference(line: BankLine) -> Hashable:
    return identifying(line.bank_reference)


def _same_reference(new: BankLine, old: _Booked) -> bool:
    """The details of a batch can share their entry's reference, so it does not outweigh a text."""
    return bool(_reference(new)) and (
        _wording(new) == _wording(old.line) or not likeness.differ(new, old.line)
    )


def _same_wording(new: BankLine, old: _Booked) -> bool:
    says_enough = old.same_format or bool(new.text or new.party)
    return says_enough and not old.may_be_apart and not _other_references(new, old)


def _same_in_other_words(new: BankLine, old: _Booked) -> bool:
    return not (old.same_format or old.may_be_apart) and likeness.agree(new, old.line)


def _same_by_balances(new: BankLine, old: _Booked) -> bool:
    return old.shares_balance and not old.same_format and not likeness.differ(new, old.line)


def _could_be_same(new: BankLine, old: _Booked) -> bool:
    if _reference(new) and _reference(new) == _reference(old.line):
        return True
    if old.same_format and not old.shares_balance and _wording(new) != _wording(old.line):
        return False
    return not (_other_references(new, old) or likeness.differ(new, old.line))


class _Pairing:
    """The new and the booked lines that have found no partner yet."""

    def __init__(self, lines: Sequence[BankLine], booked: Iterable[_Booked]) -> None:
        self.new = {place: line for place, line in enumerate(lines) if line.cents}
        self.booked = dict.fromkeys(booked)

    def pair(
        self,
        fits: Callable[[BankLine, _Booked], bool],
        key: Callable[[BankLine], Hashable] = lambda _line: None,
        *,
        or_too_many: bool = False,
    ) -> list[int]:
        """Take out pairs of one day, amount and key that fit, and return the new lines' places."""
        groups = _grouped(self.booked, lambda old: (old.line.day, old.line.cents, key(old.line)))
        paired = []
        for place, line in list(self.new.items()) if groups else ():
            alike = groups.get((line.day, line.cents, key(line)), [])
            tried = islice(reversed(range(len(alike))), MAX_COMPARED)
            found = next((index for index in tried if fits(line, alike[index])), None)
            if found is None and or_too_many and len(alike) > MAX_COMPARED:
                found = -1 if any(not old.same_format for old in alike[-MAX_COMPARED:]) else None
            if found is not None:
                del self.booked[alike.pop(found)], self.new[place]
                paired.append(place)
        return paired

    def batches(self) -> Iterator[tuple[list[int], list[_Booked]]]:
        """Where one format may show a batch as its sum and another as its details."""

        def side(line: BankLine) -> Hashable:
            return line.day, line.cents > 0

        ours = _grouped(self.new, lambda place: side(self.new[place]))
        others = (old for old in self.booked if not old.same_format)
        for key, theirs in _grouped(others, lambda old: side(old.line)).items():
            own, old = [self.new[place] for place in ours.get(key, ())], [n.line for n in theirs]
            sums_up = _total(own) == _total(old) and len(own) != len(old)
            if sums_up and not likeness.quote_other_documents(own, old):
                yield ours[key], theirs


def new_lines(tx: Transaction, new: Statement, lines: Sequence[BankLine]) -> NewLines:
    """The lines that no earlier statement of this account is shown to hold."""
    left = _Pairing(lines, _booked(tx, new, lines))
    left.pair(_same_reference, lambda line: (_reference(line), _wording(line)))
    left.pair(_same_reference, _reference)
    left.pair(_same_wording, _wording)
    # A struck line is known again by its own words, but stands for no other.
    left.booked = dict.fromkeys(old for old in left.booked if not old.is_struck)
    left.pair(_same_in_other_words, lambda line: quoted_in(line.text))
    left.pair(_same_by_balances)
    doubtful = left.pair(_could_be_same, _wording) + left.pair(_could_be_same, or_too_many=True)
    certain = set(left.new)
    for places, theirs in left.batches():
        certain -= set(places)
        if not all(old.shares_balance for old in theirs):
            doubtful += places
    return NewLines(sorted([*certain, *doubtful]), frozenset(doubtful))
