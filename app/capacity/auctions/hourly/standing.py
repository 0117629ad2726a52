"""Standing bids: a trader keeps a set that is entered for it as each daily auction opens."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field, WithJsonSchema
from sqlmodel import col, func, select

from app.auctions import submitting
from app.auctions.market import Arrival
from app.capacity import borders
from app.capacity.auctions import finding
from app.capacity.auctions.bids import bidding, safeguarding
from app.capacity.auctions.hourly.models import StandingSet
from app.capacity.auctions.market import BID, MARKET
from app.capacity.limits import BidLimits, BidLine
from app.capacity.models import Auction, Origin
from app.core.i18n import N_, Text, _
from app.core.refusal import Forbidden, Problem, Refusal, refuse_any
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.inputs import Day, Input, Number, Whole
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.safeguards.limits import OverOwnLimit
from app.safeguards.offers import Offer

PATH = "/capacity/standing-bids"
CLOCK_HOURS = 24


class StandingBid(Input):
    """By the clock, so on the longest day it covers both hours that begin at 02:00."""

    from_hour: Whole = Field(default=0, ge=0, le=CLOCK_HOURS - 1, title=N_("From, o'clock"))
    until_hour: Whole = Field(default=CLOCK_HOURS, ge=1, le=CLOCK_HOURS, title=N_("Until, o'clock"))
    mw: Annotated[Number, WithJsonSchema({"type": "integer"})] = Field(title=N_("MW"))
    price: Number = Field(title=N_("Price, EUR/MWh"))

    @property
    def hours(self) -> str:
        return f"{self.from_hour:02}:00–{self.until_hour:02}:00"


class StandingBids(Input):
    bids: list[StandingBid] = Field(
        max_length=500,
        title=N_("Bids"),
        description=N_(
            "A row from 8 until 20 is a bid in each of twelve hours. Without hours, it is for all."
        ),
    )
    last_day: Day | None = Field(default=None, title=N_("Last day of delivery"))


def bids_of(standing: StandingSet) -> list[StandingBid]:
    return [StandingBid.model_validate(bid) for bid in standing.bids]


def _lines(
    bids: Sequence[StandingBid], hours: Iterable[tuple[int, int]]
) -> list[tuple[int, BidLine]]:
    """For periods given by number and clock hour: each line, after the place of its bid."""
    return [
        (place, BidLine(number, bid.mw, bid.price))
        for number, hour in hours
        for place, bid in enumerate(bids)
        if bid.from_hour <= hour < bid.until_hour
    ]


def _problems(bids: Sequence[StandingBid], limits: BidLimits) -> Iterator[Problem]:
    lines = _lines(bids, enumerate(range(CLOCK_HOURS)))
    found = {
        (lines[breach.place][0], breach.column, breach.message, breach.rule or limits.rule)
        for breach in limits.breaches(line for _place, line in lines)
    }
    found |= {
        (place, "until_hour", _("The hours must end after they begin."), limits.rule)
        for place, bid in enumerate(bids)
        if bid.until_hour <= bid.from_hour
    }
    for place, column, message, rule in sorted(found):
        yield Problem(message, rule, f"bids.{place}.{column}", row=place + 1, column=column)


def _offers(bids: Sequence[StandingBid]) -> Iterable[Offer]:
    return safeguarding.offers_of(_lines(bids, enumerate(range(CLOCK_HOURS))))


def warnings(tx: Transaction, saved: StandingSet) -> list[str]:
    """What is unusual in the actor's standing bids, as against the direction's hourly auctions."""
    bids, rules = bids_of(saved), borders.border_of(tx, saved.direction).rules(tx)
    product = safeguarding.Product(saved.direction, True, rules.unusual_price_factor)
    by_row = {offer.place: offer for offer in _offers(bids)}.values()
    return safeguarding.warnings(tx, product, by_row, lambda offer: bids[offer.place].hours)


def beyond_limits(tx: Transaction, saved: StandingSet | None) -> list[str]:
    """A warning if a hard limit that was set later keeps these bids out of the auctions."""
    if saved:
        try:
            safeguarding.require_limits(tx, saved.company_id, _offers(bids_of(saved)))
        except OverOwnLimit as refusal:
            message = _(
                "The standing bids for %(direction)s will not be entered. %(reason)s",
                direction=borders.show_direction(saved.direction),
                reason=refusal.problems[0].message,
            )
            return [message]
    return []


def own(tx: Transaction, direction: str) -> StandingSet | None:
    tx.actor.require(PARTICIPANT)
    query = select(StandingSet).filter_by(direction=direction, company_id=tx.actor.company)
    return tx.first(query.order_by(col(StandingSet.id).desc()))


def directions(tx: Transaction) -> list[str]:
    """Those with a daily auction every day, and any in which the actor's company still has bids."""
    return [
        direction
        for direction, border in borders.directions(tx).items()
        if (border.daily and border.horizons) or ((found := own(tx, direction)) and found.bids)
    ]


