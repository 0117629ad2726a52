"""After the gate: fix the commitments, clear, book the trades, publish, and tell each member."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING

from sqlmodel import select

from app.auctions import closing
from app.core.exact import round_half_up
from app.core.i18n import N_
from app.dayahead.auctions import finding
from app.dayahead.auctions.market import MARKET
from app.dayahead.engine import replay
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.models import (
    Auction,
    BlockSearch,
    Execution,
    IntervalResult,
    OrderSet,
    Phase,
)
from app.dayahead.orders.order_sets import Executed
from app.dayahead.results import confirmations, public_curves
from app.dayahead.results import publishing as results
from app.exchange.collateral import limits
from app.exchange.market.models import Product
from app.exchange.permissions import OPERATE
from app.exchange.trades import nominations, recording
from app.exchange.trades.recording import Fill
from app.runtime.transaction import Transaction

if TYPE_CHECKING:
    from app.dayahead.engine.clearing import Clearing

MILLIONTHS_IN_CENT = 10_000


def lock_bidders(tx: Transaction, auction: Auction) -> None:
    """Lock the members that have sent orders. Do it before reading these: a lock expires rows."""
    bidders = select(OrderSet.company_id).filter_by(auction_id=auction.id).distinct()
    recording.lock_members(tx, tx.all(bidders))


def _close_book(tx: Transaction, auction: Auction) -> None:
    lock_bidders(tx, auction)
    closing.close(tx, MARKET, auction)


def _row(auction: Auction, number: int, clearing: "Clearing") -> IntervalResult:
    row = IntervalResult(
        auction_id=auction.id,
        number=number,
        price_cents=clearing.price,
        tenths=clearing.volume,
        curtailed=clearing.curtailed,
    )
    if clearing.meeting:
        ends = (round_half_up(price * MILLIONTHS_IN_CENT) for price in clearing.meeting)
        row.meets_from, row.meets_until = ends
    return row


def _fills(
    auction: Auction,
    rows: Sequence[IntervalResult],
    order_set: OrderSet,
    quantities: Mapping[int, int],
    block: BlockOrder | None = None,
) -> list[Fill]:
    intervals = auction.intervals
    return [
        Fill(
            order_set.company_id,
            order_set.portfolio_id,
            intervals[number - 1].starts_at,
            intervals[number - 1].minutes,
            tenths,
            price,
            order_set.reference(block or number),
        )
        for number, tenths in quantities.items()
        if tenths and (price := rows[number - 1].price_cents) is not None
    ]


def _book_trades(
    tx: Transaction, auction: Auction, executed: Sequence[Executed], rows: Sequence[IntervalResult]
) -> None:
    of_curves, of_blocks = [], []
    for order_set, curves, blocks in executed:
        of_curves += _fills(auction, rows, order_set, curves)
        for block in blocks:
            of_blocks += _fills(auction, rows, order_set, block.quantities, block)
    limits.release(tx, finding.id_of(auction.day))
    by_product = (Product.DAY_AHEAD, of_curves), (Product.DAY_AHEAD_BLOCK, of_blocks)
    recording.record_all(tx, [(product, auction.id, fills) for product, fills in by_product])
    nominations.nominate(tx, auction.day)


def _clear(tx: Transaction, auction: Auction) -> None:
    from app.dayahead.engine.day import clear_day

    if tx.now < auction.results_at:
        return
    lock_bidders(tx, auction)
    admitted = closing.close_to_clear(tx, MARKET, auction, auction.results_at)
    sets, terms = [each.signed for each in admitted], auction.terms
    day = clear_day([each.written for each in sets], len(auction.intervals), terms.limits)
    got = list(zip(sets, day.positions, day.accepted, strict=True))
    executed = [
        Executed(each, curves, list(compress(each.blocks, accepted)) if accepted else [])
        for each, curves, accepted in got
    ]
    rows = [_row(auction, number, clearing) for number, clearing in day.intervals.items()]
    outcomes = [
        {"set_id": each.id, "positions": replay.written_outcome(curves, accepted)}
        for each, curves, accepted in got
    ]
    tx.insert(Execution, outcomes)
    if day.search:
        gap = replay.gap_cents(day.search.gap, terms.minutes)
        tx.add(BlockSearch(auction_id=auction.id, gap_cents=gap))
    public_curves.keep(tx, auction, day, executed)
    results.publish(tx, auction, Phase.CLEARED, rows)
    closing.publish(tx, MARKET, auction)
    MARKET.record(tx, "auction.cleared", auction)
    confirmations.send(tx, auction, executed, rows)
    _book_trades(tx, auction, executed, rows)


COMMIT = closing.job(
    MARKET, "day-ahead.commit", N_("Close the day-ahead book"), OPERATE, _close_book
)
CLEAR = closing.job(
    MARKET,
    "day-ahead.clear",
    N_("Clear the day-ahead auction"),
    OPERATE,
    _clear,
    held_if=lambda _auction: True,
)
