"""At gate closure: clear the auction, publish the result, and tell each bidder its own."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from uuid import UUID

from sqlmodel import select

from app.capacity import auctions, hooks
from app.capacity.bid_sets import SUBMISSION_ORDER, is_standing
from app.capacity.clearing import Bid, clear
from app.capacity.models import Auction, Award, BidRow, BidSet, Period, PeriodResult, Phase
from app.core.exact import to_cents
from app.core.i18n import N_, Text
from app.participants import notices
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction


def _clear_period(
    tx: Transaction, period: Period, bids: Sequence[tuple[BidRow, UUID]]
) -> tuple[PeriodResult, Counter[UUID]]:
    """The stored result, and the MW of each company that bid."""
    clearing = clear([Bid(bid.mw, bid.price) for bid, _company in bids], period.offered_mw)
    won: Counter[UUID] = Counter()
    awards = []
    for (bid, company_id), mw in zip(bids, clearing.awards, strict=True):
        won[company_id] += mw
        awards.append({"set_id": bid.set_id, "place": bid.place, "mw": mw})
    tx.insert(Award, awards)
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
    return tx.add(result), won


def _tell_bidder(
    tx: Transaction, auction: Auction, company_id: UUID, lines: Sequence[Text]
) -> None:
    subject = Text("Your result in auction %(auction)s", auction=auction.id)
    notices.send(tx, company_id, notices.Message(Organisation.MEPSO, subject, lines, auction.path))


def close(tx: Transaction, auction_id: str) -> None:
    auction = auctions.locked(tx, auction_id)
    if auction.phase(tx.now) is not Phase.CLOSED:
        return
    by_period = defaultdict(list)
    standing = select(BidRow, BidSet.company_id).join(BidSet).order_by(*SUBMISSION_ORDER)
    for bid, company_id in tx.rows(standing.where(BidSet.auction_id == auction_id, is_standing())):
        by_period[bid.period].append((bid, company_id))
    told = defaultdict(list)
    for period in auctions.periods_of(tx, auction):
        result, won = _clear_period(tx, period, by_period[period.number])
        for company_id, mw in won.items():
            told[company_id].append(
                Text(
                    "%(first)s to %(last)s: you won %(mw)s MW. The price is %(price)s EUR/MWh.",
                    first=period.first_day,
                    last=period.last_day,
                    mw=mw,
                    price=result.price,
                )
            )
    auction.cleared_at = tx.now
    archive.record(tx, Organisation.MEPSO, "auction.cleared", auction_id)
    for company_id, lines in told.items():
        _tell_bidder(tx, auction, company_id, lines)
    hooks.cleared.send(tx, auction=auction)


CLEAR = Job("capacity.clear", N_("Clear a capacity auction"), AUCTION_OFFICE, close)
