"""At gate closure: clear the auction, publish the result, and tell each bidder its own."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from uuid import UUID

from sqlmodel import col, select

from app.auctions import closing
from app.capacity.auctions import aftermath, finding
from app.capacity.auctions.bids.bid_sets import SUBMISSION_ORDER
from app.capacity.auctions.hourly import opening
from app.capacity.auctions.market import BID, MARKET
from app.capacity.clearing import Bid, clear
from app.capacity.models import Auction, Award, BidRow, BidSet, Period, PeriodResult, Venue
from app.capacity.offers import revising
from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.participants.models import Topic
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, SIGNED_IN, Organisation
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
    message = notices.Message(
        Organisation.MEPSO,
        EventKind.CAPACITY_RESULT.of(auction.id),
        subject,
        lines,
        auction.path,
        topic=Topic.RESULTS,
    )
    notices.send(tx, company_id, message, mail_to=BID if auction.horizon.is_hourly else SIGNED_IN)


def _close(tx: Transaction, auction: Auction) -> None:
    if auction.venue is Venue.EMAIL and not auction.sheets_entered_at:
        return
    if auction.horizon.is_hourly:
        opening.before_clearing(tx, auction)
    revising.settle(tx, auction)
    admitted = closing.close_to_clear(tx, MARKET, auction, auction.closes_at)
    told = _clear(tx, auction, [each.signed.id for each in admitted])
    MARKET.record(tx, "auction.cleared", auction)
    for company_id, lines in told.items():
        _tell_bidder(tx, auction, company_id, lines)
    closing.publish(tx, MARKET, auction)
    aftermath.of_clearing(tx, auction)


def _clear(tx: Transaction, auction: Auction, set_ids: Sequence[int]) -> dict[UUID, list[Text]]:
    """Store each period's result and each bid's award. Gives the lines to tell each company."""
    by_period = defaultdict(list)
    query = select(BidRow, BidSet.company_id).join(BidSet).where(col(BidSet.id).in_(set_ids))
    for bid, company_id in tx.rows(query.order_by(*SUBMISSION_ORDER)):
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
    return told


CLEAR = closing.job(
    MARKET,
    "capacity.clear",
    N_("Clear a capacity auction"),
    AUCTION_OFFICE,
    _close,
    locked=opening.locked_for_offer,
    held_if=lambda auction: auction.venue is Venue.PORTAL,
)


def hold_for_sheets(tx: Transaction, auction: Auction) -> None:
    """Refuse bids in the portal, and do not clear before `clear_sheets`. Accepted bids stay.

    The auction is one that `announcing.undecided` has locked.
    """
    auction.venue, auction.sheets_entered_at = Venue.EMAIL, None
    archive.record(tx, Organisation.MEPSO, "auction.held-by-email", auction.id)


def clear_sheets(tx: Transaction, auction: Auction) -> None:
    """Have the auction cleared, since the office says after the gate that all sheets are in."""
    if auction.venue is not Venue.EMAIL or tx.now < auction.closes_at:
        message = _("Only an auction by e-mail whose gate has closed waits for its sheets.")
        raise Conflict(message, rule="RS A5/sheets")
    auction.sheets_entered_at = tx.now
    archive.record(tx, Organisation.MEPSO, "auction.sheets-entered", auction.id)
    CLEAR.schedule(tx, auction.id, tx.now)
