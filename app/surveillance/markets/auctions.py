"""The bids of all sealed-bid auctions in one form. Only a cleared auction is ever opened."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import Protocol
from uuid import UUID

from sqlmodel import col, select

from app.balancing import models as mfrr
from app.balancing.auctions.bids import bid_sets as mfrr_sets
from app.capacity import models as capacity
from app.capacity.auctions.bids import bid_sets as capacity_sets
from app.core.exact import to_units
from app.core.i18n import _
from app.core.market_time import DAY, at
from app.core.refusal import Conflict
from app.dayahead import models as day_ahead
from app.dayahead.auctions import finding as day_ahead_auctions
from app.dayahead.engine.checks import accepted_blocks
from app.dayahead.engine.curves import Curve, Limits, with_ends
from app.dayahead.orders import order_sets
from app.runtime.transaction import Transaction
from app.surveillance.models import Market
from app.surveillance.patterns.values import Sheet

DAYS_OF_REFERENCE = 7

_Sheets = dict[UUID, dict[str, list[tuple[int, int]]]]


class Submission(Protocol):
    company_id: UUID
    version: int
    received_at: datetime
    entered_by: str


@dataclass(frozen=True)
class Opened:
    closed_at: datetime
    sheets: Mapping[UUID, Sheet]
    periods: Mapping[str, str]  # their labels
    submissions: Sequence[Submission]  # in the order in which they were stored

    @property
    def bids(self) -> int:
        return sum(len(points) for sheet in self.sheets.values() for points in sheet.values())


def _no_sheets() -> _Sheets:
    return defaultdict(lambda: defaultdict(list))


def _steps(curve: Curve, limits: Limits) -> Iterator[tuple[int, int]]:
    """How much more a curve sells, or less it buys, up to each price.

    Points at the market's price limits are left out, since the member did not choose those.
    """
    for (_low, before), (price, after) in pairwise(with_ends(curve)):
        if limits.min_cents < price < limits.max_cents:
            yield price, before - after


def is_sealed(tx: Transaction, day: date) -> bool:
    """Whether a day's orders are sealed. A further round carries them over and seals them anew."""
    return tx.now < day_ahead_auctions.of_day(tx, day).closes_at


def _day_ahead(tx: Transaction, auction_id: str) -> Opened:
    auction, sheets = tx.get(day_ahead.Auction, auction_id), _no_sheets()
    if is_sealed(tx, auction.day):
        raise Conflict(_("The book is open again, and its orders are sealed."), rule="OPS 5/gate")
    limits = auction.terms.limits
    for order_set, execution in order_sets.standing(tx, auction_id):
        if not (execution and execution.left_out):
            for number, curve in order_set.orders.items():
                sheets[order_set.company_id][str(number)] += _steps(curve, limits)
            for block in order_set.blocks:
                for number, tenths in block.quantities.items():
                    sheets[order_set.company_id][str(number)].append((block.cents, abs(tenths)))
    sent = select(day_ahead.OrderSet).filter_by(auction_id=auction_id).order_by("id")
    periods = {str(each.number): each.label for each in auction.intervals}
    return Opened(auction.closes_at, sheets, periods, tx.all(sent))


def _capacity(tx: Transaction, auction_id: str) -> Opened:
    sheets, bid = _no_sheets(), capacity.BidRow
    standing = (
        select(capacity.BidSet.company_id, bid.period, bid.price_cents, bid.mw)
        .join(bid, col(bid.set_id) == capacity.BidSet.id)
        .where(capacity.BidSet.auction_id == auction_id, capacity_sets.IS_STANDING)
    )
    for company_id, period, cents, mw in tx.rows(standing.order_by(col(bid.period))):
        sheets[company_id][str(period)].append((cents, mw * 10))
    periods = tx.all(select(capacity.Period).filter_by(auction_id=auction_id))
    return Opened(
        tx.get(capacity.Auction, auction_id).closes_at,
        sheets,
        {str(period.number): period.label for period in periods},
        tx.all(select(capacity.BidSet).filter_by(auction_id=auction_id).order_by("id")),
    )


