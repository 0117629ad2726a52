"""Capacity auctions in the work lists."""

from collections.abc import Iterator
from datetime import date, timedelta
from urllib.parse import urlencode

from sqlmodel import col, exists, select
from sqlmodel.sql.expression import SelectOfScalar

from app.capacity import borders
from app.capacity.auctions import calendars, finding
from app.capacity.borders import Border, show_direction
from app.capacity.models import Auction, BidSet, CalendarEntry, Horizon, Rulebook, Venue
from app.capacity.offers import agreements
from app.capacity.offers.models import Agreement
from app.capacity.registration import eligibility
from app.capacity.rules import BG_AUCTIONS
from app.core.i18n import _
from app.core.market_time import DAY, at, month_end, month_start
from app.runtime.jobs import NIGHT
from app.runtime.transaction import Transaction
from app.runtime.work import Step, Task

NOTICE = timedelta(days=45)  # how long before it is due a deadline joins the list
SHORT_NOTICE = timedelta(days=7)  # the same, for what comes every week or day


def _announcements(tx: Transaction, border: Border) -> Iterator[Task]:
    coming = select(Auction).where(
        col(Auction.direction).in_(border.directions),
        Auction.last_day >= tx.today,
        col(Auction.cancelled_at).is_(None),
    )
    announced = {finding.title(auction) for auction in tx.all(coming)}
    near = select(CalendarEntry).filter_by(border=border.code).where(CalendarEntry.month > tx.today)
    for entry in tx.all(near.where(CalendarEntry.offer_published <= tx.today + NOTICE)):
        if entry.horizon is not Horizon.WEEKLY:
            due_at, rule = at(entry.offer_published + DAY), border.rules(tx).calendar_rule
        elif entry.offer_published <= tx.today + SHORT_NOTICE:
            by = BG_AUCTIONS.in_force(tx).weekly_offer_by
            due_at, rule = at(entry.offer_published, by), "BG 19/weekly"
        else:
            continue
        for direction in border.directions if entry.has_auction else ():
            if (name := finding.name(direction, entry.horizon, entry.month)) not in announced:
                title = _("Announce the auction %(auction)s", auction=name)
                query = {"direction": direction, "horizon": entry.horizon, "first_day": entry.month}
                yield Task(title, f"/capacity/announce?{urlencode(query)}", due_at, rule)


def _calendar(tx: Transaction, border: Border) -> Iterator[Task]:
    year = (tx.today + 2 * NOTICE).year
    if not calendars.of_year(tx, year, border.code):
        title = _(
            "Load the auction calendar for %(year)s, MK – %(code)s", year=year, code=border.code
        )
        due_at = at(date(year - 1, 11, 29) + DAY) if border.rulebook is Rulebook.BG else None
        link = f"/capacity/calendar/load?border={border.code}"
        has_any = tx.first(select(CalendarEntry).filter_by(border=border.code))
        step = None if has_any else Step.CALENDAR
        yield Task(title, link, due_at, border.rules(tx).calendar_rule, step)


def _ntc_link(direction: str, day: date) -> str:
    query = {"direction": direction, "first_day": day, "last_day": month_end(day)}
    return f"/capacity/available/agree?{urlencode(query)}"


def _missing_ntc(tx: Transaction, border: Border, ever_agreed: set[str]) -> Iterator[Task]:
    """No auction can be announced for a day without an NTC, by hand or by the nightly run."""
    days = [tx.today + ahead * DAY for ahead in range(2, SHORT_NOTICE.days + 2)]
    for direction in border.directions:
        step = None if direction in ever_agreed else Step.NTC
        if border.runs_nightly:
            agreed = agreements.covering(tx, direction, days[0], days[-1])
            lacking = (d for d in days if not any(a.first_day <= d <= a.last_day for a in agreed))
            if day := next(lacking, None):
                title = _(
                    "Record the NTC %(direction)s from %(day)s, "
                    "for its daily and intraday auctions",
                    direction=show_direction(direction),
                    day=day,
                )
                due_at = at(day - DAY, NIGHT)
                yield Task(title, _ntc_link(direction, day), due_at, agreements.RULE, step)
        elif step:
            title = _("Record the NTC %(direction)s", direction=show_direction(direction))
            link = _ntc_link(direction, month_start(tx.today, 1))
            yield Task(title, link, rule=agreements.RULE, step=step)


def _in_portal() -> SelectOfScalar[Auction]:
    return select(Auction).where(finding.undecided(), Auction.venue == Venue.PORTAL)


def for_office(tx: Transaction) -> Iterator[Task]:
    ever_agreed = set(tx.all(select(Agreement.direction).distinct()))
    for border in borders.all_borders(tx):
        if border.horizons:
            yield from _announcements(tx, border)
            yield from _calendar(tx, border)
            yield from _missing_ntc(tx, border, ever_agreed)
    for auction in tx.all(_in_portal().where(Auction.closes_at <= tx.now)):
        title = _("The result of %(auction)s is not published yet", auction=auction.id)
        yield Task(title, auction.path, auction.results_due_at, "RS 6.3/publish")


def for_trader(tx: Transaction) -> Iterator[Task]:
    has_bid = exists().where(
        col(BidSet.auction_id) == Auction.id, col(BidSet.company_id) == tx.actor.company
    )
    is_open = _in_portal().where(Auction.opens_at <= tx.now, Auction.closes_at > tx.now)
    for auction in eligibility.open_to(tx, tx.actor.company, tx.all(is_open.where(~has_bid))):
        title = _("Bid in %(auction)s", auction=f"{finding.title(auction)} ({auction.id})")
        yield Task(title, f"{auction.path}/bids", auction.closes_at, finding.gate_rule(auction))
