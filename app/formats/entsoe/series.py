"""Time series, as blocks of time in which the values stay the same.

Minutes and hours are real ones, so a day has 23, 24 or 25 hours. Days, months and years are those
of Skopje's calendar.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from dateutil.relativedelta import relativedelta

from app.core.i18n import _
from app.core.market_time import HOUR, local
from app.core.refusal import quoted
from app.formats.entsoe import writing
from app.formats.entsoe.codes import Curve, ReasonCode
from app.formats.entsoe.reading import Node, counting_to, parse_decimal, parse_instant
from app.formats.entsoe.writing import Element

MINUTE = timedelta(minutes=1)
QUARTER_HOUR = 15 * MINUTE
MAX_SPAN = timedelta(days=367)
MAX_POSITION = 999_999

_RESOLUTION = re.compile(r"PT([1-9]\d{0,5})([MH])|P([1-9]\d{0,2})([DMY])", re.ASCII)
_POINT = "Point", "Interval"
_QUANTITY = "quantity", "Qty", "quantity.quantity"
_PRICE = "price.amount", "energy_Price.amount"
_IN_PERIOD = {"timeInterval", "TimeInterval", "resolution", "Resolution", *_POINT}


@dataclass(frozen=True, slots=True)
class Block:
    start: datetime
    end: datetime
    quantity: Decimal | int | None = None
    price: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Resolution:
    fixed: timedelta = timedelta()
    days: int = 0
    months: int = 0

    def after(self, start: datetime, steps: int) -> datetime:
        if self.fixed:
            return start + steps * self.fixed
        later = relativedelta(days=steps * self.days, months=steps * self.months)
        return (local(start) + later).astimezone(UTC)

    def steps(self, start: datetime, end: datetime) -> int | None:
        """How many fill the time exactly, if any number does."""
        first, last = local(start), local(end)
        if self.fixed:
            count = (end - start) // self.fixed
        elif self.days:
            count = (last.date() - first.date()).days // self.days
        else:
            count = (12 * (last.year - first.year) + last.month - first.month) // self.months
        return count if self.after(start, count) == end else None


@dataclass(frozen=True, slots=True)
class Period:
    resolution: Resolution
    blocks: Sequence[Block]

    def every_step(self) -> Iterator[Block]:
        for block in self.blocks:
            start = block.start
            while start < block.end:
                end = self.resolution.after(start, 1)
                yield Block(start, end, block.quantity, block.price)
                start = end


def _parse_resolution(text: str) -> Resolution:
    if not (found := _RESOLUTION.fullmatch(text)):
        raise ValueError(_("%(text)s is not a resolution like PT15M or PT60M.", text=quoted(text)))
    if found[1]:
        return Resolution(int(found[1]) * (MINUTE if found[2] == "M" else HOUR))
    count, unit = int(found[3]), found[4]
    if unit == "D":
        return Resolution(days=count)
    return Resolution(months=count * (12 if unit == "Y" else 1))


def _parse_curve(text: str) -> Curve:
    if text not in tuple(Curve):
        raise ValueError(_("Only the curve types A01 and A03 are read."))
    return Curve(text)


def read_interval(node: Node) -> tuple[datetime, datetime]:
    code = ReasonCode.TIME_INTERVAL
    if len(node.element):
        start, end = (node.value(parse_instant, name, code=code) for name in ("start", "end"))
    else:
        try:
            start, end = map(parse_instant, node.text.partition("/")[::2])
        except ValueError as error:
            raise node.rejection(str(error), code) from None
    if not start < end <= start + MAX_SPAN:
        raise node.rejection(_("It must end after it starts, and within a year."), code)
    return start, end


def _read_points(node: Node, steps: int, curve: Curve) -> dict[int, Node]:
    code, points = ReasonCode.POSITION, {}
    parse_position = counting_to(MAX_POSITION)
    for point in node.children(*_POINT):
        position = point.value(parse_position, "position", "Pos", code=code)
        if position in points:
            raise point.rejection(_("Position %(n)s is given twice.", n=position), code)
        if position > steps:
            cause = _("There is no position %(n)s: the period has %(all)s.", n=position, all=steps)
            raise point.rejection(cause, code)
        points[position] = point
    needed = range(1, steps + 1 if curve is Curve.EVERY_STEP else 2)
    if missing := next((position for position in needed if position not in points), None):
        cause = _("Position %(n)s of %(all)s is missing.", n=missing, all=steps)
        raise node.rejection(cause, code)
    return points


def _read_period(node: Node, curve: Curve, within: tuple[datetime, datetime] | None) -> Period:
    node.holds_only(_IN_PERIOD)
    start, end = read_interval(node.child("timeInterval", "TimeInterval"))
    if within and (start < within[0] or end > within[1]):
        cause = _("It lies outside the document's own time interval.")
        raise node.rejection(cause, ReasonCode.TIME_INTERVAL)
    code = ReasonCode.RESOLUTION
    resolution = node.value(_parse_resolution, "resolution", "Resolution", code=code)
    if not (steps := resolution.steps(start, end)):
        raise node.rejection(_("The resolution does not divide its time interval."), code)
    points = _read_points(node, steps, curve)
    blocks = [
        Block(
            resolution.after(start, position - 1),
            resolution.after(start, following - 1),
            points[position].optional(parse_decimal, *_QUANTITY, code=ReasonCode.QUANTITY),
            points[position].optional(parse_decimal, *_PRICE),
        )
        for position, following in pairwise([*sorted(points), steps + 1])
    ]
    return Period(resolution, blocks)


def read_periods(
    series: Node, within: tuple[datetime, datetime] | None, *, needs: Sequence[str] = ()
) -> list[Period]:
    """In order of time. Each block has the values that `needs` names."""
    curve = series.optional(_parse_curve, "curveType") or Curve.EVERY_STEP
    periods = [_read_period(node, curve, within) for node in series.children("Period")]
    if not periods:
        raise series.rejection(_("It has no period."), ReasonCode.MISSING)
    periods.sort(key=lambda period: period.blocks[0].start)
    if any(a.blocks[-1].end > b.blocks[0].start for a, b in pairwise(periods)):
        raise series.rejection(_("Its periods overlap."), ReasonCode.TIME_INTERVAL)
    for block in blocks_of(periods):
        for name in needs:
            if getattr(block, name) is None:
                at = writing.to_the_second(block.start)
                cause = _("The point at %(at)s has no %(name)s.", at=at, name=name)
                raise series.rejection(cause, ReasonCode.MISSING)
    return periods


def blocks_of(periods: Iterable[Period]) -> list[Block]:
    return [block for period in periods for block in period.blocks]


def merged(blocks: Iterable[Block]) -> list[Block]:
    """Neighbours with the same values, made one."""
    result: list[Block] = []
    for block in blocks:
        last = result[-1] if result else None
        if last and (last.end, last.quantity, last.price) == (
            block.start,
            block.quantity,
            block.price,
        ):
            result[-1] = replace(last, end=block.end)
        else:
            result.append(block)
    return result


def _runs(blocks: Iterable[Block]) -> list[list[Block]]:
    runs: list[list[Block]] = []
    for block in blocks:
        if runs and runs[-1][-1].end == block.start:
            runs[-1].append(block)
        else:
            runs.append([block])
    return runs


def _quantity_and_price(block: Block) -> list[Element]:
    return [("quantity", block.quantity), ("price.amount", block.price)]


def period_elements(
    blocks: Iterable[Block],
    step: timedelta,
    curve: Curve,
    values: Callable[[Block], list[Element]] = _quantity_and_price,
) -> list[Element]:
    """A period for each stretch of blocks without a gap, after the curve type unless it is A01."""
    elements: list[Element] = [] if curve is Curve.EVERY_STEP else [("curveType", curve)]
    for run in _runs(blocks):
        if any((block.end - block.start) % step for block in run):
            raise ValueError("A block is not a whole number of steps")
        start, every = run[0].start, curve is Curve.EVERY_STEP
        points: list[Element] = [
            ("Point", [("position", (block.start - start) // step + 1), *values(block)])
            for block in (Period(Resolution(step), run).every_step() if every else run)
        ]
        head: list[Element] = [
            ("timeInterval", writing.interval(start, run[-1].end)),
            ("resolution", f"PT{step // MINUTE}M"),
        ]
        elements.append(("Period", head + points))
    return elements
