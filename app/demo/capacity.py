"""An invented office follows the calendars of the borders, and invented traders bid."""

from contextlib import suppress
from datetime import date, time
from itertools import product

from sqlmodel import select

from app.capacity.auctions import calendars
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

_OFFICES = {"RS": serbia, "BG": bulgaria}


def _office_day(tx: Transaction, day: date) -> None:
    # The other borders have less history than the Serbian one, so that the demo starts quickly.
    recent = day >= month_start(day_of(tx.real_now), -1)
    if day.day == 1:
        years = sorted({day.year, month_start(day, 2).year})
        for border, year in product(_OFFICES if recent else ["RS"], years):
            if not calendars.of_year(tx, year, border):
                with playing(tx, OFFICE_EMAIL):
                    _OFFICES[border].load_calendar(tx, year)
    for entry in tx.all(select(CalendarEntry).filter_by(offer_published=day)):
        if entry.has_auction and entry.border in _OFFICES and entry.bid_day >= tx.today:
            with playing(tx, OFFICE_EMAIL):
                _OFFICES[entry.border].announce_entry(tx, entry)
    if recent and day.day == greece.BID_DAY + 1:
        for direction in ("MK-GR", "GR-MK"):
            IMPORT.schedule(tx, f"{day} {direction}", tx.now)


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
    Scene(serbia.pause_daily_auctions),
    Scene(OFFICE_DAY.start_today, finish=serbia.open_auctions),
    Scene(finish=serbia.lower_an_offer),
    auctions.BID,
    bulgaria.REGISTER,
    serbia.KEEP_STANDING,
    serbia.RESUME_DAILY,
    IMPORT,
    OFFICE_DAY,
)
