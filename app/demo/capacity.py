"""An invented office holds the calendar's auctions, and invented traders bid in them."""

import random
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal

from app.capacity import announcing, bidding, borders, calendars
from app.capacity.announcing import Announcement, OfferedPeriod
from app.capacity.limits import BidLine
from app.capacity.models import Auction, CalendarEntry, Horizon
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of, month_end, month_start
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.cast import OFFICE_EMAIL, playing
from app.demo.scenes import Scene, is_past
from app.formats.table_writer import Cell, write_csv
from app.runtime.access import AUCTION_OFFICE
from app.runtime.files import Upload
from app.runtime.holidays import working_days
from app.runtime.jobs import Job, daily
from app.runtime.transaction import Transaction

# In tenths of a euro: imports are dearer in winter.
_USUAL_PRICE = {
    "MK-RS": (9, 8, 11, 14, 15, 12, 9, 8, 10, 11, 9, 8),
    "RS-MK": (34, 30, 22, 16, 14, 19, 27, 29, 23, 22, 27, 33),
}


def _load_calendar(tx: Transaction, year: int) -> None:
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


def _announce(tx: Transaction, announcement: Announcement) -> Auction:
    auction = announcing.announce(tx, announcement)
    BID.schedule(tx, auction.id, max(auction.opens_at + HOUR / 2, tx.now))
    return auction


def _announce_entry(tx: Transaction, entry: CalendarEntry) -> None:
    yearly = entry.horizon is Horizon.YEARLY
    last = entry.month.replace(month=12, day=31) if yearly else month_end(entry.month)
    for direction in borders.find(tx, entry.border).directions:
        mw = 100 if yearly else random.Random(f"{direction} {entry.month}").randrange(100, 201, 25)
        periods = [OfferedPeriod(start=entry.month, end=last, offered_mw=mw)]
        _announce(
            tx,
            Announcement(
                direction=direction, horizon=entry.horizon, periods=periods, add_unsold=True
            ),
        )


def _office_day(tx: Transaction, day: date) -> None:
    with playing(tx, OFFICE_EMAIL):
        for year in sorted({day.year, month_start(day, 2).year}):
            if not calendars.of_year(tx, year):
                _load_calendar(tx, year)
            for entry in calendars.of_year(tx, year):
                is_auction = entry.horizon is Horizon.MONTHLY or entry.month.month == 1
                if is_auction and entry.offer_published == day and entry.bid_day > tx.today:
                    _announce_entry(tx, entry)


def _bid(tx: Transaction, auction_id: str) -> None:
    auction = tx.get(Auction, auction_id)
    usual = _USUAL_PRICE[auction.direction][auction.first_day.month - 1]
    has_history = is_past(tx) and auction.closes_at < tx.real_now
    for firm in cast.TRADERS if has_history else cast.RIVALS:
        dice = random.Random(f"{auction_id} {firm.slug}")
        tenths = {max(1, round(dice.gauss(usual, usual / 3))) for _n in range(dice.randint(2, 6))}
        lines = [
            BidLine(1, Decimal(dice.choice((5, 10, 10, 15, 20))), Decimal(price) / 10)
            for price in sorted(tenths, reverse=True)
        ]
        # A visitor may have moved the gate or barred the firm; it then simply has no bid.
        with suppress(LookupError, Refusal), playing(tx, firm.email):
            bidding.replace(tx, auction_id, lines, based_on=0)


BID = Job("demo.capacity-bids", N_("Demo: invented traders bid"), AUCTION_OFFICE, _bid)


def _open_an_auction(tx: Transaction) -> None:
    """The calendar's gates are open for four hours a month, so one more is held for the visitor."""
    closes_at = at(tx.today + 2 * DAY, time(13))
    month = month_start(day_of(closes_at), 1)
    announcement = Announcement(
        direction="RS-MK",
        horizon=Horizon.MONTHLY,
        periods=[OfferedPeriod(start=month, end=month_end(month), offered_mw=80)],
        opens_at=tx.now.replace(minute=0, second=0, microsecond=0) - timedelta(hours=1),
        closes_at=closes_at,
    )
    with playing(tx, OFFICE_EMAIL):
        _announce(tx, announcement)


OFFICE_DAY = daily(
    "demo.capacity-office",
    N_("Demo: the office follows the calendar"),
    AUCTION_OFFICE,
    _office_day,
    time(10),
)

PARTS = (Scene(begin=OFFICE_DAY.start_today, finish=_open_an_auction), BID, OFFICE_DAY)
