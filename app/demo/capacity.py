"""An invented office follows the calendars of the borders, and invented traders bid."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, time

from app.capacity import calendars
from app.capacity.models import CalendarEntry
from app.core.i18n import N_
from app.core.market_time import day_of, month_start
from app.core.refusal import Refusal
from app.demo.borders import auctions, bulgaria, greece, serbia
from app.demo.cast import OFFICE_EMAIL, playing
from app.demo.scenes import Scene
from app.runtime.access import AUCTION_OFFICE
from app.runtime.jobs import Job, daily
from app.runtime.transaction import Transaction


def _follow(
    tx: Transaction,
    day: date,
    border: str,
    load_calendar: Callable[[Transaction, int], None],
    announce: Callable[[Transaction, CalendarEntry], None],
) -> None:
    for year in sorted({month_start(day, 1).year, month_start(day, 2).year, day.year}):
        if not calendars.of_year(tx, year, border):
            load_calendar(tx, year)
        for entry in calendars.of_year(tx, year, border):
            if entry.has_auction and entry.offer_published == day and entry.bid_day >= tx.today:
                announce(tx, entry)


def _office_day(tx: Transaction, day: date) -> None:
    with playing(tx, OFFICE_EMAIL):
        _follow(tx, day, "RS", serbia.load_calendar, serbia.announce_entry)
        # The other borders have less history, so that the demo starts quickly.
        if day >= month_start(day_of(tx.real_now), -1):
            _follow(tx, day, "BG", bulgaria.load_calendar, bulgaria.announce_entry)
            if day.day == greece.BID_DAY + 1:
                IMPORT.schedule(tx, f"{day} MK-GR", tx.now)
                IMPORT.schedule(tx, f"{day} GR-MK", tx.now)


def _import(tx: Transaction, key: str) -> None:
    day, direction = key.split()
    with suppress(Refusal), playing(tx, OFFICE_EMAIL):  # a visitor may have changed the border
        greece.import_result(tx, date.fromisoformat(day), direction)


IMPORT = Job("demo.regional-result", N_("Demo: a regional result comes"), AUCTION_OFFICE, _import)

OFFICE_DAY = daily(
    "demo.capacity-office",
    N_("Demo: the office follows the calendar"),
    AUCTION_OFFICE,
    _office_day,
    time(10),
)

PARTS = (
    Scene(OFFICE_DAY.start_today, serbia.begin_standing_bids, serbia.open_auctions),
    auctions.BID,
    bulgaria.REGISTER,
    serbia.KEEP_STANDING,
    IMPORT,
    OFFICE_DAY,
)
