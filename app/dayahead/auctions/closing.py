"""After the gate: fix the commitments, clear, book the trades, publish, and tell each member."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from sqlmodel import select

from app.core.exact import round_half_up
from app.core.i18n import N_
from app.dayahead.auctions import finding, proving
from app.dayahead.engine import replay
from app.dayahead.models import (
    AggregatedCurves,
    Auction,
    Execution,
    IntervalResult,
    OrderSet,
    Phase,
)
from app.dayahead.orders import order_sets
from app.dayahead.orders.order_sets import Executed
from app.dayahead.results import confirmations
from app.dayahead.results import publishing as results
from app.exchange.collateral import limits
from app.exchange.market.models import Product
from app.exchange.permissions import OPERATE
from app.exchange.trades import nominations, recording
from app.exchange.trades.recording import Fill
from app.proofs import publishing
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

if TYPE_CHECKING:
    from app.dayahead.engine.clearing import Clearing
    from app.dayahead.engine.day import ClearedDay

MILLIONTHS_IN_CENT = 10_000


def _locked(tx: Transaction, auction_id: str) -> Auction:
    auction = tx.get(Auction, auction_id)
    finding.lock(tx, auction.day)
    return auction


def commit(tx: Transaction, auction_id: str) -> None:
    auction = _locked(tx, auction_id)
    if auction.phase(tx.now) is Phase.CLOSED:
        publishing.commit(tx, proving.MARKET, auction.id, auction.closes_at)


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


def _keep_curves(tx: Transaction, auction: Auction, day: "ClearedDay", executed: Executed) -> None:
    from app.dayahead.engine.aggregation import aggregate

    members = defaultdict(set)
    for order_set, positions in executed:
        for number in positions:
            members[number].add(order_set.company_id)
    fewest = auction.terms.curve_members
    curves = aggregate(day.book, {number: each.price for number, each in day.intervals.items()})
    rows = [
        {"auction_id": auction.id, "number": number, "levels": levels}
        for number, levels in curves.items()
        if len(members[number]) >= fewest
    ]
    tx.insert(AggregatedCurves, rows)


def clear(tx: Transaction, auction_id: str) -> None:
    from app.dayahead.engine.day import clear_day

    auction = _locked(tx, auction_id)
    if auction.phase(tx.now) is not Phase.CLOSED or tx.now < auction.results_at:
        return
    # Locking makes every row be read anew, so the members are locked before the orders are read.
    bidders = select(OrderSet.company_id).filter_by(auction_id=auction_id).distinct()
    recording.lock_members(tx, tx.all(bidders))
    sets = [each for each, left_out in order_sets.standing(tx, auction_id) if not left_out]
    day = clear_day([each.texts for each in sets], len(auction.intervals), auction.terms.limits)
    executed = list(zip(sets, day.positions, strict=True))
    rows = [_row(auction, number, clearing) for number, clearing in day.intervals.items()]
    tx.insert(
        Execution,
        [{"set_id": s.id, "positions": replay.written_positions(p)} for s, p in executed],
    )
    _keep_curves(tx, auction, day, executed)
    results.publish(tx, auction, Phase.CLEARED, rows)
    proving.publish(tx, auction)
    archive.record(tx, Organisation.MEMO, "auction.cleared", auction_id)
    confirmations.send(tx, auction, executed, rows)
    _book_trades(tx, auction, executed, rows)


def _gate(tx: Transaction, auction_id: str) -> datetime | None:
    auction = tx.get(Auction, auction_id)
    return None if auction.outcome else auction.closes_at


COMMIT = Job("day-ahead.commit", N_("Close the day-ahead book"), OPERATE, commit)
CLEAR = Job(
    "day-ahead.clear",
    N_("Clear the day-ahead auction"),
    OPERATE,
    clear,
    gate=_gate,
    page=lambda tx, key: tx.get(Auction, key).path,
)
