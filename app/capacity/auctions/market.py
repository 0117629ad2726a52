"""Cross-border capacity as a market of the auction core."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from sqlalchemy import bindparam
from sqlmodel import col, select

from app.auctions import sets
from app.auctions.market import Arrival, AuctionMarket, Checked, Rules, Verdict
from app.capacity.auctions import finding
from app.capacity.auctions.bids import checking, safeguarding
from app.capacity.auctions.evidence import replay
from app.capacity.limits import BidLine
from app.capacity.models import (
    Auction,
    Award,
    BidRow,
    BidSet,
    Origin,
    Period,
    PeriodResult,
    Phase,
    Rulebook,
    Venue,
)
from app.capacity.registration.eligibility import bar
from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Forbidden
from app.proofs.statements import Json, written
from app.runtime.access import AUCTION_OFFICE, Organisation, Permission, Role
from app.runtime.transaction import Transaction
from app.safeguards import limits as hard_limits

BID = Permission.of(Role.BIDDING)

_NUMBERS_AND_LIMITS = select(
    Period.number, hard_limits.STORED.scalar_subquery().label("limits")
).where(Period.auction_id == bindparam("auction_id"))
_IN_ORDER = col(BidRow.set_id), col(BidRow.place)


class CapacityMarket(AuctionMarket[Auction, BidSet, Sequence[BidLine]]):
    name = replay.MARKET
    setting_title = N_("Capacity auctions: proofs")
    keeper = Organisation.MEPSO
    office = AUCTION_OFFICE
    replay = replay.REPLAY
    auctions = Auction
    sets = BidSet
    bidder = BID

    def rules(self, auction: Auction) -> Rules:
        postpone = finding.rules_of(auction).postpone_rule
        return Rules(gate=finding.gate_rule(auction), replace="RS 5.1/replace", postpone=postpone)

    def require_open(
        self, tx: Transaction, auction: Auction, arrival: Arrival, bids: Sequence[BidLine]
    ) -> None:
        # Bids outlive a postponement, so they can be withdrawn while the gate waits to open again.
        withdraws_early = not bids and auction.phase(arrival.at) is Phase.ANNOUNCED
        if not (withdraws_early and sets.latest(tx, BidSet, arrival.owner, auction.id)):
            super().require_open(tx, auction, arrival, bids)
        if auction.venue is Venue.EMAIL:
            message = _("This auction is held by e-mail. Send a bid sheet instead.")
            rule = "BG 10/fallback" if auction.rulebook is Rulebook.BG else "RS A5/switch"
            raise Conflict(message, rule=rule)

    def check(
        self,
        tx: Transaction,
        auction: Auction,
        arrival: Arrival,
        bids: Sequence[BidLine],
        earlier: BidSet | None,
    ) -> Checked:
        withdraws = earlier and not bids  # which even a barred company may
        if not withdraws and (problem := bar(tx, auction, arrival.company_id)):
            raise Forbidden(problem)
        company_id = arrival.company_id
        periods = list(
            tx.run(_NUMBERS_AND_LIMITS, auction_id=auction.id, limited_company=company_id)
        )
        checking.check(auction, {each.number for each in periods}, bids)
        # A bid sheet is judged as it is entered, so that withdrawing one can revive another.
        if bids and arrival.columns.get("origin") is not Origin.OFFICE:
            wanted = safeguarding.offers_of(enumerate(bids))
            own = hard_limits.read(periods[0].limits)  # the same in every row
            safeguarding.require_limits(tx, company_id, wanted, earlier, own)
        lines = checking.in_stored_order(auction, bids)
        kept = replay.written_bids((line.period, int(line.mw), line.price) for line in lines)
        return Checked(kept, {"withdrawn": not bids})

    def store(self, tx: Transaction, auction: Auction, signed: BidSet, written: Json) -> None:
        set_id = tx.add(signed).id
        rows = [
            {
                "set_id": set_id,
                "place": place,
                "period": bid["period"],
                "mw": bid["mw"],
                "price_cents": to_cents(Decimal(bid["price"])),
            }
            for place, bid in enumerate(written)
        ]
        tx.insert_numbers(BidRow, rows)

    def may_bid(self, tx: Transaction, auction: Auction, company_id: UUID) -> bool:
        return bar(tx, auction, company_id) is None

    def delivery_begins(self, tx: Transaction, auction: Auction) -> datetime:
        return min(period.starts_at for period in finding.periods_of(tx, auction))

    def judge(
        self, tx: Transaction, auction: Auction, standing: Sequence[BidSet]
    ) -> Mapping[int, Verdict]:
        return {
            each.id: Verdict.leaving_out(problem)
            for each in standing
            if (problem := bar(tx, auction, each.company_id))
        }

    def bids_of(self, tx: Transaction, signed: Sequence[BidSet]) -> Sequence[Json]:
        query = select(BidRow.set_id, BidRow.period, BidRow.mw, BidRow.price_cents)
        query = query.where(col(BidRow.set_id).in_([each.id for each in signed]))
        bids = defaultdict(list)
        for set_id, period, mw, cents in tx.rows(query.order_by(*_IN_ORDER)):
            bids[set_id].append((period, mw, from_cents(cents)))
        return [replay.written_bids(bids[each.id]) for each in signed]

    def outcomes(
        self, tx: Transaction, auction_id: str, counted: Sequence[BidSet]
    ) -> Sequence[Json]:
        query = select(Award.set_id, Award.mw).join(BidSet, col(BidSet.id) == Award.set_id)
        query = query.where(BidSet.auction_id == auction_id)
        awards = defaultdict(list)
        for set_id, mw in tx.rows(query.order_by(col(Award.set_id), col(Award.place))):
            awards[set_id].append(mw)
        return [awards[each.id] for each in counted]

    def terms(self, tx: Transaction, auction: Auction) -> Json:
        periods = [
            {
                "period": period.number,
                "starts_at": written(period.starts_at),
                "ends_at": written(period.ends_at),
                "offered_mw": period.offered_mw,
            }
            for period in finding.periods_of(tx, auction)
        ]
        return {
            "direction": auction.direction,
            "horizon": auction.horizon.value,
            "opens_at": written(auction.opens_at),
            "settings": auction.rules,
            "periods": periods,
        }

    def stored_result(self, tx: Transaction, auction_id: str) -> Json:
        stored = select(PeriodResult).filter_by(auction_id=auction_id)
        periods = [
            replay.written_period(each.number, each.price, each.requested_mw, each.allocated_mw)
            for each in tx.all(stored.order_by(col(PeriodResult.number)))
        ]
        return {"periods": periods}


MARKET = CapacityMarket()
