"""Whether a portfolio's orders may trade: when they are sent, and again at the gate."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from app.auctions.market import Arrival, Checked, Verdict
from app.core import intervals
from app.core.i18n import _
from app.core.market_time import at
from app.core.refusal import Conflict, Problem, quoted, refuse_any
from app.dayahead.engine import block_orders
from app.dayahead.engine.block_orders import BlockOrder, blocks_in, curves_in
from app.dayahead.engine.coupled.blocks import BlockBreach
from app.dayahead.engine.curves import Curve, breaches, takes_any_price
from app.dayahead.models import Auction, OrderSet
from app.dayahead.orders import order_sets, order_texts, safeguarding
from app.dayahead.orders.order_texts import Orders, OrderTexts
from app.exchange import eligibility
from app.exchange.market import products
from app.exchange.market.models import OrderType, Product
from app.exchange.membership import portfolio_access, standing
from app.exchange.permissions import MANAGE
from app.runtime.transaction import Transaction


class Change(NamedTuple):
    orders: Orders  # an empty curve withdraws its interval's order
    keep_others: bool = False  # the orders of intervals that are not named stay
    blocks: Sequence[BlockOrder] | None = None  # they replace all that stand; None keeps those


class ByAdministrator(Change):
    """A withdrawal for which the sender needs no trader's certificate."""


WITHDRAWAL = Change({}, blocks=())


def block_breaches(auction: Auction, blocks: Sequence[BlockOrder]) -> Iterator[BlockBreach]:
    terms = auction.terms
    return block_orders.breaches(blocks, len(auction.intervals), terms.limits, terms.max_blocks)


def _problems(auction: Auction, orders: Orders, blocks: Sequence[BlockOrder]) -> Iterator[Problem]:
    limits, of_day = auction.terms.limits, auction.intervals
    for number, curve in orders.items():
        if not 1 <= number <= len(of_day):
            yield Problem(intervals.no_such_interval(number, of_day), intervals.RULE)
        for breach in breaches(curve, limits):
            yield Problem(breach.message(number), breach.rule)
    for place, _column, cause in block_breaches(auction, blocks) if blocks else ():
        block = _("Block %(name)s", name=quoted(blocks[place].name))
        yield Problem(f"{block}: {cause}", block_orders.RULE)


def _require_sender(
    tx: Transaction, arrival: Arrival, change: Change, types: Collection[OrderType]
) -> None:
    """A member that may not order may still withdraw."""
    is_member = tx.actor.is_participant
    if any(change.orders.values()) or change.blocks:
        require = standing.require_may_order if is_member else standing.require_may_order_for
        require(tx, Product.DAY_AHEAD, arrival.owner, types)
    elif isinstance(change, ByAdministrator):
        tx.actor.require(MANAGE)
    elif is_member:
        portfolio_access.require_trade(tx, arrival.owner)
        standing.require_trader(tx)


def _types(auction: Auction, curves: Iterable[Curve]) -> set[OrderType]:
    limits = auction.terms.limits
    return {
        OrderType.PRICE_INDEPENDENT if takes_any_price(curve, limits) else OrderType.CURVE
        for curve in curves
    }


def as_checked(texts: OrderTexts, blocks: Sequence[BlockOrder], exposure_cents: int) -> Checked:
    whole, count = order_texts.whole_set(texts, blocks), len(texts) + len(blocks)
    packed = order_texts.pack(whole)
    return Checked(
        whole, {"order_count": count, "exposure_cents": exposure_cents, "packed": packed}
    )


def check(
    tx: Transaction, auction: Auction, arrival: Arrival, change: Change, earlier: OrderSet | None
) -> Checked:
    stood = earlier.written if earlier else {}
    before, blocks = curves_in(stood), blocks_in(stood) if change.blocks is None else change.blocks
    merged = {**(order_texts.read(before) if change.keep_others else {}), **change.orders}
    orders = {number: curve for number, curve in merged.items() if curve}
    texts = order_texts.written(orders)
    # An order of a type that is barred may stay as it stands.
    new = (curve for n, curve in orders.items() if texts[str(n)] != before.get(str(n)))
    _require_sender(tx, arrival, change, _types(auction, new))
    if change.blocks:
        products.require_open(tx, Product.DAY_AHEAD_BLOCK)
    refuse_any(_problems(auction, orders, blocks))
    if not (orders or blocks or stood):
        raise Conflict(_("The portfolio has no orders for this day."), rule="OPS 2/replace")
    exposure = order_sets.exposure_of(orders, blocks, auction.terms.minutes)
    safeguarding.require_limits(tx, auction, arrival, orders, blocks, exposure, earlier)
    return as_checked(texts, blocks, exposure)


def _beyond_cover(sets: Sequence[OrderSet], cover_cents: int) -> Iterator[tuple[int, Verdict]]:
    """A member's sets use its cover in order of submission. Each counts whole or not at all."""
    for each in sets:
        if each.exposure_cents <= cover_cents:
            cover_cents -= each.exposure_cents
            continue
        reason = _(
            "The trading limit on the auction's day does not cover what the orders can cost."
        )
        yield each.id, Verdict(eligibility.COVER_RULE, reason)


def verdicts(
    tx: Transaction, auction: Auction, sets: Sequence[OrderSet]
) -> Iterator[tuple[int, Verdict]]:
    # Exposure is reserved for the eve of delivery, to which a gate at midnight still belongs.
    gate = min(auction.closes_at, at(auction.day) - timedelta.resolution)
    by_member = defaultdict(list)
    for each in sets:
        by_member[each.company_id].append(each)
    for company_id, own in by_member.items():
        allowed = eligibility.of(tx, company_id, Product.DAY_AHEAD, gate)
        if bar := next(iter(allowed.bars), None):
            yield from ((each.id, Verdict.leaving_out(bar.problem)) for each in own)
        else:
            yield from _beyond_cover(own, allowed.cover_cents)
