"""As an hourly auction's gate opens, its offer becomes final and standing bids are entered."""

from sqlmodel import select

from app.capacity.auctions import finding, products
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
    """A provisional offer is about to take capacity, which nobody else may give out meanwhile."""
    if tx.get(Auction, auction_id).provisional:
        tx.lock(Lock.CALENDAR, "capacity")
    return finding.locked(tx, auction_id)


def _settle_offer(tx: Transaction, auction: Auction) -> None:
    """Work a provisional offer out for the last time, and take suspended hours out of any."""
    periods = finding.periods_of(tx, auction)
    start, end = periods[0].starts_at, periods[-1].ends_at
    before = [period.offered_mw for period in periods]
    if auction.provisional:
        found = calculation.stretches(tx, auction.direction, auction.horizon, start, end)
        for period in periods:
            products.take_offer(
                period, calculation.tightest(found, period.starts_at, period.ends_at)
            )
        auction.provisional = False
    else:
        stopped = calculation.suspended_hours(tx, auction.direction, start, end)
        for period, suspended in zip(periods, stopped, strict=True):
            if suspended:
                period.offered_mw, period.suspended = 0, True
    if (after := [period.offered_mw for period in periods]) != before:
        archive.record(tx, Organisation.MEPSO, "offer.revised", auction.id, was=before, now=after)


def _open(tx: Transaction, auction_id: str) -> None:
    auction = locked_for_offer(tx, auction_id)
    if auction.phase(tx.now) in (Phase.OPEN, Phase.CLOSED):
        _settle_offer(tx, auction)
        if auction.horizon is Horizon.DAILY and auction.venue is Venue.PORTAL:
            standing.enter_all(tx, auction)


OPEN = Job("capacity.open", N_("Open a daily or intraday auction"), AUCTION_OFFICE, _open)


def before_clearing(tx: Transaction, auction: Auction) -> None:
    """An opening that failed may still wait for its next attempt, and the standing bids with it."""
    if tx.first(select(ScheduledJob.id).filter_by(kind=OPEN.kind, key=auction.id)):
        _open(tx, auction.id)
        OPEN.cancel(tx, auction.id)
    else:
        _settle_offer(tx, auction)
