"""As an hourly auction's gate opens, its offer becomes final and standing bids are entered."""

from sqlmodel import select

from app.capacity.auctions import finding
from app.capacity.auctions.hourly import standing
from app.capacity.models import Auction, Horizon, Phase, Venue
from app.capacity.offers import calculation
from app.core.i18n import N_
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.jobs import Job
from app.runtime.locks import Lock
from app.runtime.models import ScheduledJob
from app.runtime.transaction import Transaction


def locked_for_offer(tx: Transaction, auction_id: str) -> Auction:
    """Lock an auction, and keep what is free from changing, by a curtailment or otherwise.

    A provisional offer is about to take capacity, so it holds the calendar's lock alone.
    """
    tx.lock(Lock.CALENDAR, "capacity", shared=not tx.get(Auction, auction_id).provisional)
    return finding.locked(tx, auction_id)


def _make_final(tx: Transaction, auction: Auction) -> None:
    """Work a provisional offer out for the last time, with what was not nominated.

    Hours that are curtailed now stay out of it, even if the curtailment is lifted before the gate.
    """
    periods = finding.periods_of(tx, auction)
    start, end = periods[0].starts_at, periods[-1].ends_at
    before = [period.offered_mw for period in periods]
    found = calculation.stretches(tx, auction.direction, auction.horizon, start, end)
    for period in periods:
        calculation.tightest(found, period.starts_at, period.ends_at).offer_in(period)
    auction.provisional = False
    if (after := [period.offered_mw for period in periods]) != before:
        archive.record(tx, Organisation.MEPSO, "offer.revised", auction.id, was=before, now=after)


def _open(tx: Transaction, auction_id: str) -> None:
    auction = locked_for_offer(tx, auction_id)
    if auction.phase(tx.now) in (Phase.OPEN, Phase.CLOSED):
        if auction.provisional:
            _make_final(tx, auction)
        if auction.horizon is Horizon.DAILY and auction.venue is Venue.PORTAL:
            standing.enter_all(tx, auction)


OPEN = Job("capacity.open", N_("Open a daily or intraday auction"), AUCTION_OFFICE, _open)


def before_clearing(tx: Transaction, auction: Auction) -> None:
    """Run an opening that failed and still waits for its next attempt, with its standing bids."""
    if tx.first(select(ScheduledJob.id).filter_by(kind=OPEN.kind, key=auction.id)):
        _open(tx, auction.id)
        OPEN.cancel(tx, auction.id)
