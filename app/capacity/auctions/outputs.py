"""What the capacity API answers with."""

from collections.abc import Iterable, Sequence
from datetime import date, time
from decimal import Decimal
from itertools import repeat
from typing import Self, TypeVar
from uuid import UUID

from pydantic import Field

from app.auctions import sets
from app.capacity.auctions import finding
from app.capacity.auctions.bids import bid_sets, safeguarding
from app.capacity.auctions.bids.bidding import Accepted
from app.capacity.auctions.market import MARKET
from app.capacity.auctions.results import Outcome
from app.capacity.borders import Mode
from app.capacity.limits import BidLine
from app.capacity.models import Auction, BidSet, Horizon, Origin, Period, Phase, Rulebook, Venue
from app.capacity.offers import revising
from app.capacity.offers.calculation import workings_of
from app.capacity.offers.outputs import WorkingsOut
from app.core.exact import decimals_of
from app.runtime.transaction import Transaction
from app.runtime.web.api import Output, Time


class PeriodOut(Output):
    period: int
    start: date
    end: date
    starts_at: Time
    ends_at: Time
    hours: int
    offered_mw: int
    suspended: bool

    @classmethod
    def about(cls, period: Period, source: object = None, **more: object) -> Self:
        span = {"period": period.number, "start": period.first_day, "end": period.last_day}
        own = {name: getattr(period, name) for name in PeriodOut.model_fields if name not in span}
        return cls.of(source, **span, **own, **more)


class OfferedPeriodOut(PeriodOut):
    workings: WorkingsOut | None


class BidLimitsOut(Output):
    min_mw: int
    max_mw: int
    min_price: Decimal
    price_decimals: int
    max_bids: int
    distinct_prices: bool


class AuctionOut(Output):
    id: str
    direction: str
    horizon: Horizon
    status: Phase
    rulebook: Rulebook
    venue: Venue
    reference: str | None = Field(description="Its name in the system that held it, if another.")
    provisional: bool = Field(description="The offer is worked out again when the gate opens.")
    periods: list[OfferedPeriodOut]
    limits: BidLimitsOut
    registration_closes_at: Time
    opens_at: Time
    closes_at: Time
    results_due_at: Time
    annex_due_at: Time | None
    cleared_at: Time | None
    note: str | None


class BidOut(Output):
    period: int
    mw: int
    price: Decimal
    allocated_mw: int | None = Field(default=None, exclude_if=lambda mw: mw is None)


class NamedBidOut(BidOut):
    company_id: UUID
    company: str


class VersionOut(Output):
    version: int = 0
    received_at: Time | None = None
    origin: Origin | None = None
    entered_by: str | None = None
    receipt: str | None = None


class BidSetOut(VersionOut):
    bids: list[BidOut]
    greatest_cost: Decimal
    warnings: list[str]


class BidderOut(Output):
    company_id: UUID
    company: str
    version: int
    received_at: Time
    origin: Origin
    withdrawn: bool


class WinnerOut(Output):
    name: str
    eic: str | None


class PeriodResultOut(PeriodOut):
    auction_id: str
    direction: str
    horizon: Horizon
    price: Decimal
    requested_mw: int
    allocated_mw: int
    participants: int | None
    winners: int
    bids: int | None


class PublishedPeriodOut(PeriodResultOut):
    winner_list: list[WinnerOut]


class OwnResultOut(PeriodResultOut):
    own_mw: int
    own_cost: Decimal


class ResultOut(Output):
    periods: list[PublishedPeriodOut]


class BorderOut(Output):
    code: str
    tso: str
    area_eic: str
    tso_eic: str
    mode: Mode
    rulebook: Rulebook
    directions: list[str]
    daily: bool
    intraday: bool


class CalendarEntryOut(Output):
    border: str
    horizon: Horizon
    month: date
    offer_published: date
    bid_day: date
    results: date
    invoice: date
    due: date
    annex: date | None
    opens: time | None
    closes: time | None


Result = TypeVar("Result", bound=PeriodResultOut)


def as_bid(price: Decimal, auction: Auction) -> Decimal:
    """A price with the decimals that it was bid in. Nothing is rounded away."""
    decimals = max(finding.rules_of(auction).price_decimals, decimals_of(price))
    return round(price, decimals) if price else price


def auction_out(
    tx: Transaction, auction: Auction, periods: Sequence[Period] | None = None
) -> AuctionOut:
    """A list passes the stored `periods`, which are final once the auction is decided."""
    if not periods or not (auction.cleared_at or auction.cancelled_at):
        periods = revising.current(tx, auction)
    return AuctionOut.of(
        auction,
        status=auction.phase(tx.now),
        periods=[
            OfferedPeriodOut.about(p, workings=WorkingsOut.about(workings_of(p))) for p in periods
        ],
        limits=finding.rules_of(auction).limits,
    )


def _set_out(
    tx: Transaction,
    auction: Auction,
    periods: Sequence[Period],
    bid_set: BidSet | None,
    lines: Sequence[BidLine],
    allocated: Iterable[int | None],
) -> BidSetOut:
    decimals = finding.rules_of(auction).price_decimals
    return BidSetOut.of(
        bid_set,
        bids=[
            {"period": period, "mw": int(mw), "price": round(price, decimals), "allocated_mw": won}
            for (period, mw, price, _owner), won in zip(lines, allocated, strict=False)
        ],
        greatest_cost=bid_sets.greatest_cost(auction, periods, lines),
        warnings=[] if auction.cleared_at else safeguarding.of_set(tx, auction, periods, lines),
    )


def bid_set_out(tx: Transaction, auction: Auction, bid_set: BidSet | None) -> BidSetOut:
    bids, periods = bid_sets.own_bids(tx, bid_set), finding.periods_of(tx, auction)
    lines, allocated = [bid.line for bid in bids], [bid.allocated_mw for bid in bids]
    if auction.cleared_at and bid_set and bid_set.id in sets.rulings(tx, MARKET.name, auction.id):
        allocated = [0] * len(bids)
    return _set_out(tx, auction, periods, bid_set, lines, allocated)


def accepted_out(tx: Transaction, accepted: Accepted) -> BidSetOut:
    auction, bid_set, lines = accepted
    return _set_out(tx, auction, finding.periods_of(tx, auction), bid_set, lines, repeat(None))


def result_out(model: type[Result], outcome: Outcome, **more: object) -> Result:
    price = as_bid(outcome.result.price, outcome.auction)
    product = {"direction": outcome.auction.direction, "horizon": outcome.auction.horizon}
    return model.about(outcome.period, outcome.result, price=price, **product, **more)
