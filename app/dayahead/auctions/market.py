"""The day-ahead auction as a market of the auction core. A set belongs to a portfolio."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from uuid import UUID

from sqlmodel import col, select

from app.auctions.market import Arrival, AuctionMarket, Checked, Rules, Verdict
from app.core.i18n import N_, _
from app.core.market_time import at
from app.dayahead.auctions import finding
from app.dayahead.engine import replay
from app.dayahead.models import Auction, Execution, OrderSet, Origin
from app.dayahead.orders import checking, order_sets
from app.dayahead.orders.checking import Change
from app.dayahead.results import publishing
from app.exchange.market.models import Segment
from app.exchange.membership import standing
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE, TRADE
from app.proofs.statements import Json, written
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


class DayAheadMarket(AuctionMarket[Auction, OrderSet, Change]):
    name = replay.MARKET
    setting_title = N_("Day-ahead auction: proofs")
    keeper = Organisation.MEMO
    office = OPERATE
    replay = replay.REPLAY
    auctions = Auction
    sets = OrderSet
    bidder = TRADE

    def rules(self, auction: Auction) -> Rules:
        return Rules(gate="OPS 5/gate", replace="OPS 2/replace", postpone="OPS 9/emergency")

    def lock(self, tx: Transaction, auction_id: str, *, shared: bool = False) -> None:
        finding.lock(tx, finding.day_of_id(auction_id), shared=shared)

    def rounds(self, auction: Auction) -> Sequence[str]:
        return finding.rounds_until(auction)

    def check(
        self,
        tx: Transaction,
        auction: Auction,
        arrival: Arrival,
        bids: Change,
        earlier: OrderSet | None,
    ) -> Checked:
        return checking.check(tx, auction, arrival, bids, earlier)

    def store(self, tx: Transaction, auction: Auction, signed: OrderSet, written: Json) -> None:
        is_mailed = signed.origin is Origin.ON_BEHALF
        order_sets.reserve(tx, auction, signed, signed.exposure_cents, blindly=is_mailed)
        tx.add(signed)

    def record_set(self, tx: Transaction, auction: Auction, signed: OrderSet) -> None:
        self.record(
            tx,
            "orders.withdrawn" if signed.is_empty else "orders.replaced",
            auction,
            signed.company_id,
            portfolio=tx.get(Portfolio, signed.portfolio_id).name,
            version=signed.version,
            origin=signed.origin,
        )

    def version_name(self, tx: Transaction, signed: OrderSet) -> str:
        return f"{signed.version} ({tx.get(Portfolio, signed.portfolio_id).name})"

    def acknowledged(self, signed: OrderSet) -> str:
        return _("Orders withdrawn") if signed.is_empty else _("Orders accepted")

    def takes_sets_at(self, auction: Auction, path: str) -> bool:
        by_api = f"/day-ahead/auctions/{auction.day}"
        places = f"{auction.orders_path}/", f"{by_api}/portfolios/", f"{by_api}/orders"
        return path.startswith(places) and not path.endswith("/check")

    def may_bid(self, tx: Transaction, auction: Auction, company_id: UUID) -> bool:
        return not standing.bars(tx, company_id, Segment.DAY_AHEAD, auction.closes_at)

    def delivery_begins(self, tx: Transaction, auction: Auction) -> datetime:
        return at(auction.day)

    def judge(
        self, tx: Transaction, auction: Auction, standing: Sequence[OrderSet]
    ) -> Mapping[int, Verdict]:
        return dict(checking.verdicts(tx, auction, standing))

    def leave_out(self, tx: Transaction, auction: Auction, signed: OrderSet, rule: str) -> None:
        tx.add(Execution(set_id=signed.id, positions={}, left_out=rule))
        order_sets.reserve(tx, auction, signed, 0)

    def bids_of(self, tx: Transaction, signed: Sequence[OrderSet]) -> Sequence[Json]:
        return [each.written for each in signed]

    def outcomes(
        self, tx: Transaction, auction_id: str, counted: Sequence[OrderSet]
    ) -> Sequence[Json]:
        query = select(Execution.set_id, Execution.positions).join(OrderSet)
        positions = dict(tx.rows(query.where(col(OrderSet.auction_id) == auction_id)))
        return [positions.get(each.id) for each in counted]

    def terms(self, tx: Transaction, auction: Auction) -> Json:
        kept = ("minutes", "min_price", "max_price", "max_points")
        had_blocks = publishing.block_search(tx, auction.id)
        return {
            "delivery_day": auction.day.isoformat(),
            "opens_at": written(auction.opens_at),
            "intervals": len(auction.intervals),
            **{name: auction.settings[name] for name in kept},
            **({"max_blocks": auction.terms.max_blocks} if had_blocks else {}),
        }

    def stored_result(self, tx: Transaction, auction_id: str) -> Json:
        rows = (price.result for price in publishing.of_auction(tx, tx.get(Auction, auction_id)))
        result = replay.written_result((row.number, row.price_cents, row.tenths) for row in rows)
        search = publishing.block_search(tx, auction_id)
        return result | replay.written_search(search.gap_cents) if search else result


MARKET = DayAheadMarket()
