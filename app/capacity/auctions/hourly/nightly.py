"""Each night, tomorrow's daily and intraday auctions are announced."""

from collections.abc import Iterator
from datetime import date, time

from sqlmodel import col, select

from app.capacity import borders
from app.capacity.auctions import announcing, timetable
from app.capacity.auctions.products import Announcement, OfferedPeriod
from app.capacity.borders import Border
from app.capacity.models import Auction, Horizon, Period
from app.capacity.offers import agreements
from app.capacity.rules import HOURLY_TIMES
from app.core.i18n import N_
from app.core.market_time import DAY, at, hours_between
from app.runtime.access import AUCTION_OFFICE
from app.runtime.jobs import daily
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


def _wanted(tx: Transaction, border: Border, direction: str, day: date) -> Iterator[Announcement]:
    periods = [OfferedPeriod(start=day, end=day)]
    if border.daily:
        yield Announcement(direction=direction, horizon=Horizon.DAILY, periods=periods)
    if border.intraday:
        for hour in range(0, 24, HOURLY_TIMES.in_force(tx, day - DAY).session_hours):
            first_hour = hours_between(at(day), at(day, time(hour))) + 1
            yield Announcement(
                direction=direction,
                horizon=Horizon.INTRADAY,
                periods=periods,
                first_hour=first_hour,
            )


def _is_due(tx: Transaction, border: Border, wanted: Announcement) -> bool:
    """Whether its gate is still ahead, and the office has neither announced nor cancelled it."""
    gate = timetable.usual_gate(tx, border, wanted.horizon, wanted.starts_at)
    same = (
        select(Auction.id)
        .filter_by(direction=wanted.direction, horizon=wanted.horizon, last_day=wanted.first_day)
        .join(Period, col(Period.auction_id) == Auction.id)
        .where(Period.number == 1, Period.starts_at == wanted.starts_at)
    )
    return gate is not None and tx.now < gate.closes_at and not tx.first(same)


def announce_day(tx: Transaction, day: date) -> None:
    """Announce the day's auctions where an NTC is agreed. The work list asks for missing ones."""
    tx.lock(Lock.CALENDAR, "capacity")
    for direction, border in borders.directions(tx).items():
        if border.runs_nightly and agreements.covering(tx, direction, day, day):
            for wanted in _wanted(tx, border, direction, day):
                if _is_due(tx, border, wanted):
                    announcing.announce(tx, wanted)


NIGHTLY = daily(
    "capacity.nightly",
    N_("Announce tomorrow's daily and intraday auctions"),
    AUCTION_OFFICE,
    lambda tx, day: announce_day(tx, day + DAY),
)
