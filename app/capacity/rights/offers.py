"""What the calculation of offered capacity must know of rights, beyond what auctions sold."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.capacity.hooks import OfferAdjustment, Span, Suspension
from app.capacity.models import Horizon
from app.capacity.offers import agreements
from app.capacity.payment import promises
from app.capacity.rights import breaches, first_come, holdings, profiles, schedules
from app.capacity.rights.models import Curtailment, Kind, Movement
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of
from app.runtime.transaction import Transaction


def _spans(by_day: Iterable[tuple[date, Sequence[int]]]) -> Iterator[Span]:
    for day, profile in by_day:
        for first, end, mw in profiles.runs(profile):
            if mw:
                yield Span(at(day) + first * HOUR, at(day) + end * HOUR, mw)


def _moved(
    tx: Transaction, direction: str, start: datetime, end: datetime, *which: ColumnElement[bool]
) -> Sequence[Movement]:
    days = col(Movement.day).between(day_of(start), day_of(end - HOUR))
    moved = holdings.movements(tx, col(Movement.direction) == direction, days, *which)
    if not moved:
        return moved
    # A promise that is taken away is freed whole, so nothing of it may be counted again here.
    gone = promises.overlapping(tx, direction, start, end, released=True)
    lots = holdings.lots(tx, (each.lot_id for each in moved))
    return [
        each
        for each in moved
        if not any(
            promise.cai == lots[each.lot_id].cai
            and day_of(promise.starts_at) <= each.day <= day_of(promise.ends_at - HOUR)
            for promise in gone
        )
    ]


def _adjustment(key: str, label: str, *which: ColumnElement[bool], frees: bool) -> OfferAdjustment:
    def spans(tx: Transaction, direction: str, start: datetime, end: datetime) -> Iterator[Span]:
        return _spans((each.day, each.mw) for each in _moved(tx, direction, start, end, *which))

    return OfferAdjustment(key, label, spans, frees)


def _not_nominated(
    tx: Transaction, direction: str, start: datetime, end: datetime
) -> Iterator[Span]:
    first, last = day_of(start), min(day_of(end - HOUR), tx.today + DAY)
    lines = schedules.of_everyone(tx, direction, first, last) if first <= last else []
    return _spans((line.holding.day, line.lost) for line in lines)


def _curtailments(
    tx: Transaction, direction: str, start: datetime, end: datetime
) -> Sequence[Curtailment]:
    query = select(Curtailment).where(Curtailment.direction == direction)
    return tx.all(query.where(Curtailment.ends_at > start, Curtailment.starts_at < end))


def _out_of_service(
    tx: Transaction, direction: str, start: datetime, end: datetime
) -> Iterator[Span]:
    """The NTC above what a curtailment leaves. What it took is off already, as sold."""
    if not (found := _curtailments(tx, direction, start, end)):
        return
    agreed = agreements.covering(tx, direction, day_of(start), day_of(end - HOUR))
    taken = _moved(tx, direction, start, end, col(Movement.kind) == Kind.CURTAILED)
    for day in profiles.days_between(day_of(start), day_of(end - HOUR)):
        ntc = next((each.ntc_mw for each in agreed if each.first_day <= day <= each.last_day), 0)
        curtailed = profiles.total(day, (each.mw for each in taken if each.day == day))
        for hour, mw in zip(profiles.hour_starts(day), curtailed, strict=True):
            if limits := [c.remaining_mw for c in found if c.starts_at <= hour < c.ends_at]:
                yield Span(hour, hour + HOUR, max(ntc - min(limits) - mw, 0))


def _suspended(tx: Transaction, direction: str, start: datetime, end: datetime) -> Iterator[Span]:
    for each in _curtailments(tx, direction, start, end):
        for day in map(date.fromisoformat, each.suspended_days):
            yield Span(max(each.starts_at, at(day)), min(each.ends_at, at(day + DAY)), 0)


_KIND, _CAUSE = col(Movement.kind), col(Movement.cause)

PARTS = (
    _adjustment("returned", N_("Returned"), _KIND == Kind.RETURNED, frees=True),
    _adjustment("breach", N_("Withdrawn for a breach"), _CAUSE == breaches.PATH, frees=True),
    _adjustment("first-come", N_("Given first come"), _CAUSE == first_come.PATH, frees=False),
    OfferAdjustment(
        "not-nominated",
        N_("Not nominated"),
        _not_nominated,
        horizons=(Horizon.DAILY, Horizon.INTRADAY),
    ),
    OfferAdjustment("curtailed", N_("Unavailable by curtailment"), _out_of_service, frees=False),
    Suspension(_suspended),
)
