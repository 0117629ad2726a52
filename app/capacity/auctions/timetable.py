"""An auction's times, from the calendar and the settings."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

from app.capacity.auctions import calendars, finding
from app.capacity.borders import Border
from app.capacity.models import Auction, Horizon
from app.capacity.rules import HOURLY_TIMES, BulgarianRules
from app.core.i18n import _
from app.core.market_time import DAY, at, day_of
from app.core.refusal import Refusal
from app.runtime.holidays import working_days
from app.runtime.transaction import Transaction

MINUTE = timedelta(minutes=1)


class Gate(NamedTuple):
    opens_at: datetime
    closes_at: datetime


def monday_before(day: date) -> date:
    """The Monday of week W-1, for a day of week W."""
    return day - (day.weekday() + 7) * DAY


def usual_gate(
    tx: Transaction, border: Border, horizon: Horizon, starts_at: datetime
) -> Gate | None:
    """When bidding opens and closes. A yearly or monthly auction needs the calendar for that."""
    first_day = day_of(starts_at)
    if horizon.is_hourly:
        times, eve = HOURLY_TIMES.in_force(tx, first_day - DAY), first_day - DAY
        if horizon is Horizon.DAILY:
            return Gate(at(eve, times.daily_opens), at(eve, times.daily_closes))
        return Gate(
            starts_at - times.intraday_opens * MINUTE, starts_at - times.intraday_closes * MINUTE
        )
    entry = calendars.entry_for(tx, border.code, horizon, first_day)
    if not entry and horizon is not Horizon.WEEKLY:
        return None
    bid_day = entry.bid_day if entry else monday_before(first_day)
    rules = border.rules(tx, bid_day)
    opens, closes = rules.opens, rules.closes
    if horizon is Horizon.WEEKLY and isinstance(rules, BulgarianRules):
        opens, closes = rules.weekly_opens, rules.weekly_closes
    if entry and entry.opens and entry.closes:
        opens, closes = entry.opens, entry.closes
    return Gate(at(bid_day, opens), at(bid_day, closes))


def check_gate(tx: Transaction, opens_at: datetime, closes_at: datetime, start: datetime) -> None:
    if closes_at <= opens_at:
        raise Refusal(_("Bidding must close after it opens."), field="closes_at")
    if closes_at <= tx.now:
        raise Refusal(_("Bidding must close in the future."), field="closes_at")
    if closes_at > start:
        raise Refusal(_("Bidding must close before delivery begins."), field="closes_at")


def set_deadlines(tx: Transaction, auction: Auction) -> None:
    """Set the deadlines for registration, results and annexes, which follow from the gate."""
    rules, days = finding.rules_of(auction), working_days(tx)
    gate, bid_day = auction.closes_at, day_of(auction.closes_at)
    deadline = rules.registration_deadline(days, gate, auction.first_day)
    auction.registration_closes_at = min(deadline, gate)
    if auction.horizon.is_hourly:
        auction.results_due_at = gate + HOURLY_TIMES.in_force(tx, bid_day).result_minutes * MINUTE
        return
    entry = calendars.entry_for(tx, auction.border, auction.horizon, auction.first_day)
    if entry and entry.bid_day != bid_day:
        entry = None  # the auction has left the calendar's dates
    results_due_at = at(entry.results if entry else bid_day, rules.results_by)
    if isinstance(rules, BulgarianRules):
        if auction.horizon is Horizon.WEEKLY:
            results_due_at = at(entry.results if entry else bid_day + DAY, rules.weekly_results_by)
        annex_day = entry.annex if entry and entry.annex else days.add(bid_day, rules.annex_days)
        auction.annex_due_at = min(at(annex_day + DAY), at(auction.first_day))
    auction.results_due_at = max(results_due_at, gate)
