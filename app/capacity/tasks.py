"""Capacity auctions in the work lists."""

from collections.abc import Iterator
from datetime import timedelta
from urllib.parse import urlencode

from sqlmodel import col, exists, select

from app.capacity import auctions, calendars
from app.capacity.borders import PROCEDURES, find
from app.capacity.models import Auction, BidSet, CalendarEntry, Horizon
from app.core.i18n import _
from app.core.market_time import DAY, at
from app.participants.applications.models import Application, Status
from app.runtime.transaction import Transaction
from app.runtime.work import Task

NOTICE = timedelta(days=45)  # how long before it is due a deadline joins the list


def _announcements(tx: Transaction) -> Iterator[Task]:
    coming = select(Auction).where(
        Auction.last_day >= tx.today, col(Auction.cancelled_at).is_(None)
    )
    announced = {auctions.title(auction) for auction in tx.all(coming)}
    near = select(CalendarEntry).where(CalendarEntry.month > tx.today)
    for entry in tx.all(near.where(CalendarEntry.offer_published <= tx.today + NOTICE)):
        if entry.horizon is Horizon.YEARLY and entry.month.month != 1:
            continue
        for direction in find(tx, entry.border).directions:
            if (name := auctions.name(direction, entry.horizon, entry.month)) not in announced:
                title = _("Announce the auction %(auction)s", auction=name)
                query = urlencode(
                    {"direction": direction, "horizon": entry.horizon, "month": entry.month}
                )
                due_at = at(entry.offer_published + DAY)
                yield Task(title, f"/capacity/announce?{query}", due_at, calendars.RULE)


def for_office(tx: Transaction) -> Iterator[Task]:
    yield from _announcements(tx)
    for auction in tx.all(select(Auction).where(auctions.undecided(), Auction.closes_at <= tx.now)):
        title = _("The result of %(auction)s is not published yet", auction=auction.id)
        yield Task(title, auction.path, auction.results_due_at, "RS 6.3/publish")
    year = (tx.today + 2 * NOTICE).year
    if not calendars.of_year(tx, year):
        title = _("Load the auction calendar for %(year)s", year=year)
        yield Task(title, "/capacity/calendar/load", rule=calendars.RULE)


def for_trader(tx: Transaction) -> Iterator[Task]:
    own = select(Application).filter_by(company_id=tx.actor.company, status=Status.CONFIRMED)
    registered = {(each.procedure, each.year): each.received_at for each in tx.all(own)}
    has_bid = exists().where(
        col(BidSet.auction_id) == Auction.id, col(BidSet.company_id) == tx.actor.company
    )
    is_open = select(Auction).where(Auction.opens_at <= tx.now, Auction.closes_at > tx.now)
    for auction in tx.all(is_open.where(auctions.undecided(), ~has_bid)):
        since = registered.get((PROCEDURES[auction.rulebook].key, auction.first_day.year))
        if since and since < auction.registration_closes_at:
            title = _("Bid in %(auction)s", auction=f"{auctions.title(auction)} ({auction.id})")
            yield Task(title, f"{auction.path}/bids", auction.closes_at, "RS 6.1/gate")
