"""The auction calendar as an iCalendar feed, for people's own calendars."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple
from urllib.parse import urlsplit

from sqlmodel import col, select

from app.capacity import borders
from app.capacity.auctions import finding, timetable
from app.capacity.borders import Border
from app.capacity.models import Auction, CalendarEntry, Horizon, Venue
from app.core import practice
from app.core.i18n import N_, _, translate
from app.core.market_time import DAY, at
from app.runtime.transaction import Transaction

LOOK_BACK = timedelta(days=92)  # from today to the start of delivery

_DAYS = {
    "offer_published": N_("Offer published"),
    "results": N_("Results"),
    "annex": N_("Signed annex due"),
    "invoice": N_("Invoice"),
    "due": N_("Payment due"),
}
_ONCE_A_YEAR = ("offer_published", "results")


class Event(NamedTuple):
    key: str  # stays the same when the event moves
    summary: str
    start: date | datetime
    end: date | datetime
    path: str
    cancelled: bool = False


def _entry_events(
    tx: Transaction, border: Border, entry: CalendarEntry, announced: bool
) -> Iterator[Event]:
    key = f"{border.code}-{entry.horizon}-{entry.month}"
    unit = Horizon.MONTHLY if entry.horizon is Horizon.YEARLY else entry.horizon
    name = f"MK – {border.code} · {entry.horizon.label} · {finding.delivery(unit, entry.month)}"
    path = f"/capacity/calendar?year={entry.month.year}&border={border.code}"
    for field, label in _DAYS.items():
        if (day := getattr(entry, field)) and (entry.has_auction or field not in _ONCE_A_YEAR):
            yield Event(f"{key}-{field}", f"{translate(label)}: {name}", day, day + DAY, path)
    if entry.has_auction and not announced:
        gate = timetable.usual_gate(tx, border, entry.horizon, at(entry.month))
        if gate:
            yield Event(f"{key}-gate", _("Bidding: %(auction)s", auction=name), *gate, path)


def _events(tx: Transaction, border: Border) -> Iterator[Event]:
    """An announced auction takes the place of its calendar entry's bid day."""
    since = tx.today - LOOK_BACK
    held = tx.all(
        select(Auction)
        .where(Auction.border == border.code, Auction.first_day >= since)
        .where(~finding.is_hourly(), Auction.venue != Venue.REGIONAL)
        .order_by(col(Auction.id))
    )
    for each in held:
        summary = _("Bidding: %(auction)s", auction=finding.title(each))
        yield Event(
            each.id, summary, each.opens_at, each.closes_at, each.path, bool(each.cancelled_at)
        )
    announced = {finding.title(each) for each in held}
    entries = select(CalendarEntry).filter_by(border=border.code).order_by(col(CalendarEntry.month))
    for entry in tx.all(entries.where(CalendarEntry.month >= since)):
        names = {finding.name(name, entry.horizon, entry.month) for name in border.directions}
        yield from _entry_events(tx, border, entry, names <= announced)


def feed(tx: Transaction, code: str | None = None) -> bytes:
    """Of one border, or of all. Daily and intraday auctions would bury the rest, and stay out."""
    import icalendar

    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//Vardar//Capacity auctions//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", practice.titled(_("MEPSO capacity auctions")))
    host = urlsplit(tx.config.url).hostname
    for border in [borders.find(tx, code)] if code else borders.all_borders(tx):
        for each in _events(tx, border):
            event = icalendar.Event()
            event.add("uid", f"{each.key}@{host}")
            event.add("dtstamp", tx.now.replace(microsecond=0))
            event.add("summary", practice.titled(each.summary))
            event.add("dtstart", each.start)
            event.add("dtend", each.end)
            event.add("url", tx.config.url + each.path)
            event.add("status", "CANCELLED" if each.cancelled else "CONFIRMED")
            event.add("transp", "TRANSPARENT")
            calendar.add_component(event)
    return bytes(calendar.to_ical())
