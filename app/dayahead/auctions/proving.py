"""The auction's part in its proof."""

from app.core.i18n import N_
from app.dayahead.engine import replay
from app.dayahead.models import Auction
from app.dayahead.orders import order_sets
from app.dayahead.results import publishing as results
from app.exchange.permissions import OPERATE
from app.proofs import publishing
from app.proofs.markets import Market, StandingSet
from app.proofs.statements import Json, written
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


def _entries(tx: Transaction, auction_id: str) -> list[StandingSet]:
    return [
        StandingSet(
            order_set.receipt,
            order_set.texts,
            execution.positions if execution and not execution.left_out else None,
            execution.left_out if execution else None,
        )
        for order_set, execution in order_sets.standing(tx, auction_id)
    ]


def _page(tx: Transaction, auction_id: str) -> str:
    return tx.get(Auction, auction_id).path


def _stored_result(tx: Transaction, auction_id: str) -> Json:
    rows = (price.result for price in results.of_auction(tx, tx.get(Auction, auction_id)))
    return replay.written_result((row.number, row.price_cents, row.tenths) for row in rows)


MARKET = Market(
    replay.MARKET,
    N_("Day-ahead auction: proofs"),
    Organisation.MEMO,
    OPERATE,
    replay.REPLAY,
    _entries,
    _page,
    _stored_result,
)


def publish(tx: Transaction, auction: Auction) -> None:
    kept = ("minutes", "min_price", "max_price", "max_points")
    terms = {
        "delivery_day": auction.day.isoformat(),
        "opens_at": written(auction.opens_at),
        "intervals": len(auction.intervals),
        **{name: auction.settings[name] for name in kept},
    }
    result = _stored_result(tx, auction.id)
    publishing.publish(tx, MARKET, auction.id, auction.closes_at, terms=terms, result=result)
