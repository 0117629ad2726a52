"""The standing sets that a person or credential sent, for an administrator to withdraw."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic

from sqlmodel import col

from app.auctions import sets
from app.auctions.gate import Stage, stage_of
from app.auctions.market import A, S
from app.core.market_time import DAY
from app.participants.accounts import open_orders
from app.participants.accounts.open_orders import OpenOrder, OrderMarket, OrderSource, Senders
from app.runtime.transaction import Transaction

_UNDECIDED_FOR = 60 * DAY  # far longer than any auction waits for its result


@dataclass(frozen=True)
class Leftovers(Generic[A, S]):
    market: OrderMarket
    auctions: type[A]
    sets: type[S]
    describe: Callable[[Transaction, A, S], tuple[str, str]]  # a set's name and its page
    # Replaces just this version by an empty one. It asks for no role.
    withdraw: Callable[[Transaction, A, S], object]

    @property
    def part(self) -> OrderSource:
        return OrderSource(self.market, self._find, self._cancel)

    def _standing(self, tx: Transaction, whose: Senders) -> list[tuple[A, S]]:
        table = self.sets
        query = (
            sets.without_bids(table)
            .add_columns(self.auctions)
            .join(self.auctions, col(self.auctions.id) == table.auction_id)
            .where(col(table.company_id) == tx.actor.company, sets.is_standing(table))
            .where(whose.sent(table.sender_id, table.entered_by))
            .where(col(self.auctions.closes_at) > tx.now - _UNDECIDED_FOR)
        )
        return [
            (auction, signed)
            for signed, auction in tx.rows(query.order_by(col(table.id)))
            if stage_of(auction, tx.now) not in (Stage.CLEARED, Stage.VOID) and not signed.is_empty
        ]

    def _find(self, tx: Transaction, whose: Senders) -> Iterator[OpenOrder]:
        for auction, signed in self._standing(tx, whose):
            name, link = self.describe(tx, auction, signed)
            is_open = tx.now < auction.closes_at
            yield OpenOrder(self.market, name, link, signed.entered_by, signed.received_at, is_open)

    def _cancel(self, tx: Transaction, whose: Senders) -> None:
        for auction, signed in self._standing(tx, whose):
            if tx.arrived_at < auction.closes_at:
                open_orders.in_own_transaction(tx, self.withdraw, auction, signed)
