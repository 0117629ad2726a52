"""A statement exported as CSV or as a spreadsheet."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate

from app.core.exact import from_cents
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, refuse_any
from app.formats.bank.statement import MAX_LINES, TABLE, BankLine, BankStatement, cents_of, tidy
from app.formats.numbers import parse_number
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.formats.table_rows import MAX_ROWS_ABOVE_HEADER

COLUMNS = (
    Column("date", ("day", "booking date", "datum", "датум")),
    Column("reference", ("text", "purpose", "description", "опис", "цел на дознака"), prose=True),
    Column("amount", ("iznos", "износ"), required=False),
    Column("credit", ("in", "побарува", "прилив"), required=False),
    Column("debit", ("out", "должи", "одлив"), required=False),
    Column("currency", ("valuta", "валута"), required=False),
    Column("party", ("payer", "name", "налогодавач", "назив"), required=False, prose=True),
    Column("bank_reference", ("transaction id",), required=False),
    Column("balance", ("saldo", "салдо", "состојба"), required=False),
)
_CLOCK = re.compile(r"[T ]\d{1,2}:\d\d(:\d\d(\.\d{1,9})?)? ?([AP]M)?$", re.IGNORECASE)


def _with_leading_minus(text: str) -> str:
    """Banks and bookkeepers also write a negative amount as `20.00-` or `(20.00)`."""
    found = re.fullmatch(r"\d[^()-]*-|\(\d[^()-]*\)", text)
    return f"-{text.strip('()-').strip()}" if found else text


def _cents(table: Table, column: str, blank: str | None = None) -> list[int]:
    mark = table.decimal_mark(column)
    return table.values(
        column, lambda text: cents_of(parse_number(_with_leading_minus(text), mark)), blank
    )


def _days(table: Table) -> list[date]:
    """A bank's export may give the time of a booking as well."""
    cells = [_CLOCK.sub("", cell.strip()) for cell in table.cells["date"]]
    return replace(table, cells={**table.cells, "date": cells}).dates("date")


def _amounts(table: Table) -> list[int]:
    sides = "credit" in table or "debit" in table
    if ("amount" in table) == sides:
        message = _("Give either a column amount, or the columns credit and debit.")
        raise Refusal(Problem(message, file=table.name))
    if not sides:
        return _cents(table, "amount")
    credited, debited = _cents(table, "credit", "0"), _cents(table, "debit", "0")
    # Some banks give every debit a minus. Among debits without one, a minus takes a debit back.
    minus, plus = sum(each < 0 for each in debited), sum(each > 0 for each in debited)
    if minus and plus and "balance" not in table:
        row = next(n for n, each in enumerate(debited) if each and (each < 0) == (minus <= plus))
        message = _("Debits come with and without a minus. Give one column amount, or balances.")
        raise Refusal(table.problem(row, "debit", message))
    sign = 1 if minus > plus else -1
    return [credit + sign * debit for credit, debit in zip(credited, debited, strict=True)]


def _currency(table: Table, given: str | None) -> str:
    found = table.values("currency", str.upper, given) if given or "currency" in table else []
    if not found:
        raise Refusal(_("The table has no column currency. Choose one."), field="currency")
    first, *_others = found
    refuse_any(
        table.problem(index, "currency", _("A statement is in one currency."))
        for index, currency in enumerate(found)
        if currency != (given or first)
    )
    return first


def _first_break(amounts: Sequence[int], balances: Sequence[int]) -> tuple[int, int] | None:
    """The first row whose balance does not follow from those above, and by how much."""
    expected = accumulate(amounts[1:], initial=balances[0])
    pairs = enumerate(zip(balances, expected, strict=True))
    return next(((index, shown - due) for index, (shown, due) in pairs if shown != due), None)


def _ends(table: Table, amounts: Sequence[int], *, newest_first: bool) -> tuple[int, int]:
    """The opening and the closing balance. Within one day, rows may be in either order."""
    balances = _cents(table, "balance")
    breaks = []
    for step in (-1, 1) if newest_first else (1, -1):
        if not (found := _first_break(amounts[::step], balances[::step])):
            return balances[::step][0] - amounts[::step][0], balances[::step][-1]
        place, difference = found
        breaks.append((range(len(table))[::step][place], difference))
    index, difference = breaks[0]
    message = _(
        "The statement does not add up: a difference of %(difference)s.",
        difference=from_cents(difference),
    )
    raise Refusal(table.problem(index, "balance", message))


def read(content: bytes, name: str, currency: str | None) -> BankStatement:
    table = read_table(content, name, COLUMNS, max_rows=MAX_LINES + MAX_ROWS_ABOVE_HEADER)
    if not table:
        raise Refusal(Problem(_("The file has no rows below its header."), file=name))
    days, amounts = _days(table), _amounts(table)
    texts = (table.values(c, tidy, "") for c in ("reference", "party", "bank_reference"))
    lines = [BankLine(*row) for row in zip(days, amounts, *texts, strict=True)]
    opening, closing = (
        _ends(table, amounts, newest_first=days[0] > days[-1])
        if "balance" in table
        else (None, None)
    )
    return BankStatement(TABLE, "", _currency(table, currency), lines, opening, closing, max(days))
