"""The Serbian border: the calendar's auctions, and daily ones with standing bids."""

import random
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal

from app.capacity import borders
from app.capacity.auctions import calendars
from app.capacity.auctions.hourly import standing
from app.capacity.auctions.hourly.standing import StandingBid, StandingBids
from app.capacity.auctions.products import Announcement, OfferedPeriod
from app.capacity.models import CalendarEntry, Horizon
from app.capacity.offers import agreements
from app.core.i18n import N_
from app.core.market_time import (
    DAY,
    HOUR,
    at,
    day_of,
    hour_of,
    hours_between,
    month_end,
    month_start,
)
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.borders.auctions import agree, announce, fitted, make_room, set_daily_auctions
from app.demo.cast import OFFICE_EMAIL, playing
from app.formats.table_writer import Cell, write_csv
from app.runtime.access import AUCTION_OFFICE
from app.runtime.files import Upload
from app.runtime.holidays import working_days
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

DIRECTIONS = ("MK-RS", "RS-MK")
DAYS_OF_DAILY_HISTORY = 3
STANDING_FOR = timedelta(days=7)  # longer would slow a long move of the clock
DAILY_MW = 40  # what the office keeps out of the monthly auction
VISITORS_MW = 300  # free in the month after next, for a visitor's own auctions


def load_calendar(tx: Transaction, year: int) -> None:
    """Dates in the pattern of the 2024 calendar."""
    workday = working_days(tx).on_or_after

    def before(month: date, *days: int) -> list[date]:
        return [workday(month_start(month, -1).replace(day=day)) for day in days]

    january = date(year, 1, 1)
    yearly = [workday(date(year - 1, 11, 23)), *before(january, 3, 3)]
    rows: list[list[Cell]] = []
    for month in (month_start(january, later) for later in range(12)):
        instalment = (
            before(month, 6, 11) if month == january else before(month_start(month, -1), 17, 24)
        )
        rows.append(["yearly", month, *yearly, *instalment])
        days = (12, 15, 15, 17, 23) if month == january else (4, 9, 9, 12, 20)
        rows.append(["monthly", month, *before(month, *days)])
    content = write_csv(["product", "period", *calendars.DATES], rows)
    calendars.load(tx, borders.find(tx, "RS"), Upload(name=f"calendar-{year}.csv", content=content))


def pause_daily_auctions(tx: Transaction) -> None:
    """Months of daily auctions would make the demo slow to start."""
    with playing(tx, OFFICE_EMAIL):
        set_daily_auctions(tx, "RS", held=False)
    RESUME_DAILY.schedule(tx, "RS", at(day_of(tx.real_now) - DAYS_OF_DAILY_HISTORY * DAY))


def _resume_daily_auctions(tx: Transaction, code: str) -> None:
    with playing(tx, OFFICE_EMAIL):
        set_daily_auctions(tx, code, held=True)
    for firm in (cast.OWN, *cast.RIVALS[2:4]):
        KEEP_STANDING.schedule(tx, firm.slug, tx.now)


RESUME_DAILY = Job(
    "demo.daily-auctions", N_("Demo: daily auctions begin"), AUCTION_OFFICE, _resume_daily_auctions
)


def announce_entry(tx: Transaction, entry: CalendarEntry) -> None:
    yearly = entry.horizon is Horizon.YEARLY
    last = entry.month.replace(month=12, day=31) if yearly else month_end(entry.month)
    for direction in DIRECTIONS:
        mw = 100 if yearly else random.Random(f"{direction} {entry.month}").randrange(100, 201, 25)
        periods = [OfferedPeriod(start=entry.month, end=last, offered_mw=mw)]
        wanted = Announcement(
            direction=direction, horizon=entry.horizon, periods=periods, add_unsold=True
        )
        announce(tx, fitted(tx, wanted, DAILY_MW))


def _keep_standing_bids(tx: Transaction, slug: str) -> None:
    (firm,) = (firm for firm in cast.TRADERS if firm.slug == slug)
    for direction, usual in zip(DIRECTIONS, (6, 25), strict=True):
        dice = random.Random(f"{slug} {direction}")
        bids = [
            StandingBid(
                from_hour=start,
                until_hour=end,
                mw=Decimal(dice.choice((15, 20))),
                price=Decimal(dice.randint(usual * weight // 2, usual * weight)) / 10,
            )
            for start, end, weight in (
                (0, 24, 1),
                (dice.randint(6, 9), dice.randint(20, 22), 2),
                *((dice.randint(16, 19), dice.randint(20, 22), 4) for _evening in range(4)),
            )
        ]
        last_day = day_of(tx.real_now) + STANDING_FOR
        with suppress(LookupError, Refusal), playing(tx, firm.email):
            standing.save(tx, direction, StandingBids(bids=bids, last_day=last_day))


KEEP_STANDING = Job(
    "demo.standing-bids",
    N_("Demo: a trader keeps standing bids"),
    AUCTION_OFFICE,
    _keep_standing_bids,
)


def open_auctions(tx: Transaction) -> None:
    """The usual gates are open for a few hours, so two more auctions are held for the visitor."""
    closes_at = at(tx.today + 2 * DAY, time(13))
    opens_at = hour_of(tx.now) - HOUR
    month, day = month_start(day_of(closes_at), 1), day_of(closes_at)
    monthly = Announcement(
        direction="RS-MK",
        horizon=Horizon.MONTHLY,
        periods=[OfferedPeriod(start=month, end=month_end(month), offered_mw=80)],
        opens_at=opens_at,
        closes_at=closes_at,
    )
    intraday = Announcement(
        direction="RS-MK",
        horizon=Horizon.INTRADAY,
        periods=[OfferedPeriod(start=day, end=day, offered_mw=60)],
        first_hour=hours_between(at(day), closes_at) + 4,
        opens_at=opens_at,
        closes_at=closes_at + HOUR,
    )
    with playing(tx, OFFICE_EMAIL):
        announce(tx, fitted(tx, monthly, DAILY_MW))
        announce(tx, fitted(tx, intraday, DAILY_MW))
        later = month_start(tx.today, 2)
        for direction in DIRECTIONS:
            make_room(tx, direction, Horizon.MONTHLY, later, month_end(later), VISITORS_MW)


def lower_an_offer(tx: Transaction) -> None:
    """An auction for a distant month is announced, and then the NTC falls below its offer."""
    first, opens_at = month_start(tx.today, 4), at(tx.today + 7 * DAY, time(9))
    days = "MK-RS", first, month_end(first)
    wanted = Announcement(
        direction="MK-RS",
        horizon=Horizon.MONTHLY,
        periods=[OfferedPeriod(start=first, end=month_end(first), offered_mw=50)],
        opens_at=opens_at,
        closes_at=opens_at + 4 * HOUR,
    )
    with playing(tx, OFFICE_EMAIL):
        announce(tx, fitted(tx, wanted))
        latest, *_earlier = agreements.covering(tx, *days)
        agree(tx, *days, latest.ntc_mw - 20)
