"""What the capacity API answers with."""

from datetime import date
from decimal import Decimal
from typing import Self, TypeVar
from uuid import UUID

from pydantic import Field

from app.capacity import auctions, bid_sets
from app.capacity.models import Auction, BidSet, Horizon, Period, Phase
from app.capacity.results import Outcome
from app.runtime.transaction import Transaction
from app.runtime.web.api import Output, Time


class PeriodOut(Output):
    period: int
    start: date
    end: date
    hours: int
    offered_mw: int

    @classmethod
    def about(cls, period: Period, source: object = None, **more: object) -> Self:
        span = {"period": period.number, "start": period.first_day, "end": period.last_day}
        return cls.of(source, **span, hours=period.hours, offered_mw=period.offered_mw, **more)


class BidLimitsOut(Output):
    min_mw: int
    max_mw: int
    min_price: Decimal
    price_decimals: int
    max_bids: int


class AuctionOut(Output):
    id: str
    direction: str
    horizon: Horizon
    status: Phase
    periods: list[PeriodOut]
    limits: BidLimitsOut
    registration_closes_at: Time
    opens_at: Time
    closes_at: Time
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
    withdrawn: bool


class WinnerOut(Output):
    name: str
    eic: str | None


class PeriodResultOut(PeriodOut):
    auction_id: str
    price: Decimal
    requested_mw: int
    allocated_mw: int
    participants: int
    winners: int
    bids: int


class PublishedPeriodOut(PeriodResultOut):
    winner_list: list[WinnerOut]


class OwnResultOut(PeriodResultOut):
    own_mw: int
    own_cost: Decimal


class ResultOut(Output):
    periods: list[PublishedPeriodOut]


class CalendarEntryOut(Output):
    border: str
    horizon: Horizon
    month: date
    offer_published: date
    bid_day: date
    results: date
    invoice: date
    due: date


Result = TypeVar("Result", bound=PeriodResultOut)


def as_bid(price: Decimal, auction: Auction) -> Decimal:
    """A price with the decimals that it was bid in. Nothing is rounded away."""
    return round(price, auctions.rules_of(auction).price_decimals) if price else price


def auction_out(
    tx: Transaction, auction: Auction, periods: list[Period] | None = None
) -> AuctionOut:
    return AuctionOut.of(
        auction,
        status=auction.phase(tx.now),
        periods=[PeriodOut.about(p) for p in periods or auctions.periods_of(tx, auction)],
        limits=auctions.rules_of(auction).limits,
    )


def bid_set_out(tx: Transaction, auction: Auction, bid_set: BidSet | None) -> BidSetOut:
    bids = bid_sets.own_bids(tx, bid_set)
    lines, decimals = [bid.line for bid in bids], auctions.rules_of(auction).price_decimals
    warning = None if auction.cleared_at else bid_sets.unusual_price(tx, auction, lines)
    return BidSetOut.of(
        bid_set,
        bids=[BidOut.of(bid, price=round(bid.price, decimals)) for bid in bids],
        greatest_cost=bid_sets.greatest_cost(auctions.periods_of(tx, auction), lines),
        warnings=[warning] if warning else [],
    )


def result_out(model: type[Result], outcome: Outcome, **more: object) -> Result:
    price = as_bid(outcome.result.price, outcome.auction)
    return model.about(outcome.period, outcome.result, price=price, **more)