def _mfrr(tx: Transaction, auction_id: str) -> Opened:
    auction, sheets, slots = tx.get(mfrr.Auction, auction_id), _no_sheets(), set()
    for bid_set in mfrr_sets.standing(tx, auction_id):
        for bid in bid_set.bids:
            slots.add((bid.period, bid.direction))
            period = f"{bid.period}-{bid.direction}"
            sheets[bid_set.company_id][period].append((bid.cents, bid.mw * 10))
    hours = auction.hours
    periods = {f"{n}-{way}": f"{hours.show(n)} · {way.label}" for n, way in sorted(slots)}
    sent = select(mfrr.BidSet).filter_by(auction_id=auction_id).order_by("id")
    return Opened(auction.closes_at, sheets, periods, tx.all(sent))


_OPENERS: dict[Market, Callable[[Transaction, str], Opened]] = {
    Market.DAY_AHEAD: _day_ahead,
    Market.CAPACITY: _capacity,
    Market.MFRR: _mfrr,
}


def opened(tx: Transaction, market: Market, auction_id: str) -> Opened:
    """The bids of a closed auction, which `cleared_on` has named."""
    return _OPENERS[market](tx, auction_id)


def path_of(tx: Transaction, market: Market, auction_id: str) -> str:
    if market is Market.DAY_AHEAD:
        return tx.get(day_ahead.Auction, auction_id).path
    if market is Market.CAPACITY:
        return tx.get(capacity.Auction, auction_id).path
    return tx.get(mfrr.Auction, auction_id).path


def cleared_on(tx: Transaction, market: Market, day: date) -> Sequence[str]:
    if market is Market.DAY_AHEAD:
        key, cleared_at = col(day_ahead.Auction.id), col(day_ahead.Auction.decided_at)
        query = select(key).where(day_ahead.Auction.outcome == day_ahead.Phase.CLEARED)
    else:
        table = capacity.Auction if market is Market.CAPACITY else mfrr.Auction
        key, cleared_at = col(table.id), col(table.cleared_at)
        query = select(key)
    return tx.all(query.where(cleared_at >= at(day), cleared_at < at(day + DAY)).order_by(key))


def _cleared_prices(tx: Transaction, first: date, last: date) -> list[tuple[datetime, str, int]]:
    """Each interval's start, time by the clock, and price."""
    auction, result = day_ahead.Auction, day_ahead.IntervalResult
    query = select(auction, result).join(result)
    cleared = auction.outcome == day_ahead.Phase.CLEARED, col(auction.day).between(first, last)
    return [
        (interval.starts_at, f"{interval.clock:%H:%M}", row.price_cents)
        for each, row in tx.rows(query.where(*cleared))
        if row.price_cents is not None
        for interval in [each.intervals[row.number - 1]]
    ]


def day_ahead_prices(tx: Transaction, day: date) -> dict[datetime, int]:
    return {start: cents for start, _clock, cents in _cleared_prices(tx, day, day)}


@dataclass(frozen=True)
class Outcome:
    """A day-ahead result by period, beside the prices of the days before."""

    prices: dict[str, int]
    earlier: dict[str, list[int]]
    positions: dict[str, dict[UUID, int]]


def day_ahead_outcome(tx: Transaction, auction_id: str) -> Outcome:
    auction, by_clock = tx.get(day_ahead.Auction, auction_id), defaultdict(list)
    first = auction.day - DAYS_OF_REFERENCE * DAY
    for _start, clock, cents in _cleared_prices(tx, first, auction.day - DAY):
        by_clock[clock].append(cents)
    results = tx.all(select(day_ahead.IntervalResult).filter_by(auction_id=auction_id))
    prices = {
        str(each.number): each.price_cents for each in results if each.price_cents is not None
    }
    positions: dict[str, dict[UUID, int]] = {period: defaultdict(int) for period in prices}
    for order_set, execution in order_sets.standing(tx, auction_id):
        for period, mw in (execution.positions if execution else {}).items():
            if period in positions:
                positions[period][order_set.company_id] += to_units(Decimal(mw), 1)
        if execution and not execution.left_out:
            for block in accepted_blocks(order_set.written, execution.positions):
                for number, tenths in block.quantities.items():
                    positions[str(number)][order_set.company_id] += tenths
    earlier = {str(each.number): by_clock[f"{each.clock:%H:%M}"] for each in auction.intervals}
    return Outcome(prices, earlier, positions)
