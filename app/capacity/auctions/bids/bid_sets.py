"""Reading bids. Until an auction is cleared, a set is seen by its owner alone (RS 12.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, exists, func, select

from app.auctions import sets
from app.capacity.auctions import finding
from app.capacity.clearing import Bid, most_per_hour
from app.capacity.limits import BidLine
from app.capacity.models import Auction, Award, BidRow, BidSet, Period
from app.core.exact import from_cents, to_cents
from app.core.i18n import _
from app.core.refusal import Forbidden
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

IS_STANDING = sets.is_standing(BidSet)
SUBMISSION_ORDER = (col(BidSet.received_at), col(BidSet.id), col(BidRow.place))


@dataclass(frozen=True, slots=True)
class PlacedBid:
    company_id: UUID
    company: str
    period: int
    mw: int
    price: Decimal
    allocated_mw: int | None  # None unless it was part of a result

    @property
    def line(self) -> BidLine:
        return BidLine(self.period, Decimal(self.mw), self.price)


class Version(NamedTuple):
    bid_set: BidSet
    bids: int
    mw: int


class Bidder(NamedTuple):
    bid_set: BidSet
    company: Company


def _placed(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> list[PlacedBid]:
    query = (
        select(BidRow, Company.id, Company.name, Award.mw)
        .join(BidSet, col(BidSet.id) == BidRow.set_id)
        .join(Company, col(Company.id) == BidSet.company_id)
        .outerjoin(Award)
        .where(*conditions)
        .order_by(*SUBMISSION_ORDER)
    )
    return [
        PlacedBid(company_id, name, bid.period, bid.mw, bid.price, award)
        for bid, company_id, name, award in tx.rows(query)
    ]


def own_bids(tx: Transaction, bid_set: BidSet | None) -> list[PlacedBid]:
    if bid_set is None:
        return []
    return _placed(tx, BidSet.id == bid_set.id, BidSet.company_id == tx.actor.company)


def own_versions(tx: Transaction, auction_id: str) -> Listing[Version]:
    """The company's sets, newest first."""
    totals = func.count(col(BidRow.mw)), func.coalesce(func.sum(BidRow.mw), 0)
    query = sets.own_versions(tx, BidSet, auction_id).add_columns(*totals)
    query = query.outerjoin(BidRow).group_by(col(BidSet.id))
    searched = [col(BidSet.entered_by)]
    return Listing(query, [col(BidSet.version)], True, item=Version, searched=searched)


def own_version(tx: Transaction, auction_id: str, version: int) -> BidSet:
    return sets.own_version(tx, BidSet, version, auction_id)


def bidders(tx: Transaction, auction: Auction) -> list[Bidder]:
    """Who has bid and when: all that the office sees before the result."""
    tx.actor.require(AUCTION_OFFICE)
    query = select(BidSet, Company).join(Company).where(BidSet.auction_id == auction.id)
    return [Bidder(*row) for row in tx.rows(query.where(IS_STANDING).order_by(col(Company.name)))]


def all_bids(tx: Transaction, auction: Auction) -> list[PlacedBid]:
    """The bids of a result, by period and merit order."""
    tx.actor.require(AUCTION_OFFICE)
    if not auction.cleared_at:
        raise Forbidden(
            _("Bids are sealed until the auction is cleared."), rule="RS 12.3/confidential"
        )
    bids = _placed(tx, BidSet.auction_id == auction.id, col(Award.mw).is_not(None))
    return sorted(bids, key=lambda bid: (bid.period, -bid.price))


def greatest_cost(auction: Auction, periods: Sequence[Period], lines: Sequence[BidLine]) -> Decimal:
    """The most that valid bids can cost, in EUR without VAT. A provisional offer is no limit."""
    cents = 0
    for period in periods:
        bids = [Bid(int(line.mw), line.price) for line in lines if line.period == period.number]
        most_mw = sum(bid.mw for bid in bids) if auction.provisional else period.offered_mw
        cents += to_cents(most_per_hour(bids, most_mw)) * period.hours
    return from_cents(cents)


def previous_auction(tx: Transaction, auction: Auction) -> Auction | None:
    """The last one before it, of its direction and horizon, in which the actor's company bid."""
    has_bids = exists().where(
        col(BidSet.auction_id) == Auction.id,
        col(BidSet.company_id) == tx.actor.company,
        ~col(BidSet.withdrawn),
        IS_STANDING,
    )
    alike = select(Auction).filter_by(direction=auction.direction, horizon=auction.horizon)
    earlier = alike.where(Auction.closes_at < auction.closes_at, has_bids)
    return tx.first(earlier.order_by(col(Auction.closes_at).desc()))


def repeated(tx: Transaction, previous: Auction, periods: Sequence[Period]) -> list[BidLine]:
    """The company's bids in an earlier hourly auction, for the same hours by the clock."""
    own = IS_STANDING, BidSet.auction_id == previous.id, BidSet.company_id == tx.actor.company
    bids = _placed(tx, *own)
    earlier = {period.clock_hour: period.number for period in finding.periods_of(tx, previous)}
    return [
        bid.line._replace(period=period.number)
        for period in periods
        for bid in bids
        if bid.period == earlier.get(period.clock_hour)
    ]
