"""What the invented office and traders do in the auctions of every border."""

import random
from contextlib import suppress
from datetime import date
from decimal import Decimal

from app.capacity import borders
from app.capacity.auctions import announcing, finding
from app.capacity.auctions.bids import bidding
from app.capacity.auctions.products import Announcement
from app.capacity.limits import BidLine
from app.capacity.models import Auction, Horizon, Rulebook
from app.capacity.offers import agreements, calculation, revising
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at
from app.core.refusal import Refusal
from app.demo import cast, switches
from app.demo.cast import playing
from app.demo.scenes import is_past
from app.runtime.access import AUCTION_OFFICE
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

LICENSED = (cast.OWN, *cast.RIVALS[:2])  # the traders who also work the Bulgarian border

# In tenths of a euro, by month: imports are dearer in winter.
_USUAL_PRICE = {
    "MK-RS": (9, 8, 11, 14, 15, 12, 9, 8, 10, 11, 9, 8),
    "RS-MK": (34, 30, 22, 16, 14, 19, 27, 29, 23, 22, 27, 33),
    "MK-BG": (6, 6, 8, 10, 11, 9, 7, 6, 7, 8, 7, 6),
    "BG-MK": (46, 41, 33, 25, 22, 28, 39, 42, 34, 32, 38, 45),
}


def agree(tx: Transaction, direction: str, first: date, last: date, ntc_mw: int) -> None:
    """One of the two TSOs finds a little more than stands."""
    ours, theirs = random.Random(f"{direction} {first}").choice([(0, 30), (20, 0), (0, 0)])
    agreement = agreements.NewAgreement(
        direction=direction,
        first_day=max(first, tx.today),
        last_day=last,
        ttc_mw=ntc_mw + ours + 100,
        trm_mw=100,
        neighbour_ntc_mw=ntc_mw + theirs,
        note="Invented",
    )
    revising.agree(tx, agreement)


def make_room(
    tx: Transaction, direction: str, horizon: Horizon, first: date, last: date, mw: int
) -> None:
    """Raise the NTC of these days, where it is needed, until an auction can offer `mw`."""
    share = 2 if borders.border_of(tx, direction).mode is borders.Mode.HALF else 1
    needed, lacking = [], False
    for stretch in calculation.stretches(tx, direction, horizon, at(first), at(last + DAY)):
        if now := stretch.workings:
            short = max(mw - (now.ntc_mw - now.aac_mw - now.neighbours_half_mw), 0)
            needed.append(now.ntc_mw + share * short)
            lacking |= short > 0
        else:
            needed.append(share * mw)
            lacking = True
    if lacking:
        agree(tx, direction, first, last, max(needed))


def fitted(tx: Transaction, wanted: Announcement, spare_mw: int = 0) -> Announcement:
    """Record the NTC that an announcement of one period needs. A curtailment may leave it less."""
    (period,) = wanted.periods
    product, mw = (wanted.direction, wanted.horizon), period.offered_mw or 0
    make_room(tx, *product, period.start, period.end, mw + spare_mw)
    free = calculation.free_mw(tx, *product, wanted.starts_at, wanted.ends_at)
    period = period.model_copy(update={"offered_mw": min(mw, free)})
    return wanted.model_copy(update={"periods": [period]})


def set_daily_auctions(tx: Transaction, code: str, *, held: bool) -> None:
    changed = [
        each.model_copy(update={"daily": held}) if each.code == code else each
        for each in borders.all_borders(tx)
    ]
    borders.BORDERS.change(tx, tx.today, borders.Borders(borders=changed))


def announce(tx: Transaction, announcement: Announcement) -> Auction:
    auction = announcing.announce(tx, announcement)
    BID.schedule(tx, auction.id, max(auction.opens_at + HOUR / 2, tx.now))
    return auction


def _bid(tx: Transaction, auction_id: str) -> None:
    if not switches.current(tx).traders:
        return
    auction = tx.get(Auction, auction_id)
    usual = _USUAL_PRICE[auction.direction][auction.first_day.month - 1]
    has_history = is_past(tx) and auction.closes_at < tx.real_now
    periods = finding.periods_of(tx, auction)
    for firm in LICENSED if auction.rulebook is Rulebook.BG else cast.TRADERS:
        if firm is cast.OWN and not has_history:
            continue
        dice = random.Random(f"{auction_id} {firm.slug}")
        tenths = {max(1, round(dice.gauss(usual, usual / 3))) for _n in range(dice.randint(2, 6))}
        lines = [
            BidLine(period.number, Decimal(dice.choice((5, 10, 10, 15, 20))), Decimal(price) / 10)
            for period in periods
            for price in sorted(tenths, reverse=True)
        ]
        # A visitor may have moved the gate or barred the firm; it then simply has no bid.
        with suppress(LookupError, Refusal), playing(tx, firm.email):
            bidding.replace(tx, auction_id, lines, based_on=0)


BID = Job("demo.capacity-bids", N_("Demo: invented traders bid"), AUCTION_OFFICE, _bid)
