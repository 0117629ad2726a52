"""A regional office's result as a table: one row for each winner and period."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from app.capacity.auctions import finding
from app.capacity.limits import MAX_PRICE
from app.capacity.models import Horizon
from app.capacity.offers.agreements import MAX_MW
from app.core.eic import parse_eic
from app.core.exact import decimals_of
from app.core.i18n import _
from app.core.market_time import DAY, HOUR, at, day_of, hours_between
from app.core.refusal import Problem, refuse_any
from app.formats.table import Table
from app.formats.table_reader import Column, read_table

RULE = "XB 2/borders"
MAX_ROWS = 10_000
MAX_CAI = 35  # characters, as in ENTSO-E's documents

_FIGURES = (
    Column("offered_mw", ("offered", "offered capacity", "atc"), unit="MW"),
    Column("requested_mw", ("requested", "requested capacity"), unit="MW"),
    Column("price", ("auction price", "marginal price"), unit="EUR/MWh"),
    Column("eic", ("participant eic", "winner")),
    Column("mw", ("allocated_mw", "allocated", "allocated capacity"), unit="MW"),
    Column("cai", required=False),
)
_DAYS = Column("start", ("from", "first day")), Column("end", ("to", "last day"))
_HOURS = Column("day", ("date",)), Column("hour")


class Figures(NamedTuple):
    offered_mw: int
    requested_mw: int
    price: Decimal


class Win(NamedTuple):
    mw: int
    cai: str | None


@dataclass
class PeriodRead:
    row: int  # the index of its first
    starts_at: datetime
    ends_at: datetime
    figures: Figures
    wins: dict[str, Win] = field(default_factory=dict)  # by EIC

    @property
    def allocated_mw(self) -> int:
        return sum(win.mw for win in self.wins.values())


def _spans(table: Table, horizon: Horizon) -> list[tuple[datetime, datetime]]:
    if not horizon.is_hourly:
        days = list(zip(table.dates("start"), table.dates("end"), strict=True))
        refuse_any(
            table.problem(index, "end", _("The last day is before the first."), RULE)
            for index, (first, last) in enumerate(days)
            if last < first
        )
        return [(at(first), at(last + DAY)) for first, last in days]
    hours = list(zip(table.dates("day"), table.wholes("hour"), strict=True))
    refuse_any(
        table.problem(index, "hour", _("This day has the hours 1 to %(last)s.", last=last), RULE)
        for index, (day, hour) in enumerate(hours)
        if (last := hours_between(at(day), at(day + DAY))) < hour or hour < 1
    )
    return [(at(day) + (hour - 1) * HOUR, at(day) + hour * HOUR) for day, hour in hours]


def _row_faults(
    period: PeriodRead, figures: Figures, eic: str, win: Win
) -> Iterator[tuple[str, str]]:
    amounts = {"offered_mw": figures.offered_mw, "requested_mw": figures.requested_mw, "mw": win.mw}
    for column, mw in amounts.items():
        if not 0 <= mw <= MAX_MW:
            yield column, _("Give 0 to %(most)s MW.", most=MAX_MW)
    if not 0 <= figures.price <= MAX_PRICE or decimals_of(figures.price) > 2:
        yield "price", _("A price is 0 to %(most)s, with at most two decimals.", most=MAX_PRICE)
    for column, first, this in zip(Figures._fields, period.figures, figures, strict=True):
        if first != this:
            yield column, _("An earlier row of this period says %(value)s.", value=first)
    if win.mw and not eic:
        yield "eic", _("Name the winner of these MW.")
    if eic in period.wins:
        yield "eic", _("This party is in this period twice.")
    if len(win.cai or "") > MAX_CAI:
        yield "cai", _("Use at most %(max_length)s characters.", max_length=MAX_CAI)


def _period_faults(periods: list[PeriodRead], horizon: Horizon) -> Iterator[tuple[int, str, str]]:
    when = "hour" if horizon.is_hourly else "start"
    unit = Horizon.MONTHLY if horizon is Horizon.WEEKLY else horizon
    whole = finding.delivery(unit, day_of(periods[0].starts_at))
    for before, period in zip([None, *periods], periods, strict=False):
        if before and period.starts_at < before.ends_at:
            yield period.row, when, _("This period overlaps another.")
        if finding.delivery(unit, day_of(period.ends_at - HOUR)) != whole:
            yield period.row, when, _("All periods must lie in %(whole)s.", whole=whole)
        if period.allocated_mw > min(period.figures.offered_mw, period.figures.requested_mw):
            message = _(
                "This period's winners have %(mw)s MW, more than was offered or requested.",
                mw=period.allocated_mw,
            )
            yield period.row, "mw", message


def read(content: bytes, name: str, horizon: Horizon) -> list[PeriodRead]:
    """The file's periods, in order of time. A period that nobody won has no EIC and MW."""
    columns = [*(_HOURS if horizon.is_hourly else _DAYS), *_FIGURES]
    table = read_table(content, name, columns, max_rows=MAX_ROWS)
    table.require_rows()
    rows = zip(
        _spans(table, horizon),
        map(
            Figures,
            table.wholes("offered_mw"),
            table.wholes("requested_mw"),
            table.decimals("price"),
        ),
        table.values("eic", lambda text: text and parse_eic(text), blank=""),
        map(Win, table.wholes("mw", blank="0"), (cai or None for cai in table.texts("cai", ""))),
        strict=True,
    )
    by_span: dict[tuple[datetime, datetime], PeriodRead] = {}
    problems: list[Problem] = []
    owners: dict[str, str] = {}  # the EIC of each CAI
    for index, (span, figures, eic, win) in enumerate(rows):
        period = by_span.setdefault(span, PeriodRead(index, *span, figures))
        problems += [table.problem(index, *f, RULE) for f in _row_faults(period, figures, eic, win)]
        if win.mw and win.cai and owners.setdefault(win.cai, eic) != eic:
            message = _("An earlier row gives this CAI to %(eic)s.", eic=owners[win.cai])
            problems.append(table.problem(index, "cai", message, RULE))
        if win.mw and eic:
            period.wins[eic] = win
    refuse_any(problems)
    periods = [by_span[span] for span in sorted(by_span)]
    refuse_any(table.problem(*fault, RULE) for fault in _period_faults(periods, horizon))
    return periods
