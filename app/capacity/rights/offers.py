"""What the calculation of offered capacity must know of rights, beyond what auctions sold."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime

from sqlalchemy import ColumnElement
from sqlmodel import col

from app.capacity import borders
from app.capacity.hooks import OfferAdjustment, Span, Suspension
from app.capacity.models import Horizon
from app.capacity.offers import agreements
from app.capacity.offers.calculation import neighbours_half
from app.capacity.payment import promises
from app.capacity.rights import breaches, first_come, holdings, profiles, schedules
from app.capacity.rights.curtailment import records
from app.capacity.rights.models import CURTAILING, Movement, MovementKind
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of
from app.runtime.transaction import Transaction

_KIND, _CAUSE = col(Movement.kind), col(Movement.cause)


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
    gone = promises.overlapping(tx, direction, start, end, taken_away=True)
    lots = holdings.lots(tx, (each.lot_id for each in moved))
    return [
        each
        for each in moved
        if not any(
            promise.cai == lots[each.lot_id].cai
            and promise.auction_id == lots[each.lot_id].auction_id
            and day_of(promise.starts_at) <= each.day <= day_of(promise.ends_at - HOUR)
            for promise in gone
        )
    ]


def _adjustment(key: str, label: str, *which: ColumnElement[bool], frees: bool) -> OfferAdjustment:
    def spans(tx: Transaction, direction: str, start: datetime, end: datetime) -> Iterator[Span]:
        net: dict[date, profiles.Profile] = {}
        for each in _moved(tx, direction, start, end, *which):
            profiles.add_to(net, each.day, each.mw, -1 if each.kind is MovementKind.RESTORED else 1)
        return _spans(net.items())

    return OfferAdjustment(key, label, spans, frees)


def _not_nominated(
    tx: Transaction, direction: str, start: datetime, end: datetime
) -> Iterator[Span]:
    first, last = day_of(start), min(day_of(end - HOUR), tx.today + DAY)
    lines = schedules.of_everyone(tx, direction, first, last) if first <= last else []
    return _spans((line.holding.day, line.lost) for line in lines)


def _out_of_service(
    tx: Transaction, direction: str, start: datetime, end: datetime
) -> Iterator[Span]:
    """Our part of the NTC above what a curtailment leaves. What it took is off, as sold."""
    if not (found := records.in_force(tx, direction, start, end)):
        return
    agreed = agreements.covering(tx, direction, day_of(start), day_of(end - HOUR))
    taken = holdings.curtailed(_moved(tx, direction, start, end, _KIND.in_(CURTAILING)))
    mode = borders.border_of(tx, direction).mode
    for day in profiles.days_between(day_of(start), day_of(end - HOUR)):
        of_day = (each for each in agreed if each.first_day <= day <= each.last_day)
        ours = next((each.ntc_mw - neighbours_half(each, mode) for each in of_day), 0)
        curtailed = taken.get(day) or profiles.band(day, 0)
        for hour, mw in zip(profiles.hour_starts(day), curtailed, strict=True):
            if limits := [each.curtailment.remaining_mw for each in found if each.covers(hour)]:
                yield Span(hour, hour + HOUR, max(ours - min(limits) - mw, 0))


def _suspended(tx: Transaction, direction: str, start: datetime, end: datetime) -> Iterator[Span]:
    for each in records.in_force(tx, direction, start, end):
        for day in map(date.fromisoformat, each.curtailment.suspended_days):
            yield Span(max(each.curtailment.starts_at, at(day)), min(each.until, at(day + DAY)), 0)


PARTS = (
    _adjustment("returned", N_("Returned"), _KIND == MovementKind.RETURNED, frees=True),
    _adjustment("breach", N_("Withdrawn for a breach"), _CAUSE == breaches.PATH, frees=True),
    _adjustment("first-come", N_("Given first come"), _CAUSE == first_come.PATH, frees=False),
    OfferAdjustment(
        "not-nominated",
        N_("Not nominated"),
        _not_nominated,
        horizons=(Horizon.DAILY, Horizon.INTRADAY),
    ),
    OfferAdjustment(
        "curtailed",
        N_("Unavailable by curtailment"),
        _out_of_service,
        frees=False,
        is_curtailment=True,
    ),
    Suspension(_suspended),
)
