"""The book closes, the market clears what was admitted, and the result is signed.

A market's clearing is a list of plain calls: `close`, its own engine and tables, `publish`, and
then whatever follows from the result.
"""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from app.auctions import admission, gate, holding, sets
from app.auctions.gate import Stage
from app.auctions.market import A, AuctionMarket, B, S
from app.auctions.sets import Admitted
from app.core.i18n import _
from app.core.refusal import Conflict
from app.proofs import publishing
from app.proofs.statements import Closure
from app.runtime.access import Permission
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

LEEWAY = timedelta(minutes=5)  # for a result that is due only as delivery begins


def is_closed(tx: Transaction, market: AuctionMarket[A, S, B], auction: A) -> bool:
    """Whether the standing sets are fixed for good."""
    return bool(auction.cleared_at or publishing.signed(tx, market, auction.id, Closure))


def _commit(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, standing: Sequence[S]
) -> None:
    receipts = [each.receipt for each in standing]
    publishing.commit(tx, market, auction.id, auction.closes_at, receipts)


def close(tx: Transaction, market: AuctionMarket[A, S, B], auction: A) -> list[Admitted[S]]:
    """Judge the standing sets and sign their commitments, unless that is done already.

    The caller holds the auction's lock alone. It gets the sets to clear, in order of submission.
    """
    standing = sets.standing(tx, market.sets, auction.id)
    if not is_closed(tx, market, auction):
        admission.decide(tx, market, auction, standing)
        _commit(tx, market, auction, standing)
    return sets.admitted(standing, sets.rulings(tx, market.name, auction.id))


def abandon(tx: Transaction, market: AuctionMarket[A, S, B], auction: A) -> None:
    """Sign the commitments of a book past its gate that will never be cleared."""
    if gate.stage_of(auction, tx.now) is Stage.CLOSED and not is_closed(tx, market, auction):
        _commit(tx, market, auction, sets.standing(tx, market.sets, auction.id))


def require_before_delivery(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, due: datetime
) -> None:
    """Refuse a late result, which would bind the winners to hours that they can no longer use."""
    if tx.now >= max(market.delivery_begins(tx, auction), due + LEEWAY):
        message = _("Delivery has begun, so the auction cannot be cleared. End it on its page.")
        raise Conflict(message, rule=market.rules(auction).postpone)


def close_to_clear(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, due: datetime
) -> list[Admitted[S]]:
    """`close`, for a result that binds at once and was `due` then."""
    admitted = close(tx, market, auction)
    if admitted and not tx.config.demo:  # a demo is switched off at will, and catches up
        require_before_delivery(tx, market, auction, due)
    return admitted


def publish(tx: Transaction, market: AuctionMarket[A, S, B], auction: A) -> None:
    """Sign the result that the market has stored."""
    terms, result = market.terms(tx, auction), market.stored_result(tx, auction.id)
    publishing.publish(tx, market, auction.id, auction.closes_at, terms=terms, result=result)
    admission.archive_notices(tx, market, auction)


def job(
    market: AuctionMarket[A, S, B],
    kind: str,
    title: str,
    permission: Permission,
    run: Callable[[Transaction, A], object],
    *,
    locked: Callable[[Transaction, str], A] | None = None,
    held_if: Callable[[A], bool] | None = None,
) -> Job:
    """A job for an undecided auction past its gate. If it falls due in the grace, it waits.

    `run` gets the auction as `locked` gives it, by default under its own lock alone. If `held_if`
    says so of the auction, an outage or a lost set holds the job for the office.
    """

    def attempt(tx: Transaction, auction_id: str) -> None:
        auction = (locked or market.locked)(tx, auction_id)
        if gate.stage_of(auction, tx.now) is not Stage.CLOSED:
            return
        if tx.now < (due := gate.book_closes_at(tx, auction)):
            made.schedule(tx, auction_id, due)
        else:
            run(tx, auction)

    def gate_of(tx: Transaction, auction_id: str) -> datetime | None:
        auction = market.get(tx, auction_id)
        is_undecided = not (auction.cleared_at or auction.cancelled_at)
        return auction.closes_at if is_undecided and held_if and held_if(auction) else None

    def check_release(tx: Transaction, auction_id: str) -> None:
        if gate_of(tx, auction_id):
            auction = market.get(tx, auction_id)
            require_before_delivery(tx, market, auction, auction.closes_at)

    made = Job(
        kind,
        title,
        permission,
        attempt,
        gate=gate_of if held_if else None,
        page=market.page,
        first_lost=lambda tx, key: holding.first_lost(tx, market, market.get(tx, key)),
        check_release=check_release,
    )
    return made
