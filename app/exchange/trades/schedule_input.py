"""A balance responsible party's schedule as it is sent: ENTSO-E XML, a table, or JSON.

Each becomes the net kW that every member buys on the exchange in every quarter-hour.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from pydantic import Field

from app.core import intervals
from app.core.exact import decimals_of, to_units
from app.core.i18n import N_, _
from app.core.market_time import DAY, at
from app.core.refusal import Problem, Refusal, quoted, refuse_any
from app.formats.entsoe import codes, reading
from app.formats.entsoe.schedules import ROOTS, ScheduleSeries, read_schedule
from app.formats.entsoe.series import QUARTER_HOUR
from app.formats.numbers import parse_number
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.runtime.files import Upload
from app.runtime.inputs import Input, Line, Number
from app.runtime.transaction import Transaction

RULE = "MKT 23/nomination"
MAX_MW = 100_000

Positions = dict[str, list[int]]

_COLUMNS = [
    Column("interval", ["time", "hour", "интервал", "час"]),
    Column("mw", ["position", "quantity", "позиција", "количина"], unit="MW"),
    Column("eic", ["member", "член"], required=False),
]
_LEADING = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"  # byte order marks and blanks


class SentSchedule(Input):
    file: Upload | None = Field(
        default=None,
        title=N_("Schedule"),
        description=N_(
            "An ENTSO-E schedule document, or a table with the columns interval, mw and, for "
            "several members, eic. A purchase is positive and a sale negative."
        ),
    )
    positions: dict[Line, list[Number]] | None = Field(
        default=None,
        description="Instead of a file: by member's EIC, the net MW bought in each hour, half-hour "
        "or quarter-hour of the day.",
    )


def quarters(day: date) -> int:
    return len(intervals.intervals_of(day, 15))


def _kw(mw: Decimal) -> int:
    if abs(mw) > MAX_MW or decimals_of(mw) > 3:
        raise ValueError(_("Give at most %(limit)s MW, with up to three decimals.", limit=MAX_MW))
    return to_units(mw, 3)


def _minutes(day: date, eic: str, count: int) -> int:
    """The length of an interval, told from how many there are."""
    counts = {len(intervals.intervals_of(day, minutes)): minutes for minutes in (60, 30, 15)}
    if count not in counts:
        message = _(
            "%(eic)s has %(count)s values. Give the whole day, with zeros: %(counts)s values.",
            eic=eic,
            count=count,
            counts=" / ".join(map(str, counts)),
        )
        raise ValueError(message)
    return counts[count]


def _by_quarter(day: date, eic: str, kws: Sequence[int]) -> list[int]:
    repeats = _minutes(day, eic, len(kws)) // 15
    return [kw for kw in kws for _quarter in range(repeats)]


def _members_rows(table: Table, day: date, eic: str, rows: Sequence[int]) -> Iterator[int]:
    """The member's rows in the order of the day, each interval once."""
    own, found = intervals.intervals_of(day, _minutes(day, eic, len(rows))), {}
    for row in rows:
        try:
            number = intervals.find(table.cells["interval"][row], own).number
        except ValueError as error:
            raise Refusal(table.problem(row, "interval", str(error))) from None
        if number in found:
            raise Refusal(table.problem(row, "interval", _("This interval is given twice.")))
        found[number] = row
    return (found[each.number] for each in own)


def _from_table(content: bytes, name: str, day: date, only_member: str | None) -> Positions:
    table = read_table(content, name, _COLUMNS)
    table.require_rows()
    mark, rows_of = table.decimal_mark("mw"), defaultdict(list)
    kws = table.values("mw", lambda text: _kw(parse_number(text, mark)))
    for row, eic in enumerate(table.texts("eic", only_member)):
        rows_of[eic.upper()].append(row)
    return {
        eic: _by_quarter(day, eic, [kws[row] for row in _members_rows(table, day, eic, rows)])
        for eic, rows in rows_of.items()
    }


def _add_series(kws: list[int], series: ScheduleSeries, day: date, sign: int) -> None:
    for block in series.blocks:
        (first, early), (last, late) = (
            divmod(edge - at(day), QUARTER_HOUR) for edge in (block.start, block.end)
        )
        kw = _kw(Decimal(block.quantity or 0))
        if early or late or kw < 0:
            message = _(
                "Series %(name)s needs whole quarter-hours, and quantities without a sign.",
                name=quoted(series.id),
            )
            raise ValueError(message)
        kws[first:last] = [each + sign * kw for each in kws[first:last]]


def _from_xml(content: bytes, day: date, sender: str) -> Positions:
    """A party's document also holds its other trades, so series without MEMO are passed over."""
    schedule = read_schedule(reading.read(content, *ROOTS))
    if schedule.header.sender.eic != sender:
        raise ValueError(_("The sender must be your company, %(eic)s.", eic=sender))
    if (schedule.header.start, schedule.header.end) != (at(day), at(day + DAY)):
        raise ValueError(_("The document is not for the whole of %(day)s.", day=day))
    found: Positions = defaultdict(lambda: [0] * quarters(day))
    for series in schedule.series:
        if series.out_party == codes.MEMO:
            _add_series(found[series.in_party or ""], series, day, 1)
        elif series.in_party == codes.MEMO:
            _add_series(found[series.out_party or ""], series, day, -1)
    return found


def _from_json(given: Mapping[str, Sequence[Decimal]], day: date) -> Positions:
    return {eic: _by_quarter(day, eic, [_kw(mw) for mw in mws]) for eic, mws in given.items()}


def read(
    tx: Transaction, sent: SentSchedule, day: date, sender: str, members: Collection[str]
) -> Positions:
    """A position for each of the sender's `members`. One that is not named has zeros."""
    if (sent.file is None) == (sent.positions is None):
        raise Refusal(_("Give either a file or the positions."), field="file")
    field = "file" if sent.file else "positions"
    try:
        if not sent.file:
            found = _from_json(sent.positions or {}, day)
        elif (content := sent.file.read(tx)).lstrip(_LEADING).startswith(b"<"):
            found = _from_xml(content, day, sender)
        else:
            only_member = next(iter(members)) if len(members) == 1 else None
            found = _from_table(content, sent.file.name, day, only_member)
    except ValueError as error:
        raise Refusal(str(error), rule=RULE, field=field) from None
    refuse_any(
        Problem(_("You are not balance responsible for %(eic)s.", eic=quoted(eic)), RULE, field)
        for eic in found
        if eic not in members
    )
    return {eic: found.get(eic) or [0] * quarters(day) for eic in sorted(members)}
