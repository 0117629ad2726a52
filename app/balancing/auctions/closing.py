"""The gate closes: capacity is selected and reported, and energy bids are put in merit order."""

from collections.abc import Sequence
from datetime import datetime

from app.balancing import notifying
from app.balancing.auctions import proving
from app.balancing.auctions.bids import bid_sets, obligations
from app.balancing.engine import replay, selection
from app.balancing.engine.bids import Direction
from app.balancing.models import (
    Auction,
    BidSet,
    Clearing,
    ListedBid,
    Outcome,
    Phase,
    Procurement,
    Stage,
)
from app.balancing.permissions import DECIDE, RUN
from app.balancing.procurement import steps
from app.balancing.registration import providers
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict
from app.participants.models import Topic
from app.proofs import publishing
from app.runtime.jobs import Job
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


def _select_capacity(tx: Transaction, auction: Auction, sets: Sequence[BidSet]) -> None:
    procurement, bids = tx.get(Procurement, auction.id), [each.bids for each in sets]
    clearing = selection.clear_month(bids, {each: procurement.needs[each] for each in Direction})
    outcomes = [
        {
            "set_id": bid_set.id,
            "of_bids": awards,
            "mwh": sum(awards),
            "cents": sum(bid.cents * mw for bid, mw in zip(own, awards, strict=True)),
        }
        for bid_set, own, awards in zip(sets, bids, clearing.awards, strict=True)
    ]
    tx.insert(Outcome, outcomes)
    tx.add(Clearing(auction_id=auction.id, result=replay.capacity_result(clearing)))
    steps.take(tx, procurement, Stage.CLEARED)
    subject = Text("The report of %(auction)s waits for your decision", auction=auction.id)
    notifying.staff(tx, DECIDE, procurement.path, subject)
    # The result is signed with the award: until then the director may annul it.
    publishing.commit(tx, proving.CAPACITY, auction.id, auction.closes_at)


def _list_energy(tx: Transaction, auction: Auction, sets: Sequence[BidSet]) -> None:
    hours, bids, names = auction.hours, [each.bids for each in sets], providers.unit_names(tx)
    for bid_set, own, ranks in zip(sets, bids, selection.rank_day(bids), strict=True):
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
        ]
        tx.insert(ListedBid, listed)
        mwh = sum(bid.mw for bid in own)
        tx.insert(Outcome, [{"set_id": bid_set.id, "of_bids": ranks, "mwh": mwh, "cents": 0}])
        if own:
            news = notifying.message(
                f"{auction.path}/bids",
                Text("Your energy bids for %(day)s are listed", day=auction.first_day),
                Text("Send your final dispatch schedule before the day begins."),
                topic=Topic.RESULTS,
            )
            notifying.provider(tx, bid_set.company_id, news)
    tx.add(Clearing(auction_id=auction.id, result=replay.energy_result(len(hours.periods), bids)))
    proving.publish(tx, auction)
    obligations.archive_warnings(tx, auction)


def _clear(tx: Transaction, auction: Auction) -> None:
    auction.cleared_at, sets = tx.now, bid_sets.standing(tx, auction.id)
    (_select_capacity if auction.is_capacity else _list_energy)(tx, auction, sets)
    for job in (CLEAR, LAST_CALL):
        job.cancel(tx, auction.id)
    notifying.record(tx, "auction.cleared", auction.id)


def _at_the_gate(tx: Transaction, auction_id: str) -> None:
    tx.lock(Lock.AUCTION, auction_id)
    auction = tx.get(Auction, auction_id)
    if auction.phase(tx.now) is Phase.CLOSED and not auction.fallback_reason:
        _clear(tx, auction)


def clear_now(tx: Transaction, auction_id: str) -> Auction:
    """Where bids came by e-mail, the office says when all of them are entered."""
    tx.actor.require(RUN)
    tx.lock(Lock.AUCTION, auction_id)
    auction = tx.get(Auction, auction_id)
    if (phase := auction.phase(tx.now)) is not Phase.CLOSED:
        message = _("This cannot be done now. The status is: %(status)s.", status=phase.label)
        raise Conflict(message, rule="FRR 13b/gates")
    _clear(tx, auction)
    return auction


def _gate(tx: Transaction, auction_id: str) -> datetime | None:
    auction = tx.get(Auction, auction_id)
    return None if auction.fallback_reason or auction.cancelled_at else auction.closes_at


def _last_call(tx: Transaction, auction_id: str) -> None:
    """Whatever holds an energy auction back, its lists are there when the day begins."""
    tx.lock(Lock.AUCTION, auction_id)
    auction = tx.get(Auction, auction_id)
    if auction.phase(tx.now) is Phase.CLOSED:
        _clear(tx, auction)


CLEAR = Job(
    "balancing.clear",
    N_("Clear a balancing auction"),
    RUN,
    _at_the_gate,
    gate=_gate,
    page=lambda tx, key: tx.get(Auction, key).path,
)
LAST_CALL = Job("balancing.last-call", N_("List the balancing energy bids"), RUN, _last_call)
