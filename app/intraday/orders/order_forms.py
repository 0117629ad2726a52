"""The spreadsheet form in which a member sends orders when its connection fails (OPS 17)."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from app.core import intervals
from app.core.i18n import LANGUAGES, Labelled, _, speaking
from app.core.refusal import Refusal, refuse_any
from app.exchange.membership.models import Portfolio
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.formats.table_writer import XLSX, write_xlsx
from app.intraday.models import Side
from app.intraday.orders.bodies import MAX_BATCH, IntradayOrderType, NewOrder
from app.intraday.sessions import timetable
from app.runtime.files import Download
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction

_COLUMNS = (
    Column("day", ["delivery day", "date", "ден", "ден на испорака", "датум"]),
    Column("interval", ["hour", "period", "time", "интервал", "час"]),
    Column("side", ["страна"]),
    Column("quantity", ["volume", "количина"], unit="MW"),
    Column("price", ["цена"], unit="EUR/MWh"),
    Column("type", ["order type", "тип", "тип на налог"], required=False),
    Column("length", ["intervals", "block length", "интервали"], required=False),
    Column("peak", ["врвен дел"], required=False, unit="MW"),
    Column("step", ["price step", "чекор"], required=False, unit="EUR/MWh"),
    Column("valid_until", ["valid to", "expires", "важи до"], required=False),
    Column("reference", ["your reference", "ваша ознака", "референца"], required=False),
)
_PORTFOLIO = Column("portfolio", ["портфолио"], required=False)


def blank() -> Download:
    headings = [f"{each.name} ({each.unit})" if each.unit else each.name for each in _COLUMNS]
    return Download(write_xlsx(headings, []), "intraday-order-form.xlsx", XLSX)


def _filled(table: Table, column: str) -> tuple[list[int], Table]:
    """The rows that have this optional cell, with their places in the whole."""
    places = [n for n, cell in enumerate(table.cells.get(column, ())) if cell.strip()]
    cells = {name: [texts[n] for n in places] for name, texts in table.cells.items()}
    return places, replace(table, row_numbers=[table.row_numbers[n] for n in places], cells=cells)


def _spellings(kind: type[Labelled]) -> dict[str, Labelled]:
    """The members by their API values, and by their labels in every language."""
    found = {each.value: each for each in kind}
    for language in LANGUAGES:
        with speaking(language):
            found |= {each.label.casefold(): each for each in kind}
    return found


def _rows(table: Table) -> list[dict[str, object]]:
    columns: dict[str, Sequence[object]] = {
        "day": table.dates("day"),
        "interval": table.texts("interval"),
        "side": table.choices("side", _spellings(Side)),
        "quantity": table.decimals("quantity"),
        "price": table.decimals("price"),
        "type": table.choices("type", _spellings(IntradayOrderType), "limit"),
        "length": table.wholes("length", "1"),
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for column, read in (
        ("peak", Table.decimals),
        ("step", Table.decimals),
        ("valid_until", Table.instants),
        ("reference", Table.texts),
    ):
        places, part = _filled(table, column)
        for place, value in zip(places, read(part, column), strict=True):
            rows[place][column] = value
    return rows


def read(
    tx: Transaction, source: bytes | str, name: str, portfolio: Portfolio, day: date | None = None
) -> dict[int, NewOrder]:
    """A form's orders, by the number of their row. With a `day`, the form need not name one."""
    columns = [replace(c, required=False) if day and c.name == "day" else c for c in _COLUMNS]
    table = read_table(source, name, [*columns, _PORTFOLIO], max_rows=MAX_BATCH)
    table.require_rows()
    if day and "day" not in table:
        table = replace(table, cells={**table.cells, "day": [str(day)] * len(table)})
    refuse_any(
        table.problem(n, "portfolio", _("This is not portfolio %(name)s.", name=portfolio.name))
        for n, named in enumerate(table.texts("portfolio", portfolio.name))
        if named.casefold() != portfolio.name.casefold()
    )
    days, heading = table.dates("day"), table.headings["interval"]
    of_day = {day: timetable.of_day(tx, day).intervals for day in set(days)}
    orders, problems = {}, []
    for n, (its_day, row) in enumerate(zip(days, _rows(table), strict=True)):
        try:
            row["interval"] = intervals.find(str(row["interval"]), of_day[its_day], heading).number
            orders[table.row_numbers[n]] = parse(NewOrder, row | {"portfolio_id": portfolio.id})
        except ValueError as error:
            problems.append(table.problem(n, "interval", str(error), intervals.RULE))
        except Refusal as refusal:
            problems += [table.problem(n, p.field or "", p.message) for p in refusal.problems]
    refuse_any(problems)
    return orders
