"""The office announces, postpones and cancels auctions."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from pydantic import Field
from sqlmodel import col, func, select

from app.capacity import auctions, calendars, hooks, offers
from app.capacity.borders import Border, border_of, show_direction
from app.capacity.closing import CLEAR
from app.capacity.models import Auction, Horizon, Period
from app.capacity.rules import AuctionRules
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, day_of, show_time
from app.core.refusal import Conflict, Problem, Refusal, refuse_any
from app.participants import notices
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.holidays import working_days
from app.runtime.inputs import Day, Input, Instant, Line, Paragraphs, Whole
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

PRODUCTS_RULE = "RS 2.2/products"


class OfferedPeriod(Input):
    start: Day = Field(title=N_("First day"))
    end: Day = Field(title=N_("Last day"))
    offered_mw: Whole = Field(ge=0, le=100_000, title=N_("Offered MW"))


class Announcement(Input):
    direction: Line = Field(title=N_("Direction"))
    horizon: Horizon = Field(title=N_("Horizon"))
    periods: list[OfferedPeriod] = Field(
        min_length=1, max_length=62, title=N_("Reservation periods")
    )
    add_unsold: bool = Field(
        default=False,
        title=N_("Add what the yearly auction left unsold"),
        description=N_("Leave this off if newly found technical limits prevent it."),
    )
    opens_at: Instant | None = Field(
        default=None, title=N_("Bidding opens"), description=N_("By default, as the calendar says.")
    )
    closes_at: Instant | None = Field(default=None, title=N_("Bidding closes"))


class Postponement(Input):
    opens_at: Instant = Field(title=N_("Bidding opens"))
    closes_at: Instant = Field(title=N_("Bidding closes"))
    reason: Paragraphs = Field(title=N_("Reason"))


def _period_problems(horizon: Horizon, periods: Sequence[OfferedPeriod]) -> Iterator[Problem]:
    for place, period in enumerate(periods):
        if place and period.start <= periods[place - 1].end:
            message = _("A period must begin after the one before it has ended.")
            yield Problem(message, PRODUCTS_RULE, f"periods.{place}.start")
        if period.end < period.start:
            yield Problem(
                _("The last day is before the first."), PRODUCTS_RULE, f"periods.{place}.end"
            )
        elif auctions.delivery(horizon, period.end) != auctions.delivery(horizon, periods[0].start):
            message = _("All periods lie in one calendar year or, if monthly, in one month.")
            yield Problem(message, PRODUCTS_RULE, f"periods.{place}.end")


def _gate(tx: Transaction, border: Border, given: Announcement) -> tuple[datetime, datetime]:
    if given.opens_at and given.closes_at:
        return given.opens_at, given.closes_at
    entry = calendars.entry_for(tx, border.code, given.horizon, given.periods[0].start)
    if entry is None:
        message = _("The calendar has no bid day for this auction. Give both times.")
        raise Refusal(
            message, rule=calendars.RULE, field="closes_at" if given.opens_at else "opens_at"
        )
    rules = border.rules.in_force(tx, entry.bid_day)
    return (
        given.opens_at or at(entry.bid_day, rules.opens),
        given.closes_at or at(entry.bid_day, rules.closes),
    )


def _check_gate(tx: Transaction, opens_at: datetime, closes_at: datetime, first_day: date) -> None:
    if closes_at <= opens_at:
        raise Refusal(_("Bidding must close after it opens."), field="closes_at")
    if closes_at <= tx.now:
        raise Refusal(_("Bidding must close in the future."), field="closes_at")
    if closes_at > at(first_day):
        raise Refusal(_("Bidding must close before delivery begins."), field="closes_at")


def _registration_deadline(tx: Transaction, rules: AuctionRules, closes_at: datetime) -> datetime:
    day = working_days(tx).add(day_of(closes_at), -rules.registration_days)
    return at(day, rules.registration_time)


def _results_deadline(tx: Transaction, auction: Auction) -> datetime:
    entry = calendars.entry_for(tx, auction.border, auction.horizon, auction.first_day)
    bid_day = day_of(auction.closes_at)
    day = entry.results if entry and entry.bid_day == bid_day else bid_day
    return max(at(day, auctions.rules_of(auction).results_by), auction.closes_at)


def _new_id(tx: Transaction, given: Announcement) -> str:
    delivery = auctions.delivery(given.horizon, given.periods[0].start)
    parts = given.direction, given.horizon[0].upper(), delivery
    stem = "".join(f"{part.replace('-', '')}-" for part in parts)
    earlier = tx.first(select(func.count()).where(col(Auction.id).startswith(stem))) or 0
    return f"{stem}{earlier + 1}"


def _add_period(
    tx: Transaction, auction: Auction, number: int, given: OfferedPeriod, carry: bool
) -> Period:
    start, end = at(given.start), at(given.end + DAY)
    carried = offers.unsold_yearly_mw(tx, auction.direction, start, end) if carry else 0
    return tx.add(
        Period(
            auction_id=auction.id,
            number=number,
            starts_at=start,
            ends_at=end,
            offered_mw=given.offered_mw + carried,
            carried_mw=carried,
        )
    )


def _tell_everyone(tx: Transaction, auction: Auction, subject: Text, *paragraphs: Text) -> None:
    notices.publish(tx, notices.Message(Organisation.MEPSO, subject, paragraphs, auction.path))


def _gate_text(auction: Auction) -> Text:
    return Text(
        "Bids are taken from %(opens)s to %(closes)s, Skopje time.",
        opens=show_time(auction.opens_at),
        closes=show_time(auction.closes_at),
    )


def announce(tx: Transaction, given: Announcement) -> Auction:
    tx.actor.require(AUCTION_OFFICE)
    border = border_of(given.direction)
    refuse_any(_period_problems(given.horizon, given.periods))
    tx.lock(Lock.CALENDAR, "capacity")
    opens_at, closes_at = _gate(tx, border, given)
    _check_gate(tx, opens_at, closes_at, given.periods[0].start)
    rules = border.rules.in_force(tx, day_of(closes_at))
    auction = Auction(
        id=_new_id(tx, given),
        border=border.code,
        direction=given.direction,
        horizon=given.horizon,
        first_day=given.periods[0].start,
        last_day=given.periods[-1].end,
        rules=rules.model_dump(mode="json"),
        announced_at=tx.now,
        registration_closes_at=_registration_deadline(tx, rules, closes_at),
        opens_at=opens_at,
        closes_at=closes_at,
        results_due_at=closes_at,
    )
    auction.results_due_at = _results_deadline(tx, auction)
    tx.add(auction)
    carry = given.add_unsold and given.horizon is Horizon.MONTHLY
    periods = [_add_period(tx, auction, n, each, carry) for n, each in enumerate(given.periods, 1)]
    CLEAR.schedule(tx, auction.id, closes_at)
    archive.record(
        tx, Organisation.MEPSO, "auction.announced", auction.id, None, **given.model_dump()
    )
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
    _tell_everyone(tx, auction, subject, *offer, _gate_text(auction))
    hooks.announced.send(tx, auction=auction)
    return auction


def _undecided(tx: Transaction, auction_id: str) -> Auction:
    tx.actor.require(AUCTION_OFFICE)
    auction = auctions.locked(tx, auction_id)
    if auction.cleared_at or auction.cancelled_at:
        status = auction.phase(tx.now).label
        raise Conflict(_("The auction is over: %(status)s.", status=status), rule="RS 5.1/postpone")
    return auction


def postpone(tx: Transaction, auction_id: str, given: Postponement) -> Auction:
    """Bids already accepted stay, and nobody who was registered in time loses that."""
    auction = _undecided(tx, auction_id)
    _check_gate(tx, given.opens_at, given.closes_at, auction.first_day)
    deadline = _registration_deadline(tx, auctions.rules_of(auction), given.closes_at)
    auction.registration_closes_at = max(auction.registration_closes_at, deadline)
    auction.opens_at, auction.closes_at, auction.note = (
        given.opens_at,
        given.closes_at,
        given.reason,
    )
    auction.results_due_at = _results_deadline(tx, auction)
    CLEAR.schedule(tx, auction.id, auction.closes_at)
    archive.record(
        tx, Organisation.MEPSO, "auction.postponed", auction.id, None, **given.model_dump()
    )
    _tell_everyone(
        tx,
        auction,
        Text("Auction %(auction)s has new times", auction=auction.id),
        _gate_text(auction),
        Text("Reason: %(reason)s", reason=given.reason),
        Text("Bids already accepted still stand."),
    )
    return auction


def cancel(tx: Transaction, auction_id: str, reason: str) -> Auction:
    auction = _undecided(tx, auction_id)
    auction.cancelled_at, auction.note = tx.now, reason
    CLEAR.cancel(tx, auction.id)
    archive.record(tx, Organisation.MEPSO, "auction.cancelled", auction.id, reason=reason)
    _tell_everyone(
        tx,
        auction,
        Text("Auction %(auction)s is cancelled", auction=auction.id),
        Text("Reason: %(reason)s", reason=reason),
        Text("Its bids are void, and stay sealed."),
    )
    return auction
