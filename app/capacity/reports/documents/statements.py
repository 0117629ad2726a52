"""A participant's own bids, results, rights and nominations, as its system can read them."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import groupby, zip_longest

from app.capacity import borders
from app.capacity.auctions import finding, results
from app.capacity.auctions.bids import bid_sets, bidding
from app.capacity.models import Auction
from app.capacity.reports.documents.publishing import ALLOCATOR
from app.capacity.rights import holdings, nominations, schedules
from app.capacity.rights.models import Lot, Source
from app.core.i18n import _
from app.core.market_time import DAY, HOUR, at
from app.core.refusal import NotFound
from app.formats.entsoe import codes
from app.formats.entsoe.allocations import Agreement, Award, write_allocation_result, write_rights
from app.formats.entsoe.bids import BidSeries, write_bids
from app.formats.entsoe.codes import Business, Contract, MarketRole, Party
from app.formats.entsoe.headers import MAX_REVISION, Header
from app.formats.entsoe.schedules import ScheduleSeries, write_schedule
from app.formats.entsoe.series import Block
from app.formats.entsoe.writing import XML
from app.participants.inbound.receiving import own_eic
from app.runtime.files import Download
from app.runtime.transaction import Transaction


def _span(tx: Transaction, auction: Auction) -> tuple[datetime, datetime]:
    periods = finding.periods_of(tx, auction)
    return periods[0].starts_at, periods[-1].ends_at


def allocation_result(tx: Transaction, auction_id: str) -> Download:
    """A result is a promise, which has no CAI yet. The auction's identifier stands for one."""
    trader, auction = Party(own_eic(tx), MarketRole.CAPACITY_TRADER), tx.get(Auction, auction_id)
    outcomes = {outcome.period.number: outcome for outcome in results.published(tx, auction)}
    awards = []
    for bid in bid_sets.own_bids(tx, bidding.latest_set(tx, auction.id)):
        period, price = outcomes[bid.period].period, outcomes[bid.period].result.price
        won = Block(period.starts_at, period.ends_at, bid.allocated_mw or 0, price)
        awards.append(Award(won, bid.mw, bid.price))
    areas = borders.find(tx, auction.border).areas(auction.direction)
    agreement = Agreement(auction.id, Contract[auction.horizon.name], auction.id, *areas)
    header = Header(f"{auction.id}-{trader.eic}", 1, ALLOCATOR, trader, tx.now, *_span(tx, auction))
    return Download(write_allocation_result(header, agreement, awards), f"{header.id}.xml", XML)


def standing_bids(tx: Transaction, auction_id: str) -> Download:
    """Ready to be changed and sent back. Its mRID is new with each version of the set."""
    trader, auction = Party(own_eic(tx), MarketRole.CAPACITY_TRADER), tx.get(Auction, auction_id)
    bid_set = bidding.latest_set(tx, auction.id)
    if bid_set is None or bid_set.withdrawn:
        raise NotFound(_("Your company has no bids in this auction."))
    periods = {period.number: period for period in finding.periods_of(tx, auction)}
    bids = sorted(bid_sets.own_bids(tx, bid_set), key=lambda bid: bid.period)
    by_period = (
        [Block(periods[n].starts_at, periods[n].ends_at, bid.mw, bid.price) for bid in same]
        for n, same in groupby(bids, key=lambda bid: bid.period)
    )
    areas = borders.find(tx, auction.border).areas(auction.direction)
    series = [
        BidSeries(str(number), auction.id, *areas, list(filter(None, blocks)))
        for number, blocks in enumerate(zip_longest(*by_period), 1)
    ]
    name = f"{auction.id}-bids-{bid_set.version + 1}"
    header = Header(name, 1, trader, ALLOCATOR, tx.now, *_span(tx, auction))
    return Download(write_bids(header, series), f"{name}.xml", XML)


def _contract(lot: Lot) -> Contract:
    return Contract.DAILY if lot.source is Source.FIRST_COME else Contract[lot.source.name]


def _blocks(day: date, mws: Sequence[int]) -> list[Block]:
    start = at(day)
    return [Block(start + n * HOUR, start + (n + 1) * HOUR, mw) for n, mw in enumerate(mws)]


def rights(tx: Transaction, day: date) -> Download:
    """As they are now: a transfer or a curtailment can change them until the day is over."""
    holder, known = Party(own_eic(tx), MarketRole.INTERCONNECTION_TRADER), borders.directions(tx)
    held = []
    for holding in holdings.of_day(tx, tx.actor.company, day):
        lot = holding.lot
        areas = known[lot.direction].areas(lot.direction)
        agreement = Agreement(lot.cai, _contract(lot), lot.auction_id, *areas)
        held.append((agreement, _blocks(day, holding.mw)))
    # Each change is a movement, and movements are only ever added.
    changes = holdings.movements(tx, holdings.concerning(tx.actor.company, day, day))
    revision = min(len(changes) + 1, MAX_REVISION)
    name = f"rights-{day}-{holder.eic}"
    header = Header(name, revision, ALLOCATOR, holder, tx.now, at(day), at(day + DAY))
    return Download(write_rights(header, held, final=day < tx.today), f"{name}.xml", XML)


def standing_schedule(tx: Transaction, day: date) -> Download:
    """A series for each CAI held, with what is nominated: ready to be changed and sent back."""
    eic, company = own_eic(tx), tx.actor.company
    series, versions = [], 0
    for direction, border in borders.directions(tx).items():
        out_area, in_area = border.areas(direction)
        for line in schedules.of_day(tx, company, direction, day):
            blocks, lot = _blocks(day, line.nominated), line.lot
            ends = in_area, out_area, eic, eic
            series.append(
                ScheduleSeries(
                    lot.cai, Business.EXTERNAL_TRADE, *ends, blocks, _contract(lot), lot.cai
                )
            )
        latest = nominations.latest(tx, company, direction, day)
        versions += latest.version if latest else 0
    if not series:
        raise NotFound(_("Your company holds no capacity on %(day)s.", day=day))
    sender = Party(eic, MarketRole.BALANCE_RESPONSIBLE)
    receiver = Party(codes.MEPSO, MarketRole.SYSTEM_OPERATOR)
    name = f"schedule-{day}-{versions + 1}"
    header = Header(name, 1, sender, receiver, tx.now, at(day), at(day + DAY))
    return Download(write_schedule(header, series, HOUR), f"{name}.xml", XML)