def save(tx: Transaction, direction: str, given: StandingBids) -> StandingSet:
    """An auction that has already opened keeps what was entered for it."""
    tx.actor.require(BID)
    tx.lock(Lock.COMPANY, tx.actor.company)
    border = borders.border_of(tx, direction)
    if direction not in directions(tx):
        raise Refusal(_("This direction has no daily auctions."), rule="XB 3/horizons")
    refuse_any(_problems(given.bids, border.rules(tx).limits))
    if given.bids and given.last_day and given.last_day <= tx.today:
        raise Refusal(_("The last day must be in the future."), field="last_day")
    safeguarding.require_limits(tx, tx.actor.company, _offers(given.bids))
    return keep(tx, direction, given)


def keep(tx: Transaction, direction: str, given: StandingBids) -> StandingSet:
    """Store a version that the caller has checked, under the company's lock."""
    archive.record(tx, Organisation.MEPSO, "standing-bids.saved", direction)
    return tx.add(
        StandingSet(
            company_id=tx.actor.company,
            direction=direction,
            bids=[bid.model_dump(mode="json") for bid in given.bids],
            last_day=given.last_day,
            saved_at=tx.now,
            saved_by=tx.actor.name,
            sender_id=tx.actor.id,
        )
    )


def _in_force(tx: Transaction, auction: Auction, opened: datetime) -> list[StandingSet]:
    """In the order in which they were saved, which settles ties."""
    latest = (
        select(func.max(StandingSet.id))
        .join(Company)
        .where(StandingSet.direction == auction.direction, StandingSet.saved_at <= opened)
        .where(col(Company.blocked_reason).is_(None))
        .group_by(col(StandingSet.company_id))
    )
    query = select(StandingSet).where(col(StandingSet.id).in_(latest)).order_by(col(StandingSet.id))
    return [
        s
        for s in tx.all(query)
        if s.bids and auction.first_day <= (s.last_day or auction.first_day)
    ]


def _tell_not_entered(tx: Transaction, auction: Auction, company_id: UUID, why: Refusal) -> None:
    # A breach of the limits would quote the bid, and no mail does.
    reason = (
        Text("Reason: %(reason)s", reason=str(why))
        if isinstance(why, Forbidden | OverOwnLimit)
        else Text("They are outside this auction's limits (%(rule)s).", rule=why.rule)
    )
    subject = Text("Your standing bids are not entered in %(auction)s", auction=auction.id)
    message = notices.Message(
        Organisation.MEPSO,
        EventKind.CAPACITY_STANDING_BIDS_REFUSED.of(auction.id),
        subject,
        [reason],
        f"{auction.path}/bids",
    )
    notices.send(tx, company_id, message, mail_to=BID)


def enter_all(tx: Transaction, auction: Auction) -> None:
    """Enter the standing bids, under the auction's lock. They count from its opening."""
    opened = max(auction.opens_at, auction.announced_at)
    hours = [(period.number, period.clock_hour) for period in finding.periods_of(tx, auction)]
    for standing in _in_force(tx, auction, opened):
        lines = [line for _place, line in _lines(bids_of(standing), hours)]
        if not lines or bidding.latest_set(tx, auction.id, standing.company_id):
            continue
        how = {"origin": Origin.STANDING}
        arrival = Arrival(
            standing.company_id,
            opened,
            standing.saved_by,
            columns=how,
            sender_id=standing.sender_id,
        )
        try:
            submitting.enter(tx, MARKET, auction, arrival, lines)
        except Refusal as refusal:
            _tell_not_entered(tx, auction, standing.company_id, refusal)
