"""An announced offer follows the grid down, so that no auction sells more than is free.

A lower NTC lowers the stored offer at once and for good. A curtailment can be lifted, so it only
hides capacity from the auction's page until the gate, where the offer is settled.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from sqlmodel import col, select

from app.capacity.auctions import aftermath, finding
from app.capacity.borders import show_direction
from app.capacity.models import Auction, BidSet, Horizon, Period
from app.capacity.offers import agreements, calculation
from app.capacity.offers.calculation import Stretch
from app.capacity.offers.models import Agreement
from app.core.i18n import Text
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class Fall(NamedTuple):
    period: Period
    was_mw: int


def _precedence(auction: Auction) -> tuple[int, datetime, str]:
    """Shorter horizons give way first, as in a curtailment (RS 11.1), then later announcements."""
    return list(Horizon).index(auction.horizon), auction.announced_at, auction.id


def _undecided(tx: Transaction, direction: str, first: date, last: date) -> list[Auction]:
    query = select(Auction).where(finding.undecided(), Auction.direction == direction)
    found = tx.all(query.where(Auction.first_day <= last, Auction.last_day >= first))
    return sorted(found, key=_precedence)


def _free_for(
    tx: Transaction, auction: Auction, periods: Sequence[Period], *, curtailments: bool = True
) -> list[Stretch]:
    """What this auction may sell, once the offers that go before it are served."""
    rivals = _undecided(tx, auction.direction, auction.first_day, auction.last_day)
    giving_way = {each.id for each in rivals if _precedence(each) >= _precedence(auction)}
    return calculation.stretches(
        tx,
        auction.direction,
        auction.horizon,
        periods[0].starts_at,
        periods[-1].ends_at,
        without=() if auction.provisional else giving_way,
        curtailments=curtailments,
    )


def _lower(periods: Sequence[Period], found: Sequence[Stretch]) -> list[Fall]:
    """Cut each period to its poorest hour. Capacity that was carried over goes first.

    Release 0.1.0 announced auctions without an NTC. Only a suspension limits such hours.
    """
    limits = [each for each in found if each.workings or each.suspended]
    falls = []
    for period in periods:
        own = [each for each in limits if each.overlaps(period.starts_at, period.ends_at)]
        poorest = min(own, key=lambda each: each.offer_mw, default=None)
        if poorest is None:
            continue
        period.suspended |= poorest.suspended
        if (cut := period.offered_mw - poorest.offer_mw) > 0:
            falls.append(Fall(period, period.offered_mw))
            period.carried_mw = max(period.carried_mw - cut, 0)
            poorest.offer_in(period)
    return falls


def current(tx: Transaction, auction: Auction) -> Sequence[Period]:
    """The auction's periods as it would sell them now. They are copies: nothing is stored."""
    periods = finding.periods_of(tx, auction)
    if auction.cleared_at or auction.cancelled_at:
        return periods
    copies = [Period(**period.model_dump()) for period in periods]
    _lower(copies, _free_for(tx, auction, copies))
    return copies


def _fall_texts(falls: Sequence[Fall]) -> Iterator[Text]:
    for period, was_mw in falls:
        amounts = {"mw": period.offered_mw, "was": was_mw}
        if period.hours == 1:
            yield Text("%(hour)s: %(mw)s MW instead of %(was)s MW.", hour=period.label, **amounts)
        else:
            yield Text(
                "%(first)s to %(last)s: %(mw)s MW instead of %(was)s MW.",
                first=period.first_day,
                last=period.last_day,
                **amounts,
            )


def _report(tx: Transaction, auction: Auction, falls: Sequence[Fall], why: Text) -> None:
    """Archive and publish a lower offer. Of an hourly auction's, only its bidders are mailed."""
    was = {period.number: was_mw for period, was_mw in falls}
    now = {period.number: period.offered_mw for period, _was_mw in falls}
    archive.record(tx, Organisation.MEPSO, "offer.lowered", auction.id, was=was, now=now)
    follows = (
        Text("Bids already accepted still stand, and can be changed until the gate closes.")
        if tx.now < auction.closes_at
        else Text("The bids are cleared against the lower offer.")
    )
    subject = Text("Auction %(auction)s offers less", auction=auction.id)
    paragraphs = [why, *_fall_texts(falls), follows]
    bidders = select(col(BidSet.company_id)).where(BidSet.auction_id == auction.id).distinct()
    notices.publish(
        tx,
        notices.Message(
            Organisation.MEPSO,
            EventKind.CAPACITY_OFFER_REDUCED.of(auction.id),
            subject,
            paragraphs,
            auction.path,
        ),
        tx.all(bidders) if auction.horizon.is_hourly else None,
    )
    aftermath.of_lower_offer(tx, auction)


def settle(tx: Transaction, auction: Auction) -> None:
    """Store what a locked auction may sell. Clearing calls this before it reads the periods."""
    periods = finding.periods_of(tx, auction)
    if falls := _lower(periods, _free_for(tx, auction, periods)):
        why = Text(
            "A curtailment or a lower NTC leaves less capacity %(direction)s.",
            direction=show_direction(auction.direction),
        )
        _report(tx, auction, falls, why)


def agree(
    tx: Transaction, given: agreements.NewAgreement, study: str | None = None
) -> tuple[Agreement, list[Auction]]:
    """Record an NTC and lower the offers that it cannot carry. Returns it, and their auctions."""
    agreement = agreements.record(tx, given, study)
    days = given.direction, given.first_day, given.last_day
    tx.lock_all(Lock.AUCTION, (each.id for each in _undecided(tx, *days)))
    why = Text(
        "The NTC %(direction)s is %(mw)s MW from %(first)s to %(last)s.",
        direction=show_direction(given.direction),
        mw=agreement.ntc_mw,
        first=given.first_day,
        last=given.last_day,
    )
    lowered = []
    for auction in _undecided(tx, *days):  # read again: one may have been cleared meanwhile
        periods = finding.periods_of(tx, auction)
        falls = _lower(periods, _free_for(tx, auction, periods, curtailments=False))
        if falls and not auction.provisional:
            _report(tx, auction, falls, why)
            lowered.append(auction)
    return agreement, lowered
