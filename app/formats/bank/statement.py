"""A statement as plain values, whatever its format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from app.core.exact import decimals_of, from_cents, to_cents
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, TooLarge

TABLE = "table"  # the format of a CSV file or a spreadsheet

MAX_LINES = 100_000
MAX_STATEMENTS = 1000
LONGEST_PERIOD = timedelta(days=366)  # an older opening balance has a dummy date
MAX_TEXT = 1000
MAX_AMOUNT = 10**11  # so that all the lines of a file add up within 64 bits

_PLACEHOLDER = re.compile(r"[\W0]*|NON?.?REF\w*|NOT.?PROVIDED|NONE|NULL|N/?A", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class BankLine:
    day: date  # on which the bank booked it
    cents: int  # money in is positive
    text: str = ""
    party: str = ""
    bank_reference: str = ""
    reversal: bool = False
    charge_cents: int = 0  # the bank's own charge within a debit, without a sign


@dataclass(frozen=True, slots=True)
class BankStatement:
    file_format: str
    account: str
    currency: str
    lines: Sequence[BankLine]
    opening_cents: int | None = None
    closing_cents: int | None = None
    closed_on: date | None = None
    row: int | None = None  # where it begins in its file
    opened_on: date | None = None  # the first day that it speaks of, even if that has no lines
    starts_midday: bool = False  # the opening balance is an intermediate one
    ends_midday: bool = False
    made_at: datetime | None = None  # it shows nothing later


def cents_of(amount: Decimal) -> int:
    if decimals_of(amount) > 2:
        raise ValueError(_("An amount has at most two decimals."))
    if abs(amount) >= MAX_AMOUNT:
        raise ValueError(_("The number is too large."))
    return to_cents(amount)


def first_day_after(opening_day: date | None, closed_on: date | None) -> date | None:
    """The first day that a statement surely speaks of, given the date of its opening balance.

    Some banks date that balance with the first day, and others with the previous statement's last.
    """
    if opening_day and closed_on and timedelta(0) <= closed_on - opening_day <= LONGEST_PERIOD:
        return min(opening_day + timedelta(days=1), closed_on)
    return None


def identifying(bank_reference: str) -> str:
    """The reference, unless it is a placeholder that a bank writes on any number of lines."""
    return "" if _PLACEHOLDER.fullmatch(bank_reference) else bank_reference


def tidy(*texts: str | None) -> str:
    return " ".join(" ".join(filter(None, texts)).split())[:MAX_TEXT]


def require_balanced(statement: BankStatement, name: str) -> None:
    if statement.opening_cents is None or statement.closing_cents is None:
        return
    moved = sum(line.cents for line in statement.lines)
    if difference := statement.closing_cents - statement.opening_cents - moved:
        message = _(
            "The statement does not add up. It opens at %(opening)s and its lines come to "
            "%(moved)s, but it closes at %(closing)s: a difference of %(difference)s %(currency)s.",
            opening=from_cents(statement.opening_cents),
            moved=from_cents(moved),
            closing=from_cents(statement.closing_cents),
            difference=from_cents(difference),
            currency=statement.currency,
        )
        raise Refusal(Problem(message, file=name, row=statement.row))


def too_long(name: str) -> TooLarge:
    message = _(
        "A file holds at most %(statements)s statements and %(lines)s lines.",
        statements=MAX_STATEMENTS,
        lines=MAX_LINES,
    )
    return TooLarge(Problem(message, file=name))
