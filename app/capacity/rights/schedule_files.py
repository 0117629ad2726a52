"""A day's nomination, or the neighbouring TSO's schedule, in a table."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from datetime import date
from typing import TypeVar

from app.capacity.rights import profiles
from app.capacity.rights.schedules import Line
from app.core.eic import parse_eic
from app.core.i18n import _
from app.core.refusal import Problem, Refusal, quoted, refuse_any
from app.formats.table import Table
from app.formats.table_reader import Column, read_table

Key = TypeVar("Key", bound=Hashable)

MAX_ROWS = 100_000

_HOUR = Column("hour", ("position", "час"))
_DAY = Column("day", ("date", "ден", "датум"), required=False)
_CAI = ("capacity agreement identification", "contract")
_MW = ("quantity", "nominated", "количина")


def _row_problems(
    table: Table, day: date, keys: Sequence[Key], hours: Sequence[int]
) -> Iterator[Problem]:
    count, seen = profiles.hours_of(day), set()
    days = table.dates("day") if "day" in table else [day] * len(table)
    for index, (key, hour) in enumerate(zip(keys, hours, strict=True)):
        if days[index] != day:
            yield table.problem(index, "day", _("This table is taken for %(day)s.", day=day))
        elif not 1 <= hour <= count:
            message = _("The hours of %(day)s are 1 to %(count)s.", day=day, count=count)
            yield table.problem(index, "hour", message)
        elif (key, hour) in seen:
            yield table.problem(index, "hour", _("Hour %(hour)s comes twice.", hour=hour))
        seen.add((key, hour))


def _rows_by_hour(
    table: Table, day: date, keys: Sequence[Key], name: Callable[[Key], str]
) -> dict[Key, list[int]]:
    """For each key, the row of every hour. A missing hour is refused, never taken for zero."""
    if not table:
        raise Refusal(Problem(_("There are no rows below the header."), file=table.name))
    hours = table.wholes("hour") if "hour" in table else range(1, len(table) + 1)
    refuse_any(_row_problems(table, day, keys, hours))
    found: dict[Key, dict[int, int]] = {}
    for index, (key, hour) in enumerate(zip(keys, hours, strict=True)):
        found.setdefault(key, {})[hour] = index
    every = range(1, profiles.hours_of(day) + 1)
    refuse_any(
        Problem(
            _(
                "%(name)s lacks hour %(hour)s. Give all %(count)s, with 0 where nothing flows.",
                name=name(key),
                hour=min(missing),
                count=len(every),
            ),
            file=table.name,
        )
        for key, rows in found.items()
        if (missing := set(every) - set(rows))
    )
    return {key: [rows[hour] for hour in every] for key, rows in found.items()}


def _held_cai(held: Collection[str]) -> Callable[[str], str]:
    def known(text: str) -> str:
        if text not in held:
            raise ValueError(
                _("Your company holds nothing under %(cai)s that day.", cai=quoted(text))
            )
        return text

    return known


def _places(table: Table, day: date, held: Mapping[str, Line]) -> dict[str, tuple[str, list[int]]]:
    """For each CAI, the column of its MW and the row of each hour."""
    if "mw" in table:
        usable = [cai for cai, line in held.items() if any(line.open_hours)] or list(held)
        if "cai" not in table and len(usable) > 1:
            raise Refusal(Problem(_("You hold several CAIs. Add a column cai."), file=table.name))
        cais = table.values("cai", _held_cai(held), None if "cai" in table else usable[0])
        return {cai: ("mw", rows) for cai, rows in _rows_by_hour(table, day, cais, str).items()}
    # The reader passes over unknown headings, so a mistyped CAI must not go to zero unnoticed.
    wanted = (cai for cai, line in held.items() if any(profiles.masked(line.held, line.open_hours)))
    named = [cai for cai in held if cai in table]
    if (lacking := [cai for cai in wanted if cai not in table]) or not named:
        message = _("The header row lacks: %(columns)s.", columns=", ".join(lacking or held))
        raise Refusal(Problem(message, file=table.name))
    (rows,) = _rows_by_hour(table, day, [_("The table")] * len(table), str).values()
    return {cai: (cai, rows) for cai in named}


def read_nomination(
    source: bytes | str, name: str, day: date, lines: Sequence[Line], rule: str
) -> dict[str, list[int]]:
    """Rows of hour, cai and mw; or a column for each CAI, with or without hours and header."""
    held = {line.lot.cai: line for line in lines}
    if not held:
        raise Refusal(_("Your company holds nothing in this direction that day."), rule=rule)
    columns = [
        _HOUR,
        _DAY,
        Column("cai", _CAI, required=False),
        Column("mw", _MW, required=False, unit="MW"),
        *(Column(cai, required=False) for cai in held),
    ]
    table = read_table(source, name, columns, bare=[[*held], ["hour", *held]], max_rows=MAX_ROWS)
    places = _places(table, day, held)
    values = {column: table.wholes(column) for column, _rows in places.values()}
    refuse_any(
        table.problem(
            row, column, _("Nominate 0 to %(mw)s MW, which is what you hold.", mw=most), rule
        )
        for cai, (column, rows) in places.items()
        for row, most in zip(rows, held[cai].held, strict=True)
        if not 0 <= values[column][row] <= most
    )
    return {cai: [values[column][row] for row in rows] for cai, (column, rows) in places.items()}


def read_neighbours(
    source: bytes | str, name: str, day: date, held: Collection[tuple[str | None, str]]
) -> dict[tuple[str, str], list[int]]:
    """Rows of eic, cai, hour and mw. `held` has the pairs of EIC and CAI that can occur."""
    columns = [
        Column("eic", ("party",)),
        Column("cai", _CAI),
        _HOUR,
        _DAY,
        Column("mw", _MW, unit="MW"),
    ]
    table = read_table(source, name, columns, max_rows=MAX_ROWS)
    keys = list(zip(table.values("eic", parse_eic), table.texts("cai"), strict=True))
    mws = table.wholes("mw")

    def problems() -> Iterator[Problem]:
        reported = set()
        for index, (key, mw) in enumerate(zip(keys, mws, strict=True)):
            if key not in held and key not in reported:
                reported.add(key)
                yield table.problem(index, "cai", not_held(*key))
            if mw < 0:
                yield table.problem(index, "mw", _("Enter 0 or more."))

    refuse_any(problems())
    found = _rows_by_hour(table, day, keys, " ".join)
    return {key: [mws[row] for row in rows] for key, rows in found.items()}


def not_held(eic: str, cai: str) -> str:
    return _("%(eic)s holds nothing under %(cai)s that day.", eic=eic, cai=quoted(cai))
