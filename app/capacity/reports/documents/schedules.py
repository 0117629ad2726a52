"""A schedule document replaces the sender's nomination of one day in each direction it names."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import partial

from app.capacity import borders
from app.capacity.rights import nominating, schedules
from app.core.i18n import _
from app.core.market_time import DAY, HOUR, at, day_of, hours_between, show_time
from app.core.refusal import Problem, Refusal
from app.formats.entsoe.codes import Business, ReasonCode
from app.formats.entsoe.reading import Node, Rejection
from app.formats.entsoe.schedules import ROOTS, Schedule, ScheduleSeries, read_schedule
from app.formats.entsoe.series import merged
from app.participants.inbound.models import InboundKind
from app.participants.inbound.receiving import Prepared, Reader
from app.participants.inbound.verdicts import Effect, placed, require_distinct, with_codes
from app.runtime.transaction import Transaction

RULE = "RS 9/nomination"


def _hourly(series: ScheduleSeries, day: date) -> list[int]:
    """Quarter-hours will do, if those of each hour are equal."""
    mws: list[int] = []
    for block in merged(series.blocks):
        mw, when = block.quantity or 0, show_time(block.start)
        if block.start != at(day) + len(mws) * HOUR:
            break
        if mw < 0:
            code, cause = ReasonCode.SIGNED_QUANTITY, _("The quantity is negative.")
        elif mw != int(mw):
            code, cause = ReasonCode.QUANTITY, _("Capacity is nominated in whole MW.")
        elif (block.end - block.start) % HOUR:
            when = show_time(block.end)
            code, cause = ReasonCode.RESOLUTION, _("The quantity changes within an hour.")
        else:
            mws += [int(mw)] * hours_between(block.start, block.end)
            continue
        raise Rejection(placed(when, cause), code, rule=RULE, series=series.id)
    if len(mws) != hours_between(at(day), at(day + DAY)):
        when = show_time(at(day) + len(mws) * HOUR)
        message = _("%(time)s has no quantity. Give the whole day, with zeros.", time=when)
        raise Rejection(message, ReasonCode.TIME_INTERVAL, series=series.id)
    return mws


def _named(
    series: ScheduleSeries, sender: str, directions: Mapping[tuple[str | None, ...], str]
) -> tuple[str, str]:
    """Its direction and its CAI."""
    direction = directions.get((series.out_area, series.in_area))
    if series.business != Business.EXTERNAL_TRADE:
        code = ReasonCode.BUSINESS_TYPE
        cause = _("Only trades across a border with explicit capacity (A03) are taken here.")
    elif direction is None:
        code, cause = ReasonCode.AREA, _("These areas are no border of North Macedonia.")
    elif sender not in (series.in_party, series.out_party):
        code, cause = ReasonCode.PARTY, _("The sender must be the in party or the out party.")
    elif series.cai is None:
        code, cause = ReasonCode.MISSING, _("The capacity agreement identification is missing.")
    else:
        return direction, series.cai
    raise Rejection(cause, code, series=series.id)


def _nominate(
    tx: Transaction, direction: str, day: date, by_cai: Mapping[str, Sequence[ScheduleSeries]]
) -> str:
    # One CAI may be used with several counterparties, each in a series of its own.
    given = {
        cai: [sum(mws) for mws in zip(*(_hourly(one, day) for one in named), strict=True)]
        for cai, named in by_cai.items()
    }

    # A later version repeats every series, also those of a direction that is past its cut-off.
    lines = schedules.of_day(tx, tx.actor.company, direction, day)
    standing = {line.lot.cai: list(line.nominated) for line in lines}
    if not any(any(line.open_hours) for line in lines) and given.items() <= standing.items():
        return _("%(direction)s, %(day)s: as before.", direction=direction, day=day)

    def place(problem: Problem) -> tuple[ReasonCode, str | None, str]:
        named = by_cai.get(problem.column or "")
        series = named[0].id if named else None
        if problem.row is None:
            return ReasonCode.AGREEMENT, series, direction
        return ReasonCode.CAPACITY_EXCEEDED, series, show_time(at(day) + (problem.row - 1) * HOUR)

    try:
        version = nominating.replace(tx, direction, day, given).version
    except Refusal as refusal:
        raise with_codes(refusal, place) from None
    return _(
        "%(direction)s, %(day)s: version %(version)s of your nomination stands.",
        direction=direction,
        day=day,
        version=version,
    )


def _accept(tx: Transaction, document: Schedule, earlier: Collection[str]) -> Effect:
    """`earlier` are the day and CAIs of the version before, which this one must name again."""
    header, day = document.header, day_of(document.header.start)
    if (header.start, header.end) != (at(day), at(day + DAY)):
        message = _("A schedule is for one day, from midnight to midnight in Skopje.")
        raise Rejection(message, ReasonCode.TIME_INTERVAL)
    if not document.series:
        raise Rejection(_("There is no time series."), ReasonCode.MISSING)
    require_distinct(series.id for series in document.series)
    directions: dict[tuple[str | None, ...], str] = {
        border.areas(name): name for name, border in borders.directions(tx).items()
    }
    named: dict[str, dict[str, list[ScheduleSeries]]] = defaultdict(lambda: defaultdict(list))
    for series in document.series:
        direction, cai = _named(series, header.sender.eic, directions)
        named[direction][cai].append(series)
    subjects = [f"{day} {cai}" for by_cai in named.values() for cai in by_cai]
    if missing := [subject for subject in earlier if subject not in subjects]:
        message = _(
            "The version before had a series for %(series)s. Keep it, with zeros to cancel it. "
            "Another day needs another mRID.",
            series=missing[0],
        )
        raise Rejection(message, ReasonCode.SERIES_MISSING)
    return Effect(subjects, [_nominate(tx, name, day, named[name]) for name in sorted(named)])


def _prepare(tx: Transaction, root: Node, _earlier: Collection[str]) -> Prepared:
    schedule = read_schedule(root)
    return Prepared(schedule.header, partial(_accept, tx, schedule))


READER = Reader(InboundKind.SCHEDULE, ROOTS, _prepare)
