"""The two mFRR products as markets of the auction core."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from uuid import UUID

from sqlmodel import col, select

from app.auctions.market import Arrival, AuctionMarket, Checked, Rules, Verdict
from app.balancing.auctions.bids import bid_input, checking
from app.balancing.auctions.bids.bid_input import Sheet
from app.balancing.engine import bids as written_bids
from app.balancing.engine import replay, withholding
from app.balancing.models import Auction, BidSet, Clearing, Outcome, Procurement
from app.balancing.permissions import BID, DECIDE, RUN
from app.balancing.registration import providers
from app.core.i18n import N_
from app.proofs.statements import Json, written
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

GATES = "FRR 13b/gates"


def whole_result(tx: Transaction, auction_id: str) -> Json:
    """The result with every hour's figures, which only MEPSO and the regulator may see."""
    return tx.first(select(Clearing.result).filter_by(auction_id=auction_id))


class ReserveMarket(AuctionMarket[Auction, BidSet, Sheet]):
    keeper = Organisation.MEPSO
    auctions = Auction
    sets = BidSet
    bidder = BID
    archive_prefix = "balancing."

    def rules(self, auction: Auction) -> Rules:
        return Rules(gate=GATES, replace=GATES, postpone=GATES)

    def check(
        self,
        tx: Transaction,
        auction: Auction,
        arrival: Arrival,
        bids: Sheet,
        earlier: BidSet | None,
    ) -> Checked:
        is_own = tx.actor.is_participant
        provider = providers.own(tx) if is_own else providers.named(tx, arrival.company_id)
        valid = checking.check(tx, auction, provider, bids, arrival.at, earlier)
        hourly = written_bids.written(valid)
        patterns = bid_input.to_edit(bids, auction.hours, provider)
        return Checked(hourly, {"count": len(hourly), "written": hourly, "patterns": patterns})

    def may_bid(self, tx: Transaction, auction: Auction, company_id: UUID) -> bool:
        return bool(providers.register(tx, company_id))

    def delivery_begins(self, tx: Transaction, auction: Auction) -> datetime:
        return auction.hours.start

    def judge(
        self, tx: Transaction, auction: Auction, standing: Sequence[BidSet]
    ) -> Mapping[int, Verdict]:
        return dict(checking.verdicts(tx, auction, standing))

    def bids_of(self, tx: Transaction, signed: Sequence[BidSet]) -> Sequence[Json]:
        return [each.written for each in signed]

    def outcomes(
        self, tx: Transaction, auction_id: str, counted: Sequence[BidSet]
    ) -> Sequence[Json]:
        query = select(Outcome.set_id, Outcome.of_bids).join(BidSet)
        of_sets = dict(tx.rows(query.where(col(BidSet.auction_id) == auction_id)))
        return [of_sets.get(each.id) for each in counted]

    def terms(self, tx: Transaction, auction: Auction) -> Json:
        terms: Json = {
            "starts_at": written(auction.hours.start),
            "periods": len(auction.hours.periods),
            "opens_at": written(auction.opens_at),
        }
        if auction.is_capacity:
            terms["need_mw"] = tx.get(Procurement, auction.id).needs
        if withholding.withholds(whole_result(tx, auction.id)):
            terms[replay.FEWEST] = withholding.FEWEST_PROVIDERS
        return terms

    def stored_result(self, tx: Transaction, auction_id: str) -> Json:
        whole = whole_result(tx, auction_id)
        return withholding.published(whole) if whole and withholding.is_counted(whole) else whole


class _Capacity(ReserveMarket):
    name = replay.CAPACITY_MARKET
    setting_title = N_("Balancing: proofs of capacity auctions")
    office = RUN | DECIDE
    replay = replay.CAPACITY


class _Energy(ReserveMarket):
    name = replay.ENERGY_MARKET
    setting_title = N_("Balancing: proofs of energy auctions")
    office = RUN
    replay = replay.ENERGY


CAPACITY, ENERGY = _Capacity(), _Energy()


def market_of(auction: Auction) -> ReserveMarket:
    return CAPACITY if auction.is_capacity else ENERGY
