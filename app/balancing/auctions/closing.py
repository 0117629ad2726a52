"""The gate closes: capacity is selected and reported, and energy bids are put in merit order."""

from collections.abc import Sequence

from app.auctions import closing, gate
from app.auctions.sets import Admitted
from app.balancing import notifying
from app.balancing.auctions.bids import obligations
from app.balancing.auctions.market import CAPACITY, ENERGY, GATES, market_of
from app.balancing.engine import bids as written_bids
from app.balancing.engine import replay, selection, withholding
from app.balancing.engine.bids import Bid, Direction
from app.balancing.models import (
    Auction,
    BidSet,
    Clearing,
    ListedBid,
    Outcome,
    Procurement,
    Stage,
)
from app.balancing.permissions import DECIDE, RUN
from app.balancing.procurement import steps
from app.balancing.registration import providers
from app.core.i18n import N_, Text
from app.participants.event_kinds import EventKind
from app.participants.models import Topic
from app.runtime.transaction import Transaction


def _bids(admitted: Sequence[Admitted[BidSet]]) -> list[list[Bid]]:
    return [written_bids.read(written_bids.cut(each.written, kept)) for each, kept in admitted]


def _select_capacity(tx: Transaction, auction: Auction, sets: Sequence[Admitted[BidSet]]) -> None:
    """The result is signed only with the award, since the director may annul it until then."""
    procurement, bids = tx.get(Procurement, auction.id), _bids(sets)
    clearing = selection.clear_month(bids, {each: procurement.needs[each] for each in Direction})
    outcomes = [
        {
            "set_id": bid_set.id,
            "of_bids": awards,
            "mwh": sum(awards),
            "cents": sum(bid.cents * mw for bid, mw in zip(own, awards, strict=True)),
        }
        for (bid_set, _kept), own, awards in zip(sets, bids, clearing.awards, strict=True)
    ]
    tx.insert(Outcome, outcomes)
    result = withholding.counted(replay.capacity_result(clearing), bids)
    tx.add(Clearing(auction_id=auction.id, result=result))
    steps.take(tx, procurement, Stage.CLEARED)
    subject = Text("The report of %(auction)s waits for your decision", auction=auction.id)
    notifying.staff(
        tx,
        DECIDE,
        procurement.path,
        EventKind.OFFICE_PROCUREMENT_TO_DECIDE.of(procurement.id),
        subject,
    )


def _list_energy(tx: Transaction, auction: Auction, sets: Sequence[Admitted[BidSet]]) -> None:
    hours, bids, names = auction.hours, _bids(sets), providers.unit_names(tx)
    for (bid_set, _kept), own, ranks in zip(sets, bids, selection.rank_day(bids), strict=True):
        listed = [
            {
                "hour": hours.start_of(bid.period),
                "direction": bid.direction,
                "rank": rank,
                "company_id": bid_set.company_id,
                "unit_eic": bid.unit_eic,
                "unit_name": names.get(bid.unit_eic, bid.unit_eic),
                "mw": bid.mw,
                "cents": bid.cents,
            }
            for bid, rank in zip(own, ranks, strict=True)
            if bid.mw
        ]
        tx.insert(ListedBid, listed)
        mwh = sum(bid.mw for bid in own)
        tx.insert(Outcome, [{"set_id": bid_set.id, "of_bids": ranks, "mwh": mwh, "cents": 0}])
        if listed:
            news = notifying.message(
                f"{auction.path}/bids",
                EventKind.BALANCING_BIDS_LISTED.of(auction.id),
                Text("Your energy bids for %(day)s are listed", day=auction.first_day),
                Text("Send your final dispatch schedule before the day begins."),
                topic=Topic.RESULTS,
            )
            notifying.provider(tx, bid_set.company_id, news)
    result = withholding.counted(replay.energy_result(len(hours.periods), bids), bids)
    tx.add(Clearing(auction_id=auction.id, result=result))
    closing.publish(tx, ENERGY, auction)
    obligations.archive_warnings(tx, auction)


def _clear(tx: Transaction, auction: Auction) -> None:
    sets = closing.close(tx, market_of(auction), auction)
    auction.cleared_at = tx.now
    (_select_capacity if auction.is_capacity else _list_energy)(tx, auction, sets)
    for job in (CLEAR, LAST_CALL):
        job.cancel(tx, auction.id)
    notifying.record(tx, "auction.cleared", auction.id)


def _unless_by_email(tx: Transaction, auction: Auction) -> None:
    if not auction.fallback_reason:
        _clear(tx, auction)


def clear_now(tx: Transaction, auction_id: str) -> Auction:
    """Clear an auction whose bids came by e-mail, once the office has entered them all."""
    tx.actor.require(RUN)
    auction = market_of(tx.get(Auction, auction_id)).locked(tx, auction_id)
    gate.require_stage(tx, auction, GATES, gate.Stage.CLOSED)
    gate.require_grace_over(tx, auction, GATES)
    _clear(tx, auction)
    return auction


# Both products lock and find their auctions alike, so either market serves this job.
CLEAR = closing.job(
    CAPACITY,
    "balancing.clear",
    N_("Clear a balancing auction"),
    RUN,
    _unless_by_email,
    held_if=lambda auction: not auction.fallback_reason,
)
# Whatever holds an energy auction back, its lists are there when the day begins.
LAST_CALL = closing.job(
    ENERGY, "balancing.last-call", N_("List the balancing energy bids"), RUN, _clear
)
