"""What an auction can offer: the agreed NTC, less what is taken, plus what has come back.

Each direction is worked out alone, since a right obliges nobody to use it (BG 5). Capacity that a
longer auction left unsold was never taken off, and so reaches the shorter ones (RS 6.2).
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import accumulate, groupby
from typing import NamedTuple

from pydantic import BaseModel
from sqlmodel import col, select

from app.capacity import borders
from app.capacity.borders import Mode
from app.capacity.hooks import OfferAdjustment, Span, Suspension
from app.capacity.models import Auction, Horizon, Period, PeriodResult
from app.capacity.offers import agreements
from app.capacity.offers.models import Agreement
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of, hours_between
from app.runtime.transaction import Transaction

_SOLD_LABELS = {
    Horizon.YEARLY: N_("Sold yearly"),
    Horizon.MONTHLY: N_("Sold monthly"),
    Horizon.WEEKLY: N_("Sold weekly"),
    Horizon.DAILY: N_("Sold daily"),
    Horizon.INTRADAY: N_("Sold intraday"),
}


class Line(BaseModel, frozen=True):
    key: str
    label: str
    mw: int  # negative where it takes capacity


class Workings(BaseModel, frozen=True):
    """How one hour's offer adds up."""

    ttc_mw: int
    trm_mw: int
    ntc_mw: int
    lines: tuple[Line, ...]
    neighbours_half_mw: int

    @property
    def aac_mw(self) -> int:
        return -sum(line.mw for line in self.lines)

    @property
    def atc_mw(self) -> int:
        return max(self.ntc_mw - self.aac_mw, 0)

    @property
    def offer_mw(self) -> int:
        return max(self.atc_mw - self.neighbours_half_mw, 0)


def workings_of(period: Period) -> Workings | None:
    """The figures from which the period's offer was last set."""
    return Workings.model_validate(period.workings) if period.workings else None


@dataclass(frozen=True, slots=True)
class Stretch:
    """Hours in a row whose figures are the same."""

    start: datetime
    end: datetime
    workings: Workings | None  # None where no NTC is agreed
    suspended: bool

    @property
    def offer_mw(self) -> int:
        return self.workings.offer_mw if self.workings and not self.suspended else 0

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return self.start < end and self.end > start

    def offer_in(self, period: Period) -> None:
        """Make the period offer all that is free here, and keep the figures with it."""
        period.offered_mw, period.suspended = self.offer_mw, self.suspended
        period.workings = self.workings.model_dump(mode="json") if self.workings else None


class _Auctioned(NamedTuple):
    period: Period
    horizon: Horizon
    provisional: bool
    sold_mw: int | None  # None until it is cleared

    def taking(self, mw: int) -> Span:
        return Span(self.period.starts_at, self.period.ends_at, -mw)


class _Source(NamedTuple):
    """One line of the calculation. Its spans are negative where they take capacity."""

    key: str
    label: str
    spans: Iterable[Span]


def _places(start: datetime, end: datetime, since: datetime, until: datetime) -> range:
    """Which of the hours from `start` until `end` lie between `since` and `until`."""
    return range(hours_between(start, max(since, start)), hours_between(start, min(until, end)))


def _by_hour(spans: Iterable[Span], start: datetime, end: datetime) -> list[int]:
    steps = [0] * (hours_between(start, end) + 1)
    for span in spans:
        if hours := _places(start, end, span.start, span.end):
            steps[hours.start] += span.mw
            steps[hours.stop] -= span.mw
    return list(accumulate(steps[:-1]))


def _suspended_hours(tx: Transaction, direction: str, start: datetime, end: datetime) -> list[bool]:
    spans = (
        s for part in tx.runtime.parts(Suspension) for s in part.spans(tx, direction, start, end)
    )
    return [bool(n) for n in _by_hour((Span(s.start, s.end, 1) for s in spans), start, end)]


def _agreed(
    tx: Transaction, direction: str, start: datetime, end: datetime
) -> list[Agreement | None]:
    hours: list[Agreement | None] = [None] * hours_between(start, end)
    for each in reversed(agreements.covering(tx, direction, day_of(start), day_of(end - HOUR))):
        for hour in _places(start, end, at(each.first_day), at(each.last_day + DAY)):
            hours[hour] = each
    return hours


def _auctioned(tx: Transaction, direction: str, start: datetime, end: datetime) -> list[_Auctioned]:
    rows = tx.rows(
        select(Period, col(Auction.horizon), Auction.provisional, PeriodResult.allocated_mw)
        .join(Auction, col(Auction.id) == Period.auction_id)
        .outerjoin(PeriodResult)
        .where(Auction.direction == direction, col(Auction.cancelled_at).is_(None))
        .where(Auction.last_day >= day_of(start), Auction.first_day <= day_of(end - HOUR))
        .where(Period.starts_at < end, Period.ends_at > start)
    )
    return [_Auctioned(*row) for row in rows]


