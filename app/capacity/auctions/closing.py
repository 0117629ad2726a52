"""At gate closure: clear the auction, publish the result, and tell each bidder its own."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from sqlmodel import select

from app.capacity.auctions import aftermath, finding
from app.capacity.auctions.bids.bid_sets import SUBMISSION_ORDER, is_standing
from app.capacity.auctions.bids.bidding import BID
from app.capacity.auctions.hourly import opening
from app.capacity.clearing import Bid, clear
from app.capacity.models import Auction, Award, BidRow, BidSet, Period, PeriodResult, Phase, Venue
from app.capacity.offers import revising
from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict
from app.participants import notices
from app.participants.models import Topic
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, SIGNED_IN, Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction


def _clear_period(
    period: Period, bids: Sequence[tuple[BidRow, UUID]]
) -> tuple[PeriodResult, Sequence[int], Counter[UUID]]:
    """The result, the MW of each bid, and the MW of each company that bid."""
    clearing = clear([Bid(bid.mw, bid.price) for bid, _company in bids], period.offered_mw)
    won: Counter[UUID] = Counter()
    for (_bid, company_id), mw in zip(bids, clearing.awards, strict=True):
        won[company_id] += mw
    result = PeriodResult(
        auction_id=period.auction_id,
        number=period.number,
        price_cents=to_cents(clearing.price),
        requested_mw=clearing.requested_mw,
        allocated_mw=clearing.allocated_mw,
        participants=len(won),
        winners=len(+won),
        bids=len(bids),
    )
    return result, clearing.awards, won


def _own_result(period: Period, mw: int, price: Decimal) -> Text:
    if period.hours == 1:
        return Text(
            "%(hour)s: %(mw)s MW at %(price)s EUR/MWh.", hour=period.label, mw=mw, price=price
        )
    return Text(
        "%(first)s to %(last)s: you won %(mw)s MW. The price is %(price)s EUR/MWh.",
        first=period.first_day,
        last=period.last_day,
        mw=mw,
        price=price,
    )


def _tell_bidder(
    tx: Transaction, auction: Auction, company_id: UUID, lines: Sequence[Text]
) -> None:
    subject = Text("Your result in auction %(auction)s", auction=auction.id)
    message = notices.Message(Organisation.MEPSO, subject, lines, auction.path, topic=Topic.RESULTS)
    notices.send(tx, company_id, message, mail_to=BID if auction.horizon.is_hourly else SIGNED_IN)


def close(tx: Transaction, auction_id: str) -> None:
    auction = opening.locked_for_offer(tx, auction_id)
    waits_for_sheets = auction.venue is Venue.EMAIL and not auction.sheets_entered_at
    if auction.phase(tx.now) is not Phase.CLOSED or waits_for_sheets:
        return
    if auction.horizon.is_hourly:
        opening.before_clearing(tx, auction)
    revising.settle(tx, auction)
    by_period = defaultdict(list)
    standing = select(BidRow, BidSet.company_id).join(BidSet).order_by(*SUBMISSION_ORDER)
    for bid, company_id in tx.rows(standing.where(BidSet.auction_id == auction_id, is_standing())):
        by_period[bid.period].append((bid, company_id))
    told, results, awards = defaultdict(list), [], []
    for period in finding.periods_of(tx, auction):
        bids = by_period[period.number]
        result, shares, won = _clear_period(period, bids)
        results.append(result.model_dump())
        for (bid, _company), mw in zip(bids, shares, strict=True):
            awards.append({"set_id": bid.set_id, "place": bid.place, "mw": mw})
        for company_id, mw in won.items():
            told[company_id].append(_own_result(period, mw, result.price))
    tx.insert(Award, awards)
    tx.insert(PeriodResult, results)
    auction.cleared_at = tx.now
    archive.record(tx, Organisation.MEPSO, "auction.cleared", auction_id)
    for company_id, lines in told.items():
        _tell_bidder(tx, auction, company_id, lines)
    aftermath.of_clearing(tx, auction)


def _gate(tx: Transaction, auction_id: str) -> datetime | None:
    auction = tx.get(Auction, auction_id)
    return auction.closes_at if auction.venue is Venue.PORTAL else None


CLEAR = Job(
    "capacity.clear",
    N_("Clear a capacity auction"),
    AUCTION_OFFICE,
    close,
    gate=_gate,
    page=lambda tx, key: tx.get(Auction, key).path,
)


def hold_for_sheets(tx: Transaction, auction: Auction) -> None:
    """Refuse bids in the portal, and do not clear before `clear_sheets`. Accepted bids stay.

    The auction is one that `announcing.undecided` has locked.
    """
    auction.venue, auction.sheets_entered_at = Venue.EMAIL, None
    archive.record(tx, Organisation.MEPSO, "auction.held-by-email", auction.id)


def clear_sheets(tx: Transaction, auction: Auction) -> None:
    """All sheets are entered, which the office can know only once the gate has closed."""
    if auction.venue is not Venue.EMAIL or tx.now < auction.closes_at:
        message = _("Only an auction by e-mail whose gate has closed waits for its sheets.")
        raise Conflict(message, rule="RS A5/sheets")
    auction.sheets_entered_at = tx.now
    archive.record(tx, Organisation.MEPSO, "auction.sheets-entered", auction.id)
    CLEAR.schedule(tx, auction.id, tx.now)
