"""Which lines of a statement are booked already.

Banks give a line no identity that all formats share. Two lines are the same if day and amount
agree and, in one format, the bank's reference or else the whole text; across formats, the quoted
invoice numbers. Lines are counted, so two equal payments in one statement stay two.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from uuid import UUID

from sqlmodel import col, select

from app.billing.models import Payment, Statement
from app.billing.references import quoted_in
from app.formats.bank.statement import BankLine
from app.runtime.transaction import Transaction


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


def new_places(tx: Transaction, new: Statement, lines: Sequence[BankLine]) -> list[int]:
    """The places of the lines that no earlier statement of this account holds."""
    others = tx.all(
        select(Statement)
        .filter_by(books=new.books, bank_account=new.bank_account, currency=new.currency)
        .where(Statement.last_day >= new.first_day, Statement.first_day <= new.last_day)
    )
    apart = _neighbours(new, others)
    formats = {each.id: each.file_format for each in others if each.id not in apart}
    described = select(col(Payment.statement_id), col(Payment.day), col(Payment.cents)).add_columns(
        col(Payment.text), col(Payment.party), col(Payment.bank_reference)
    )
    query = described.where(
        col(Payment.statement_id).in_(formats),
        col(Payment.day).between(new.first_day, new.last_day),
    )
    exact: defaultdict[Hashable, int] = defaultdict(int)
    loose: defaultdict[Hashable, int] = defaultdict(int)
    for statement_id, *values in tx.rows(query) if formats else ():
        booked = BankLine(*values)
        if formats[statement_id] == new.file_format:
            exact[_exact(booked)] += 1
        else:
            loose[_loose(booked)] += 1
    places = []
    for place, line in enumerate(lines):
        if exact and exact.get(key := _exact(line)):
            exact[key] -= 1
        elif loose and loose.get(key := _loose(line)):
            loose[key] -= 1
        elif line.cents:
            places.append(place)
    return places
