"""The merit order lists as they stand: with their limits, outages and activations (FRR 15)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property

from sqlmodel import col, select

from app.balancing.engine import calls
from app.balancing.engine.bids import Direction
from app.balancing.engine.calls import Delivery, Run
from app.balancing.engine.hours import Hours
from app.balancing.engine.price_limits import Limits
from app.balancing.models import Absence, Activation, ListedBid
from app.balancing.prices import hupx
from app.balancing.registration import absences
from app.core.exact import from_cents
from app.core.market_time import HOUR, day_of
from app.participants.models import Company
from app.runtime.transaction import Transaction

MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Offer:
    bid: ListedBid
    company: str
    cents: int  # within the hour's limit, as far as that is known
    absence: Absence | None  # the first that was reported for this hour
    out_at: datetime | None  # from when, by any report for this hour, its unit gave nothing

    @property
    def price(self) -> Decimal:
        return from_cents(self.cents)

    @property
    def is_limited(self) -> bool:
        return self.cents != self.bid.cents


@dataclass(frozen=True)
class MeritOrder:
    hour: datetime
    direction: Direction
    limits: Limits
    offers: Sequence[Offer]
    activations: Sequence[Activation]

    @property
    def end(self) -> datetime:
        return self.hour + HOUR

    @property
    def version(self) -> int:
        return len(self.activations)

    @property
    def available_mw(self) -> int:
        return sum(offer.bid.mw for offer in self.offers if not offer.absence)

    def minute(self, instant: datetime) -> int:
        return (instant - self.hour) // MINUTE

    def time(self, minute: int) -> datetime:
        return self.hour + minute * MINUTE

    @cached_property
    def minutes(self) -> Sequence[Sequence[int]]:
        """For each minute, the MW called of each offer."""
        runs = (
            Run(self.minute(each.starts_at), self.minute(each.ends_at), each.calls)
            for each in self.activations
        )
        return calls.by_minute(runs, len(self.offers))

    def stretches(self) -> list[tuple[datetime, datetime, int]]:
        """The start, end and MW of each run of minutes with the same total called."""
        found = calls.stretches(map(sum, self.minutes))
        return [(self.time(start), self.time(end), mw) for start, end, mw in found]

    def deliveries(self) -> Iterator[tuple[Offer, Delivery]]:
        """What was called of each offer, until its unit went out."""
        for called in calls.deliveries(self.minutes):
            offer = self.offers[called.place]
            end = min(called.end, self.minute(offer.out_at)) if offer.out_at else called.end
            if end > called.start:
                yield offer, called._replace(end=end)


def lists(tx: Transaction, hours: Sequence[datetime]) -> list[MeritOrder]:
    """Each of these hours' lists, up and then down. The caller checks who may see them."""
    if not hours:
        return []
    limits = {day: hupx.limits_of(tx, day) for day in set(map(day_of, hours))}
    absent = sorted(
        absences.between(tx, min(hours), max(hours) + HOUR), key=lambda a: a.recorded_at
    )
    listed, activations = defaultdict(list), defaultdict(list)
    query = select(ListedBid, Company.name).join(Company).where(col(ListedBid.hour).in_(hours))
    for bid, company in tx.rows(query.order_by(col(ListedBid.rank))):
        listed[bid.hour, bid.direction].append((bid, company))
    called = select(Activation).where(col(Activation.hour).in_(hours))
    for activation in tx.all(called.order_by(col(Activation.version))):
        activations[activation.hour, activation.direction].append(activation)

    def one(hour: datetime, direction: Direction) -> MeritOrder:
        own = limits[day_of(hour)][Hours.of_day(day_of(hour)).period_at(hour)]
        out = defaultdict(list)
        for each in absent:
            if each.starts_at <= hour < each.ends_at:
                out[each.company_id, each.unit_eic].append(each)
        offers = []
        for bid, name in listed[hour, direction]:
            reports = out[bid.company_id, bid.unit_eic]
            out_at = min((each.out_at for each in reports), default=None)
            cents = own.applied(direction, bid.cents)
            offers.append(Offer(bid, name, cents, reports[0] if reports else None, out_at))
        return MeritOrder(hour, direction, own, offers, activations[hour, direction])

    return [one(hour, direction) for hour in hours for direction in Direction]


def of(tx: Transaction, hour: datetime, direction: Direction) -> MeritOrder:
    return next(each for each in lists(tx, [hour]) if each.direction is direction)


def of_day(tx: Transaction, hours: Hours) -> list[MeritOrder]:
    return lists(tx, list(map(hours.start_of, hours.periods)))


def called(tx: Transaction, hours: Hours) -> list[MeritOrder]:
    """The lists that have had an activation."""
    within = Activation.hour >= hours.start, Activation.hour < hours.end
    found = sorted(tx.all(select(Activation.hour).where(*within).distinct()))
    return [each for each in lists(tx, found) if each.activations]
