"""Finding a delivery day's auction.

Every day has one, but it gets a row only with its first order, a measure of the office, or its own
trading day. From then on it keeps its terms.
"""

from datetime import date, timedelta

from sqlalchemy import ColumnElement, bindparam
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at
from app.core.refusal import NotFound
from app.dayahead.models import Auction, Phase
from app.dayahead.terms import Terms
from app.exchange.market import announcing
from app.exchange.market.models import Segment
from app.exchange.permissions import OPERATE
from app.participants.event_kinds import EventKind
from app.runtime import lookups
from app.runtime.locks import Lock
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction

MARKET_LOCK = Segment.DAY_AHEAD


def _announce(tx: Transaction, valid_from: date, terms: Terms) -> None:
    tx.lock(Lock.CALENDAR, MARKET_LOCK)
    paragraphs = [
        Text(
            "Intervals of %(minutes)s minutes, prices from %(least)s to %(most)s EUR/MWh. "
            "The book closes at %(closes)s, and results come at %(results)s.",
            minutes=terms.minutes,
            least=terms.min_price,
            most=terms.max_price,
            closes=f"{terms.closes:%H:%M}",
            results=f"{terms.results:%H:%M}",
        )
    ]
    if terms.max_blocks:
        listed = Text("Blocks are listed: up to %(count)s in a portfolio.", count=terms.max_blocks)
        paragraphs.append(listed)
    begun = select(col(Auction.day)).where(Auction.day >= valid_from, undecided())
    if days := ", ".join(map(str, sorted(tx.all(begun)))):
        paragraphs.append(Text("These days have begun and keep their terms: %(days)s.", days=days))
    subject = Text("Day-ahead terms for delivery from %(day)s", day=valid_from)
    announcing.publish(
        tx, EventKind.DAY_AHEAD_TERMS.of(valid_from), subject, *paragraphs, link="/day-ahead"
    )


TERMS = Setting(
    "day-ahead", N_("Day-ahead auction, by delivery day"), Terms, OPERATE, on_change=_announce
)


def lists_blocks(tx: Transaction) -> bool:
    return next_to_close(tx).terms.max_blocks > 0


def undecided() -> ColumnElement[bool]:
    return col(Auction.outcome).is_(None)


def published() -> ColumnElement[bool]:
    return col(Auction.outcome).in_([Phase.CLEARED, Phase.FALLBACK, Phase.TAKEN_OVER])


def id_of(day: date, round_number: int = 1) -> str:
    """A round's id. The first one's also names the lock and exposure that all rounds share."""
    return f"DA-{day:%Y%m%d}" + (f"-{round_number}" if round_number > 1 else "")


def day_of_id(auction_id: str) -> date:
    _prefix, day, *_round = auction_id.split("-")
    return date.fromisoformat(day)


def rounds_until(auction: Auction) -> list[str]:
    return [id_of(auction.day, number) for number in range(1, auction.round + 1)]


def title(auction: Auction) -> str:
    return _("Day-ahead auction for %(day)s", day=auction.day)


def lock(tx: Transaction, day: date, *, shared: bool = False) -> None:
    """Lock a day's auction, under the market's lock, which a suspension of all days takes alone."""
    tx.lock(Lock.CALENDAR, MARKET_LOCK, shared=True)
    tx.lock(Lock.AUCTION, id_of(day), shared=shared)


_LATEST_ROUND = (
    select(Auction).filter_by(day=bindparam("day")).order_by(col(Auction.round).desc()).limit(1)
)


@lookups.shared
def stored(tx: Transaction, day: date) -> Auction | None:
    """The day's latest round."""
    return tx.session.exec(_LATEST_ROUND, params={"day": day}).first()


def planned(tx: Transaction, day: date) -> Auction:
    terms = TERMS.in_force(tx, day)
    return Auction(
        id=id_of(day),
        day=day,
        round=1,
        settings=terms.model_dump(mode="json"),
        opens_at=at(day - timedelta(days=terms.opens_days_before)),
        closes_at=at(day - DAY, terms.closes),
        results_at=at(day - DAY, terms.results),
    )


def of_day(tx: Transaction, day: date) -> Auction:
    return stored(tx, day) or planned(tx, day)


def held(tx: Transaction, day: date) -> Auction:
    """Like `of_day`, but not for a past day on which the exchange did not run."""
    if auction := stored(tx, day):
        return auction
    if (auction := planned(tx, day)).closes_at <= tx.now:
        raise NotFound(_("No day-ahead auction was held for %(day)s.", day=day))
    return auction


def next_to_close(tx: Transaction) -> Auction:
    day = tx.today + DAY
    while (auction := of_day(tx, day)).phase(tx.now) not in (Phase.OPEN, Phase.COMING):
        day += DAY
    return auction


def coming(tx: Transaction, days: int) -> list[Auction]:
    """The auctions that are held for so many days, from tomorrow on."""
    rounds = select(Auction).where(Auction.day > tx.today).order_by(col(Auction.round))
    latest = {auction.day: auction for auction in tx.all(rounds)}
    wanted = (tx.today + n * DAY for n in range(1, days + 1))
    found = (latest.get(day) or planned(tx, day) for day in wanted)
    return [each for each in found if each.day in latest or each.closes_at > tx.now]
