"""A command's `MW|FILE` option: one quantity for every period, or a table of `period,mw`."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

from app.core.refusal import Problem, Refusal, refuse_any
from app.formats.numbers import AmbiguousNumber, parse_number
from app.formats.table import Table
from app.formats.table_reader import Column, read_table_file


def _wrong(mw: Decimal, whole: bool) -> str | None:
    if mw < 0:
        return "The quantity cannot be negative."
    return "The quantity is in whole MW." if whole and mw != int(mw) else None


def _problems(table: Table, rows: Iterable[tuple[int, Decimal]], whole: bool) -> Iterator[Problem]:
    seen = set()
    for index, (period, mw) in enumerate(rows):
        if period < 1 or period in seen:
            yield table.problem(index, "period", "Periods are 1, 2, ..., and each comes once.")
        if message := _wrong(mw, whole):
            yield table.problem(index, "mw", message)
        seen.add(period)


def read_per_period(
    given: str, option: str, periods: Iterable[int], *, whole: bool
) -> dict[int, Decimal]:
    try:
        mw = parse_number(given)
    except AmbiguousNumber as error:
        raise Refusal(f"{option}: {error}") from None
    except ValueError:
        table = read_table_file(Path(given), [Column("period", required=False), Column("mw")])
        if not table:
            raise Refusal(Problem("The file has no rows below its header.", file=given)) from None
        numbers = table.wholes("period", None if "period" in table else "1")
        rows = list(zip(numbers, table.decimals("mw"), strict=True))
        refuse_any(_problems(table, rows, whole))
        return dict(rows)
    if message := _wrong(mw, whole):
        raise Refusal(f"{option}: {message}")
    return dict.fromkeys(periods, mw)
