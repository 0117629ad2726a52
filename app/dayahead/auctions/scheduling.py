"""An auction gets its row, and its jobs."""

from datetime import date, timedelta

from sqlmodel import col

from app.auctions import admission
from app.core.i18n import N_
from app.core.market_time import DAY
from app.dayahead.auctions import finding
from app.dayahead.auctions.closing import CLEAR, COMMIT
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction
from app.dayahead.orders.reminders import REMIND
from app.exchange.market.models import Segment
from app.exchange.membership import standing
from app.exchange.permissions import OPERATE
from app.runtime.jobs import daily
from app.runtime.transaction import Transaction


def schedule(tx: Transaction, auction: Auction) -> None:
    reminder = auction.closes_at - timedelta(minutes=auction.terms.reminder_minutes)
    if reminder >= tx.now:
        REMIND.schedule(tx, auction.id, reminder)
    admission.schedule_warning(tx, MARKET, auction)
    COMMIT.schedule(tx, auction.id, auction.closes_at)
    CLEAR.schedule(tx, auction.id, auction.results_at)


def begin(tx: Transaction, day: date) -> Auction:
    """The day's latest round, stored if it had no row yet. The day's lock may be held shared."""
    if auction := finding.stored(tx, day):
        return auction
    planned = finding.planned(tx, day)
    row = tx.upsert(Auction).values(planned.model_dump()).on_conflict_do_nothing()
    if tx.session.exec(row.returning(col(Auction.id))).first():
        schedule(tx, planned)
    return tx.get(Auction, planned.id)


def _prepare(tx: Transaction, today: date) -> None:
    """Store tomorrow's auction, which an exchange with members holds even if nobody bids."""
    if standing.trading(tx, Segment.DAY_AHEAD):
        finding.lock(tx, today + DAY, shared=True)
        begin(tx, today + DAY)


PREPARE = daily("day-ahead.prepare", N_("Prepare the day-ahead auction"), OPERATE, _prepare)
