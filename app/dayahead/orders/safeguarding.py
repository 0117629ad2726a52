"""Holds a portfolio's orders to their member's hard limits, and warns of unusual ones."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import select as select_columns
from sqlmodel import col, func, select

from app.auctions.market import Arrival
from app.core.i18n import N_, _
from app.core.refusal import Problem, quoted
from app.dayahead.auctions import finding
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.models import Auction, IntervalResult, OrderSet, Phase
from app.dayahead.orders import order_offers, order_sets
from app.dayahead.orders.order_offers import Side
from app.dayahead.orders.order_texts import Orders
from app.exchange.collateral.limits import reserved
from app.runtime.transaction import Transaction
from app.safeguards import limits, shares, slips
from app.safeguards.limits import Breach, HardLimits, Market
from app.safeguards.offers import Offer, changed
from app.safeguards.slips import Comparison, Figure, Habit, References, Scale

# Everyone trades at the clearing price, so a generous limit is ordinary.
SCALE = Scale(price_factor=5, margin_cents=2000, idle_factor=8)
NEAR_ZERO_CENTS = 100  # a price up to this is a choice, as a solar plant's
RECENT_DAYS = 7
HABIT_DAYS = 10
_YARDSTICK = Figure(5000, slips.NO_SIZE_YET)

_BASE = N_("The latest base price is %(figure)s EUR.")
_VOLUME = N_("The whole market recently traded at most %(figure)s MW in an interval.")

_IS_CLEARED = col(Auction.outcome) == Phase.CLEARED
_TRADED = (
    _IS_CLEARED | (col(Auction.outcome) == Phase.TAKEN_OVER),
    col(Auction.base_cents).is_not(None),
)
_NEWEST = col(Auction.day).desc()
_RECENT = select(Auction.id).where(*_TRADED).order_by(_NEWEST).limit(RECENT_DAYS)
_FIGURES = select_columns(
    limits.STORED.scalar_subquery(),
    select(Auction.base_cents).where(*_TRADED).order_by(_NEWEST).limit(1).scalar_subquery(),
    select(func.max(IntervalResult.tenths))
    .where(col(IntervalResult.auction_id).in_(_RECENT))
    .scalar_subquery(),
)


class _Figures(NamedTuple):
    own: HardLimits
    base_cents: int | None
    most_tenths: int | None


def _figures(tx: Transaction) -> _Figures:
    """The actor's hard limits and the market's figures, in the one statement that a set spares."""
    ((stored, base_cents, most_tenths),) = tx.run(_FIGURES, limited_company=tx.actor.company_id)
    return _Figures(limits.read(stored), base_cents, most_tenths)


def _place(auction: Auction, offer: Offer) -> str:
    if isinstance(offer.slot, int):
        return auction.intervals[offer.slot - 1].label
    return _("Block %(name)s", name=quoted(str(offer.slot)))


def require_limits(
    tx: Transaction,
    auction: Auction,
    arrival: Arrival,
    orders: Orders,
    blocks: Sequence[BlockOrder],
    exposure_cents: int,
    earlier: OrderSet | None,
) -> None:
    """Refuse a valid set that is beyond the member's hard limits. The caller holds its lock."""
    company_id, portfolio_id = arrival.company_id, arrival.owner
    is_own = company_id == tx.actor.company_id
    own = tx.remembered(_figures).own if is_own else limits.in_force(tx, company_id)

    def raised(offers: Sequence[Offer]) -> Iterator[Offer]:
        curves = earlier.orders if earlier else {}
        stood = {block.name: block for block in earlier.blocks} if earlier else {}
        named = {block.name: block for block in blocks}
        for offer in offers:
            if isinstance(slot := offer.slot, int):
                kept = order_offers.curve_is_within(orders[slot], curves.get(slot, ()), offer.buys)
            else:
                name = str(slot)
                kept = name in stood and order_offers.block_is_within(named[name], stood[name])
            if not kept:
                yield offer

    def locate(breach: Breach) -> Problem:
        return Problem(f"{_place(auction, breach.offer)}: {breach.message}")

    offers = (side.offer for side in order_offers.sides(orders, blocks))
    limits.require(tx, company_id, own.of(Market.DAY_AHEAD), offers, locate, raised)
    if own.share_of(portfolio_id) is not None:
        more = exposure_cents - reserved(tx, finding.id_of(auction.day), portfolio_id)
        shares.require_free(tx, company_id, own, portfolio_id, more)


def _habit(tx: Transaction, auction: Auction, portfolio_id: UUID) -> Habit:
    query = select(OrderSet).filter_by(portfolio_id=portfolio_id).join(Auction)
    query = query.where(order_sets.IS_LATEST, _IS_CLEARED, Auction.day != auction.day)
    return [
        {
            Offer(offer.buys, offer.tenths, cents)
            for offer, whole_cents in order_offers.sides(each.orders, each.blocks)
            for cents in (offer.cents, whole_cents)
        }
        for each in tx.all(query.order_by(_NEWEST).limit(HABIT_DAYS))
    ]


def _nearest(side: Side, cents: int) -> Offer:
    """A curve is far only if all of its prices are, so it is judged by the one nearest these."""
    low, high = sorted((side.offer.cents, side.whole_cents))
    return side.offer._replace(cents=min(max(cents, low), high))


def warnings(
    tx: Transaction,
    auction: Auction,
    portfolio_id: UUID,
    orders: Orders,
    blocks: Sequence[BlockOrder] | None,
    stood: OrderSet | None = None,
) -> list[str]:
    """What is unusual in valid orders of one of the actor's portfolios, and is not in `stood`."""
    _own, base_cents, most_tenths = tx.remembered(_figures)
    size = Figure(most_tenths, _VOLUME) if most_tenths else _YARDSTICK
    with_price = References([] if base_cents is None else [Figure(base_cents, _BASE)], size)
    terms = auction.terms.limits
    sides = list(order_offers.sides(orders, blocks or ()))
    price_takers = {
        (offer.slot, offer.buys)
        for offer, _whole in sides
        if offer.cents == (terms.max_cents if offer.buys else terms.min_cents)
        or offer.cents <= NEAR_ZERO_CENTS
    }

    def references(offer: Offer) -> References:
        return References(size=size) if (offer.slot, offer.buys) in price_takers else with_price

    comparison = Comparison(
        SCALE,
        references,
        lambda: _habit(tx, auction, portfolio_id),
        lambda offer: _place(auction, offer),
    )
    earlier = order_offers.sides(stood.orders, stood.blocks) if stood else ()
    before, now = ([_nearest(side, base_cents or 0) for side in own] for own in (earlier, sides))
    return slips.warnings(changed(before, now), comparison)
