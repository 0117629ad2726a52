"""What became of each of a member's blocks, and why."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from app.auctions import sets
from app.core.exact import from_cents, from_units, round_half_up
from app.core.i18n import N_, Labelled, _
from app.core.refusal import quoted
from app.core.stored_texts import retold
from app.dayahead.engine import block_orders, replay
from app.dayahead.engine.block_orders import TENTH_MINUTES_IN_MWH, BlockOrder
from app.dayahead.engine.coupled.blocks import Lot, Node, lots_of
from app.dayahead.models import Auction, Execution, Phase
from app.dayahead.orders import order_sets
from app.dayahead.orders.previews import mwh_of
from app.dayahead.results import publishing
from app.exchange.membership.models import Portfolio
from app.exchange.trades import reading
from app.exchange.trades.recording import amount_of
from app.runtime.transaction import Transaction


class BlockReason(Labelled):
    WITHIN_LIMIT = "within-limit", N_("Accepted"), "good"
    CARRIED = "carried", N_("Accepted with its children"), "good"
    BEYOND_LIMIT = "beyond-limit", N_("Rejected for its price"), "plain"
    PARENT = "parent", N_("Rejected with its parent"), "plain"
    GROUP = "group", N_("Rejected for its group"), "plain"
    NO_PRICE = "no-price", N_("Rejected without a price"), "plain"
    PARADOXICAL = "paradoxical", N_("Rejected although it would gain"), "wait"
    LEFT_OUT = "left-out", N_("Left out"), "bad"


class BlockOutcome(NamedTuple):
    portfolio: Portfolio
    block: BlockOrder
    accepted: bool
    average_price: Decimal | None  # weighted by its quantities; None if an interval has no price
    mwh: Decimal
    amount: Decimal  # EUR to pay; negative to receive
    reason: BlockReason
    explanation: str
    traded: Mapping[int, int]  # tenths by interval, less what MEMO has cancelled


class _Reasons:
    """Explains one portfolio's blocks from the published prices and from which were accepted."""

    def __init__(
        self,
        orders: Sequence[BlockOrder],
        accepted: Sequence[bool],
        cents: Mapping[int, int],
        minutes: int,
    ) -> None:
        self._orders, self._accepted, self._minutes = orders, accepted, minutes
        self._prices = {Node(number, ""): price for number, price in cents.items()}
        self._blocks = block_orders.for_engine(orders)
        self._lots = lots_of(self._blocks)

    def average(self, place: int) -> Decimal | None:
        """With four decimals where two would hide on which side of the limit it lies."""
        order, block = self._orders[place], self._blocks[place]
        if any(Node(number, "") not in self._prices for number in order.quantities):
            return None
        exact = order.cents - Fraction(block.gain(self._prices), order.tenths)
        if exact != order.cents == round_half_up(exact):
            return from_units(round_half_up(exact * 100), 4)
        return from_cents(round_half_up(exact))

    def _is_accepted(self, lot: Lot) -> bool:
        return self._accepted[min(lot.blocks)]

    def _name(self, lot: Lot) -> str:
        return quoted(self._orders[min(lot.blocks)].name)

    def _against_limit(self, place: int, lot: Lot, gain: int) -> str:
        if len(lot.blocks) > 1:
            eur = from_cents(
                round_half_up(Fraction(abs(gain) * self._minutes, TENTH_MINUTES_IN_MWH))
            )
            if gain < 0:
                return _("At these prices its loop falls %(eur)s EUR short of its limits.", eur=eur)
            return _("At these prices its loop gains %(eur)s EUR against its limits.", eur=eur)
        average, limit = self.average(place), self._orders[place].price
        if gain < 0:
            return _(
                "The average price, %(average)s EUR/MWh, is beyond your limit of %(limit)s.",
                average=average,
                limit=limit,
            )
        return _(
            "The average price, %(average)s EUR/MWh, is within your limit of %(limit)s.",
            average=average,
            limit=limit,
        )

    def of(self, place: int, *, is_proven: bool) -> tuple[BlockReason, str]:
        lot = next(each for each in self._lots if place in each.blocks)
        if lot.parent is not None and not self._is_accepted(parent := self._lots[lot.parent]):
            return BlockReason.PARENT, _(
                "Its parent %(name)s is rejected.", name=self._name(parent)
            )
        rivals = (each for each in self._lots if lot.group and each.group == lot.group)
        if winner := next((n for n in rivals if n is not lot and self._is_accepted(n)), None):
            text = _(
                "Of its group only one is accepted, and that is %(name)s.", name=self._name(winner)
            )
            return BlockReason.GROUP, text
        if any(node not in self._prices for node in lot.quantities):
            text = _("An interval that it needs has no price: nothing could trade there.")
            return BlockReason.NO_PRICE, text
        gain = sum(self._blocks[member].gain(self._prices) for member in lot.blocks)
        text = self._against_limit(place, lot, gain)
        if self._accepted[place] and gain < 0:
            return BlockReason.CARRIED, f"{text} {_('Its accepted children make up for that.')}"
        if self._accepted[place]:
            return BlockReason.WITHIN_LIMIT, text
        if gain < 0:
            return BlockReason.BEYOND_LIMIT, text
        why = (
            _(
                "But accepting it would have moved the prices against it, "
                "or against blocks that give more welfare."
            )
            if is_proven
            else _(
                "But the best valid choice that the search found within its limit is without it."
            )
        )
        return BlockReason.PARADOXICAL, f"{text} {why}"


def own_outcomes(tx: Transaction, auction: Auction) -> list[BlockOutcome]:
    if not (
        auction.outcome is Phase.CLEARED and tx.actor.is_participant and auction.terms.max_blocks
    ):
        return []
    results = (price.result for price in publishing.of_auction(tx, auction))
    cents = {row.number: row.price_cents for row in results if row.price_cents is not None}
    rulings, search = (
        sets.rulings(tx, replay.MARKET, auction.id),
        publishing.block_search(tx, auction.id),
    )
    is_proven = not search or search.gap_cents is None
    taken_back, minutes, outcomes = reading.taken_back(tx, auction.id), auction.terms.minutes, []
    for order_set, portfolio in order_sets.own_standing(tx, auction):
        orders, ruling = order_set.blocks, rulings.get(order_set.id)
        got = tx.get(Execution, order_set.id).positions
        accepted = got.get(block_orders.KEY, [False] * len(orders))
        reasons = _Reasons(orders, accepted, cents, minutes)
        for place, block in enumerate(orders):
            reason, why = (
                (BlockReason.LEFT_OUT, f"{retold(ruling.reason)} ({ruling.rule})")
                if ruling
                else reasons.of(place, is_proven=is_proven)
            )
            order = portfolio.id, order_set.reference(block)
            traded = {
                number: tenths
                + taken_back.get((*order, auction.intervals[number - 1].starts_at), 0)
                for number, tenths in block.quantities.items()
                if accepted[place]
            }
            if traded and (back := block.tenths - sum(traded.values())):
                later = _("MEMO has since cancelled %(mwh)s MWh.", mwh=mwh_of(abs(back), minutes))
                why = f"{why} {later}"
            mwh, average = mwh_of(sum(traded.values()), minutes), reasons.average(place)
            amount = from_cents(sum(amount_of(mw, minutes, cents[n]) for n, mw in traded.items()))
            outcomes.append(
                BlockOutcome(
                    portfolio, block, accepted[place], average, mwh, amount, reason, why, traded
                )
            )
    return outcomes
