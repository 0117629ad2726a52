"""Warnings of unusual mFRR bids. An hour whose figures are withheld gives no reference."""

from collections.abc import Callable, Sequence
from statistics import median_low

from sqlmodel import col, select

from app.auctions import sets
from app.balancing.auctions import results
from app.balancing.auctions.bids import bid_sets, checking
from app.balancing.engine.bids import Bid, Direction, read_price
from app.balancing.models import Auction, BidSet, Procurement, Stage
from app.balancing.prices import hupx
from app.core.i18n import N_
from app.runtime.transaction import Transaction
from app.safeguards import slips
from app.safeguards.offers import Offer, changed
from app.safeguards.slips import Comparison, Figure, Habit, References, Scale

CAPACITY_SCALE = Scale(price_factor=4, margin_cents=100, idle_factor=5)
ENERGY_SCALE = Scale(price_factor=3, margin_cents=2000)  # the rules bound the other side
HABIT_AUCTIONS = 5

_LAST_AWARD = N_("The middle price published for the last award is %(figure)s EUR.")
_NEED = N_("MEPSO needs at most %(figure)s MW in this direction.")
_HUPX = N_("The HUPX price of that hour is %(figure)s EUR.")
_OWN = N_("The middle price of your last bids in this direction is %(figure)s EUR.")


def _middle(cents: Sequence[int], sentence: str) -> list[Figure]:
    return [Figure(median_low(cents), sentence)] if cents else []


def _own_prices(tx: Transaction, auction: Auction) -> dict[Direction, list[Figure]]:
    """What stands in where the market has published nothing."""
    previous = bid_sets.own_previous(tx, auction)
    bids = previous.bids if previous else []
    return {d: _middle([bid.cents for bid in bids if bid.direction is d], _OWN) for d in Direction}


def _of_capacity(tx: Transaction, auction: Auction) -> Callable[[Bid], References]:
    awarded = select(Auction).join(Procurement, col(Procurement.id) == Auction.id)
    awarded = awarded.where(Procurement.stage == Stage.AWARDED)
    last = tx.first(awarded.order_by(col(Auction.first_day).desc()))
    result = results.visible(tx, last) if last else None
    needs, own = tx.get(Procurement, auction.id).needs, _own_prices(tx, auction)

    def of(direction: Direction) -> References:
        published = [read_price(p) for p in result[direction]["price"] if p] if result else []
        need = Figure(10 * max(needs[direction]), _NEED)
        return References(_middle(published, _LAST_AWARD) or own[direction], need)

    found = {direction: of(direction) for direction in Direction}
    return lambda bid: found[bid.direction]


def _of_energy(tx: Transaction, auction: Auction) -> Callable[[Bid], References]:
    """No size is asked about, since a unit's qualified capacity bounds it."""
    hours = auction.hours
    prices = hupx.between(tx, hours.start, hours.end)
    own = _own_prices(tx, auction) if len(prices) < len(hours.periods) else {}

    def of(bid: Bid) -> References:
        cents = prices.get(hours.start_of(bid.period))
        return References(own[bid.direction] if cents is None else [Figure(cents, _HUPX)])

    return of


def _habit(tx: Transaction, auction: Auction) -> Habit:
    own = select(BidSet).filter_by(company_id=tx.actor.company).join(Auction)
    own = own.where(Auction.product == auction.product, col(Auction.cleared_at).is_not(None))
    own = own.where(sets.is_standing(BidSet)).order_by(col(Auction.first_day).desc())
    return [
        {Offer(o.buys, o.tenths, o.cents) for o in checking.offers_of(auction, each.bids)}
        for each in tx.all(own.limit(HABIT_AUCTIONS))
    ]


def warnings(tx: Transaction, bid_set: BidSet, stood: BidSet | None = None) -> list[str]:
    """What is unusual in a set that the actor has just sent, and is not in `stood`."""
    if bid_set.is_empty:
        return []
    auction, bids = tx.get(Auction, bid_set.auction_id), bid_set.bids
    references = (_of_capacity if auction.is_capacity else _of_energy)(tx, auction)
    comparison = Comparison(
        CAPACITY_SCALE if auction.is_capacity else ENERGY_SCALE,
        lambda offer: references(bids[offer.place]),
        lambda: _habit(tx, auction),
        lambda offer: auction.hours.show(bids[offer.place].period),
    )
    earlier = checking.offers_of(auction, stood.bids if stood else [])
    return slips.warnings(changed(earlier, checking.offers_of(auction, bids)), comparison)
