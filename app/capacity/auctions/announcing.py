"""The office announces, postpones and cancels auctions."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import Field

from app.auctions import admission, postponing
from app.capacity import borders
from app.capacity.auctions import aftermath, finding, products, timetable
from app.capacity.auctions.closing import CLEAR
from app.capacity.auctions.hourly.opening import OPEN
from app.capacity.auctions.market import MARKET
from app.capacity.auctions.products import Announcement
from app.capacity.borders import Border, show_direction
from app.capacity.models import Auction, Period
from app.core.i18n import N_, Text, _
from app.core.market_time import day_of, show_time
from app.core.refusal import Refusal
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.participants.models import Topic
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Input, Instant, Paragraphs
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class Postponement(Input):
    opens_at: Instant = Field(title=N_("Bidding opens"))
    closes_at: Instant = Field(title=N_("Bidding closes"))
    reason: Paragraphs = Field(title=N_("Reason"))


def _gate(tx: Transaction, border: Border, given: Announcement) -> tuple[datetime, datetime]:
    if given.opens_at and given.closes_at:
        return given.opens_at, given.closes_at
    usual = timetable.usual_gate(tx, border, given.horizon, given.starts_at)
    if usual is None:
        raise Refusal(
            _("The calendar has no bid day for this auction. Give both times."),
            rule=border.rules(tx).calendar_rule,
            field="closes_at" if given.opens_at else "opens_at",
        )
    return given.opens_at or usual.opens_at, given.closes_at or usual.closes_at


def _schedule(tx: Transaction, auction: Auction) -> None:
    timetable.set_deadlines(tx, auction)
    if auction.horizon.is_hourly:
        OPEN.schedule(tx, auction.id, auction.opens_at)
    admission.schedule_warning(tx, MARKET, auction)
    CLEAR.schedule(tx, auction.id, auction.closes_at)


def _tell_everyone(
    tx: Transaction,
    auction: Auction,
    event: EventKind,
    subject: Text,
    *paragraphs: Text,
    topic: Topic | None = None,
) -> None:
    message = notices.Message(
        Organisation.MEPSO, event.of(auction.id), subject, paragraphs, auction.path, topic=topic
    )
    notices.publish(tx, message)


def _gate_text(auction: Auction) -> Text:
    return Text(
        "Bids are taken from %(opens)s to %(closes)s, Skopje time.",
        opens=show_time(auction.opens_at),
        closes=show_time(auction.closes_at),
    )


def announce(tx: Transaction, given: Announcement) -> Auction:
    """Store an auction and schedule its gate. Everyone is told, except of an hourly one."""
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.CALENDAR, "capacity")
    border = borders.border_of(tx, given.direction)
    products.check(border, given)
    opens_at, closes_at = _gate(tx, border, given)
    timetable.check_gate(tx, opens_at, closes_at, given.starts_at)
    auction = Auction(
        id=finding.new_id(tx, given.direction, given.horizon, given.first_day),
        border=border.code,
        rulebook=border.rulebook,
        direction=given.direction,
        horizon=given.horizon,
        first_day=given.first_day,
        last_day=given.periods[-1].end,
        rules=border.rules(tx, day_of(closes_at)).model_dump(mode="json"),
        announced_at=tx.now,
        opens_at=opens_at,
        closes_at=closes_at,
        registration_closes_at=closes_at,
        results_due_at=closes_at,
        provisional=given.horizon.is_hourly and given.periods[0].offered_mw is None,
    )
    periods = products.periods(tx, auction.id, given)
    _schedule(tx, auction)
    tx.add(auction)
    tx.insert(Period, [period.model_dump() for period in periods])
    archive.record(
        tx, Organisation.MEPSO, "auction.announced", auction.id, None, **given.model_dump()
    )
    if not auction.horizon.is_hourly:
        _tell_of_offer(tx, auction, periods)
    aftermath.of_announcement(tx, auction)
    return auction


def _tell_of_offer(tx: Transaction, auction: Auction, periods: Sequence[Period]) -> None:
    offer = (
        Text(
            "%(direction)s, %(first)s to %(last)s: %(mw)s MW are offered.",
            direction=show_direction(auction.direction),
            first=period.first_day,
            last=period.last_day,
            mw=period.offered_mw,
        )
        for period in periods
    )
    subject = Text("Auction %(auction)s is announced", auction=auction.id)
    _tell_everyone(
        tx,
        auction,
        EventKind.CAPACITY_AUCTION_ANNOUNCED,
        subject,
        *offer,
        _gate_text(auction),
        topic=Topic.ANNOUNCEMENTS,
    )


def undecided(tx: Transaction, auction_id: str) -> Auction:
    """The auction, locked for the office to change it."""
    tx.actor.require(AUCTION_OFFICE)
    return postponing.undecided(tx, MARKET, auction_id)


def postpone(tx: Transaction, auction_id: str, given: Postponement) -> Auction:
    """Bids already accepted stay, and nobody who was registered in time loses that."""
    auction = undecided(tx, auction_id)
    starts_at = finding.periods_of(tx, auction)[0].starts_at
    timetable.check_gate(tx, given.opens_at, given.closes_at, starts_at)
    opens_at = given.opens_at
    if auction.horizon.is_hourly:  # the opening decides which standing bids count: no backdating
        opens_at = max(opens_at, min(auction.opens_at, tx.now))
    postponing.move_gate(tx, MARKET, auction, opens_at, given.closes_at)
    auction.note = given.reason
    registered_until = auction.registration_closes_at
    _schedule(tx, auction)
    auction.registration_closes_at = max(auction.registration_closes_at, registered_until)
    archive.record(
        tx, Organisation.MEPSO, "auction.postponed", auction.id, None, **given.model_dump()
    )
    _tell_everyone(
        tx,
        auction,
        EventKind.CAPACITY_AUCTION_POSTPONED,
        Text("Auction %(auction)s has new times", auction=auction.id),
        _gate_text(auction),
        Text("Reason: %(reason)s", reason=given.reason),
        Text("Bids already accepted still stand."),
    )
    return auction


def cancel(tx: Transaction, auction_id: str, reason: str) -> Auction:
    auction = undecided(tx, auction_id)
    auction.cancelled_at, auction.note = tx.now, reason
    OPEN.cancel(tx, auction.id)
    CLEAR.cancel(tx, auction.id)
    archive.record(tx, Organisation.MEPSO, "auction.cancelled", auction.id, reason=reason)
    _tell_everyone(
        tx,
        auction,
        EventKind.CAPACITY_AUCTION_CANCELLED,
        Text("Auction %(auction)s is cancelled", auction=auction.id),
        Text("Reason: %(reason)s", reason=reason),
        Text("Its bids are void, and stay sealed."),
    )
    aftermath.of_cancellation(tx, auction)
    return auction