def _sold_and_offered(periods: Sequence[_Auctioned]) -> Iterator[_Source]:
    """What auctions have sold or still offer. A provisional offer holds nothing back yet."""
    for horizon, label in _SOLD_LABELS.items():
        sold = [each.taking(each.sold_mw or 0) for each in periods if each.horizon is horizon]
        yield _Source(f"sold-{horizon}", label, sold)
    held = [each for each in periods if each.sold_mw is None and not each.provisional]
    yield _Source("on-offer", N_("On offer"), [e.taking(e.period.offered_mw) for e in held])


def _adjustment(part: OfferAdjustment, spans: Iterable[Span]) -> _Source:
    sign = 1 if part.frees else -1
    return _Source(part.key, part.label, [span._replace(mw=sign * span.mw) for span in spans])


def neighbours_half(agreement: Agreement, mode: Mode) -> int:
    shared = max(agreement.ntc_mw - agreement.elsewhere_mw, 0)
    return shared - shared // 2 if mode is Mode.HALF else 0


def _workings(agreement: Agreement, mode: Mode, lines: Iterable[Line]) -> Workings:
    elsewhere = Line(key="elsewhere", label=N_("Allocated elsewhere"), mw=-agreement.elsewhere_mw)
    return Workings(
        ttc_mw=agreement.ttc_mw,
        trm_mw=agreement.trm_mw,
        ntc_mw=agreement.ntc_mw,
        lines=tuple(line for line in (elsewhere, *lines) if line.mw),
        neighbours_half_mw=neighbours_half(agreement, mode),
    )


def stretches(
    tx: Transaction,
    direction: str,
    horizon: Horizon,
    start: datetime,
    end: datetime,
    *,
    without: Collection[str] = (),
    curtailments: bool = True,
) -> list[Stretch]:
    """What an auction of this horizon can offer, from one full hour until another.

    The offers of the auctions named in `without` hold nothing back. Whoever gives capacity out on
    the strength of this holds `Lock.CALENDAR`, "capacity".
    """
    mode = borders.border_of(tx, direction).mode
    agreed = _agreed(tx, direction, start, end)
    suspended = [False] * len(agreed)
    if horizon.is_hourly and curtailments:
        suspended = _suspended_hours(tx, direction, start, end)
    periods = _auctioned(tx, direction, start, end)
    sources = [
        *_sold_and_offered([each for each in periods if each.period.auction_id not in without]),
        *(
            _adjustment(part, part.spans(tx, direction, start, end))
            for part in tx.runtime.parts(OfferAdjustment)
            if horizon in part.horizons and (curtailments or not part.is_curtailment)
        ),
    ]
    columns = [_by_hour(source.spans, start, end) for source in sources]
    found = []
    for (agreement, stopped, *values), hours in groupby(
        zip(agreed, suspended, *columns, strict=True)
    ):
        lines = (
            Line(key=source.key, label=source.label, mw=mw)
            for source, mw in zip(sources, values, strict=True)
        )
        until = start + len(list(hours)) * HOUR
        workings = _workings(agreement, mode, lines) if agreement else None
        found.append(Stretch(start, until, workings, stopped))
        start = until
    return found


def tightest(found: Iterable[Stretch], start: datetime, end: datetime) -> Stretch:
    """The stretch in this span that can offer least. One without an NTC counts as the least."""
    within = (each for each in found if each.overlaps(start, end))
    return min(within, key=lambda each: each.offer_mw if each.workings else -1)


def bands(found: Sequence[Stretch]) -> list[tuple[date, date]]:
    """The first and last day of each run of days that can offer the same (BG 3/periods)."""
    first, last = day_of(found[0].start), day_of(found[-1].end - HOUR)
    days = [first + n * DAY for n in range((last - first).days + 1)]
    runs = groupby(days, lambda day: tightest(found, at(day), at(day + DAY)).offer_mw)
    return [(run[0], run[-1]) for run in (list(same) for _mw, same in runs)]


def free_mw(
    tx: Transaction, direction: str, horizon: Horizon, start: datetime, end: datetime
) -> int:
    """What is free in every one of these hours."""
    return tightest(stretches(tx, direction, horizon, start, end), start, end).offer_mw


def unsold_yearly_mw(tx: Transaction, direction: str, start: datetime, end: datetime) -> int:
    """What yearly auctions left or has come back, and no monthly auction has carried over yet."""
    spans = [
        Span(p.starts_at, p.ends_at, p.offered_mw - sold)
        if horizon is Horizon.YEARLY and sold is not None
        else Span(p.starts_at, p.ends_at, -p.carried_mw)
        for p, horizon, _provisional, sold in _auctioned(tx, direction, start, end)
    ]
    for part in tx.runtime.parts(OfferAdjustment):
        if part.frees and Horizon.MONTHLY in part.horizons:
            spans += part.spans(tx, direction, start, end)
    return max(min(_by_hour(spans, start, end)), 0)
