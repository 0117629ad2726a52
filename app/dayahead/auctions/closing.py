"""After the gate: fix the commitments, clear, book the trades, publish, and tell each member."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sqlmodel import select

from app.auctions import closing
from app.core.exact import round_half_up
from app.core.i18n import N_
from app.dayahead.auctions import finding
from app.dayahead.auctions.market import MARKET
from app.dayahead.engine import replay
from app.dayahead.models import (
    AggregatedCurves,
    Auction,
    Execution,
    IntervalResult,
    OrderSet,
    Phase,
)
from app.dayahead.orders.order_sets import Executed
from app.dayahead.results import anonymity, confirmations
from app.dayahead.results import publishing as results
from app.exchange.collateral import limits
from app.exchange.market.models import Product
from app.exchange.permissions import OPERATE
from app.exchange.trades import nominations, recording
from app.exchange.trades.recording import Fill
from app.runtime.transaction import Transaction

if TYPE_CHECKING:
    from app.dayahead.engine.clearing import Clearing
    from app.dayahead.engine.day import ClearedDay

MILLIONTHS_IN_CENT = 10_000


def lock_bidders(tx: Transaction, auction: Auction) -> None:
    """Lock the members that have sent orders. Do it before reading these: a lock expires rows."""
    bidders = select(OrderSet.company_id).filter_by(auction_id=auction.id).distinct()
    recording.lock_members(tx, tx.all(bidders))


def _close_book(tx: Transaction, auction: Auction) -> list[OrderSet]:
    lock_bidders(tx, auction)
    return [each.signed for each in closing.close(tx, MARKET, auction)]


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


def _book_trades(
    tx: Transaction, auction: Auction, executed: Executed, rows: Sequence[IntervalResult]
) -> None:
    intervals = auction.intervals
    fills = [
        Fill(
            each.company_id,
            each.portfolio_id,
            intervals[number - 1].starts_at,
            intervals[number - 1].minutes,
            tenths,
            price,
            f"{auction.id}/{each.version}/{number}",
        )
        for each, positions in executed
        for number, tenths in positions.items()
        if tenths and (price := rows[number - 1].price_cents) is not None
    ]
    limits.release(tx, finding.id_of(auction.day))
    recording.record(tx, Product.DAY_AHEAD, auction.id, fills)
    nominations.nominate(tx, auction.day)


def _keep_curves(
    tx: Transaction, auction: Auction, day: "ClearedDay", sets: Sequence[OrderSet]
) -> None:
    """Keep the summed curves of each interval in which enough members buy, and enough sell."""
    from app.dayahead.engine.aggregation import aggregate

    public = anonymity.with_enough_members(auction, sets)
    curves = aggregate(day.book, {number: each.price for number, each in day.intervals.items()})
    rows = [
        {"auction_id": auction.id, "number": number, "levels": levels}
        for number, levels in curves.items()
        if number in public
    ]
    tx.insert(AggregatedCurves, rows)


def _clear(tx: Transaction, auction: Auction) -> None:
    from app.dayahead.engine.day import clear_day

    if tx.now < auction.results_at:
        return
    sets = _close_book(tx, auction)
    if sets and not tx.config.demo:  # which is switched off at will
        closing.require_before_delivery(tx, MARKET, auction, auction.results_at)
    day = clear_day([each.texts for each in sets], len(auction.intervals), auction.terms.limits)
    executed = list(zip(sets, day.positions, strict=True))
    rows = [_row(auction, number, clearing) for number, clearing in day.intervals.items()]
    tx.insert(
        Execution,
        [{"set_id": s.id, "positions": replay.written_positions(p)} for s, p in executed],
    )
    _keep_curves(tx, auction, day, sets)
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
