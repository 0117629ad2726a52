"""Published prices, volumes and indices (OPS 7). Nothing here names a member (MKT 31)."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.core.exact import from_cents, from_units, round_half_up
from app.core.i18n import N_, _
from app.core.intervals import Interval, counterparts
from app.core.refusal import NotFound
from app.core.stored_texts import stored
from app.dayahead.auctions import finding
from app.dayahead.models import (
    AggregatedCurves,
    Auction,
    BlockSearch,
    Execution,
    IntervalResult,
    OrderSet,
    Phase,
)
from app.dayahead.results import anonymity
from app.formats.entsoe import codes
from app.formats.entsoe.headers import Header
from app.formats.entsoe.publications import write_day_ahead_prices
from app.formats.entsoe.series import Block
from app.formats.entsoe.writing import XML
from app.runtime import outgoing
from app.runtime.access import Organisation
from app.runtime.files import Download
from app.runtime.inputs import Day, Input
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


class Days(Input):
    first: Day | None = Field(default=None, title=N_("From"))
    last: Day | None = Field(default=None, title=N_("To"))


class Price(NamedTuple):
    auction: Auction
    result: IntervalResult

    @property
    def interval(self) -> Interval:
        return self.auction.intervals[self.result.number - 1]

    @property
    def is_fallback(self) -> bool:
        return self.auction.outcome is Phase.FALLBACK


class Level(NamedTuple):
    price: Decimal
    demand: Decimal
    supply: Decimal


def _mean(prices: Sequence[int]) -> int | None:
    return round_half_up(Fraction(sum(prices), len(prices))) if prices else None


def store(
    tx: Transaction, auction: Auction, outcome: Phase, rows: Sequence[IntervalResult]
) -> None:
    """Store the prices. `rows` has every interval; those without are in no index."""
    terms = auction.terms
    peak: list[int] = []
    off_peak: list[int] = []
    for interval, row in zip(auction.intervals, rows, strict=True):
        if row.price_cents is not None:
            is_peak = terms.peak_from <= interval.clock < terms.peak_until
            (peak if is_peak else off_peak).append(row.price_cents)
    auction.base_cents = _mean(peak + off_peak)
    auction.peak_cents, auction.off_peak_cents = _mean(peak), _mean(off_peak)
    auction.volume_kwh = sum(row.tenths for row in rows) * 100 * terms.minutes // 60
    auction.outcome, auction.decided_at = outcome, tx.now
    tx.insert(IntervalResult, [row.model_dump() for row in rows])


def publish(
    tx: Transaction, auction: Auction, outcome: Phase, rows: Sequence[IntervalResult]
) -> None:
    """Store the prices, and send them to the transparency platform."""
    store(tx, auction, outcome, rows)
    if auction.base_cents is not None:
        title = stored("Day-ahead prices for %(day)s", day=auction.day)
        document = _document(auction, rows)
        outgoing.queue(tx, Organisation.MEMO, outgoing.TRANSPARENCY, title, document)


def withdraw(tx: Transaction, auction: Auction) -> None:
    """Take back the price document of a published result that is being voided."""
    if auction.is_published and auction.base_cents is not None:
        title = stored("Withdrawal of the day-ahead prices for %(day)s", day=auction.day)
        rows = [price.result for price in of_auction(tx, auction)]
        document = _document(auction, rows, withdrawn_at=tx.now)
        outgoing.queue(tx, Organisation.MEMO, outgoing.TRANSPARENCY, title, document)


def of_auction(tx: Transaction, auction: Auction) -> list[Price]:
    query = select(IntervalResult).filter_by(auction_id=auction.id)
    return [Price(auction, row) for row in tx.all(query.order_by(col(IntervalResult.number)))]


def block_search(tx: Transaction, auction_id: str) -> BlockSearch | None:
    """How the search for blocks ended, or None if no block took part."""
    return tx.session.get(BlockSearch, auction_id)


def published(tx: Transaction, day: date) -> Auction:
    auction = finding.stored(tx, day)
    if not (auction and auction.is_published):
        raise NotFound(_("No result is published for %(day)s.", day=day))
    return auction


def of_interval(tx: Transaction, day: date, number: int) -> Price:
    auction = published(tx, day)
    return Price(auction, tx.get(IntervalResult, (auction.id, number)))


def latest_before(tx: Transaction, day: date) -> Auction | None:
    query = select(Auction).where(finding.published(), Auction.day < day)
    return tx.first(query.order_by(col(Auction.day).desc()))


def prices_like(tx: Transaction, source: Auction, auction: Auction) -> dict[int, int | None]:
    """Another day's prices in cents, on this auction's intervals; of shorter ones, their mean."""
    cents = {price.result.number: price.result.price_cents for price in of_auction(tx, source)}
    parts: dict[int, list[int]] = {interval.number: [] for interval in auction.intervals}
    pairs = set(counterparts(auction.intervals, source.intervals).items())
    if source.terms.minutes < auction.terms.minutes:
        pairs |= {(n, s) for s, n in counterparts(source.intervals, auction.intervals).items()}
    for number, other in pairs:
        if (price := cents[other]) is not None:
            parts[number].append(price)
    return {number: _mean(prices) for number, prices in parts.items()}


def curves(tx: Transaction, price: Price) -> list[Level]:
    """The members are counted again, since release 0.1.0 stored curves of too few."""
    auction, number = price.auction, price.result.number
    if not (found := tx.session.get(AggregatedCurves, (auction.id, number))):
        return []
    executed = select(OrderSet).filter_by(auction_id=auction.id).join(Execution)
    sets = tx.all(executed.where(col(Execution.left_out).is_(None)))
    if number not in anonymity.with_enough_members(auction, sets):
        return []
    return [
        Level(from_cents(cents), from_units(demand, 1), from_units(supply, 1))
        for cents, demand, supply in found.levels
    ]


def _within(days: Days) -> list[ColumnElement[bool]]:
    return [
        finding.published(),
        col(Auction.day).between(days.first or date.min, days.last or date.max),
    ]


def indices(days: Days) -> Listing[Auction]:
    searched = [col(Auction.day)]
    return Listing(
        select(Auction).where(*_within(days)),
        [col(Auction.day)],
        descending=True,
        searched=searched,
    )


def prices(days: Days) -> Listing[Price]:
    query = select(Auction, IntervalResult).join(IntervalResult).where(*_within(days))
    searched = [col(Auction.day)]
    return Listing(
        query, [col(Auction.day), col(IntervalResult.number)], item=Price, searched=searched
    )


def _document(
    auction: Auction, rows: Sequence[IntervalResult], withdrawn_at: datetime | None = None
) -> Download:
    """Each round has two revisions of the day's document: its prices, and their withdrawal."""
    intervals, name = auction.intervals, finding.id_of(auction.day)
    header = Header(
        name,
        2 * auction.round - (0 if withdrawn_at else 1),
        codes.Party(codes.MEMO, codes.MarketRole.MARKET_OPERATOR),
        codes.TRANSPARENCY_PLATFORM,
        withdrawn_at or auction.decided_at or auction.results_at,
        intervals[0].starts_at,
        intervals[-1].ends_at,
    )
    blocks = (
        Block(interval.starts_at, interval.ends_at, price=row.price)
        for interval, row in zip(intervals, rows, strict=True)
    )
    step = timedelta(minutes=intervals[0].minutes)
    xml = write_day_ahead_prices(header, blocks, step, cancelled=bool(withdrawn_at))
    return Download(xml, f"prices-{name}{'-withdrawn' if withdrawn_at else ''}.xml", XML)


def price_document(tx: Transaction, day: date) -> Download:
    auction = published(tx, day)
    if auction.base_cents is None:
        raise NotFound(_("No interval of %(day)s has a price.", day=day))
    return _document(auction, [price.result for price in of_auction(tx, auction)])
