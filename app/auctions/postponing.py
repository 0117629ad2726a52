"""The office gives an auction new times. Each market says which times its rules allow."""

from datetime import datetime

from app.auctions import closing, gate
from app.auctions.gate import Stage
from app.auctions.market import A, AuctionMarket, B, S
from app.core.i18n import _
from app.core.refusal import Conflict
from app.runtime.transaction import Transaction


def undecided(
    tx: Transaction, market: AuctionMarket[A, S, B], auction_id: str, *, shared: bool = False
) -> A:
    """The auction, locked, unless it is cleared or void."""
    auction = market.locked(tx, auction_id, shared=shared)
    rule = market.rules(auction).postpone
    gate.require_stage(tx, auction, rule, Stage.ANNOUNCED, Stage.OPEN, Stage.CLOSED)
    return auction


def move_gate(
    tx: Transaction,
    market: AuctionMarket[A, S, B],
    auction: A,
    opens_at: datetime,
    closes_at: datetime,
) -> None:
    """Sets already accepted stay. The caller holds the lock, and schedules the jobs anew."""
    if closes_at != auction.closes_at and closing.is_closed(tx, market, auction):
        message = _("The book has closed. To take orders again, reopen it.")
        raise Conflict(message, rule=market.rules(auction).postpone, field="closes_at")
    auction.opens_at, auction.closes_at = opens_at, closes_at
