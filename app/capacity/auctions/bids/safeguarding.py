"""Holds capacity bids to their company's hard limits, and warns of unusual ones."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement, ScalarSelect, Select, bindparam, or_
from sqlalchemy import select as select_columns
from sqlmodel import col, func, select

from app.auctions import sets
from app.capacity.auctions import finding
from app.capacity.limits import BidLine
from app.capacity.models import Auction, BidRow, BidSet, Horizon, Period, PeriodResult
from app.core.exact import to_cents
from app.core.i18n import N_
from app.core.refusal import Problem
from app.runtime.transaction import Transaction
from app.safeguards import limits, offers, slips
from app.safeguards.limits import Breach, HardLimits, Market
from app.safeguards.offers import Offer
from app.safeguards.slips import Comparison, Figure, Habit, References, Scale

RECENT_AUCTIONS = 12
MARGIN_CENTS = 100

_RECORD = N_("This direction's highest recent price is %(figure)s EUR.")
_OFFERED = N_("At most %(figure)s MW were recently offered in this direction.")
_YARDSTICK = Figure(
    2000, N_("This direction has had no price yet, so the yardstick is %(figure)s EUR.")
)


class Product(NamedTuple):
    """Hours are compared with hours, and bands with bands."""

    direction: str
    is_hourly: bool
    price_factor: int


def _alike(hourly: bool) -> list[ColumnElement[bool]]:
    return [
        col(Auction.direction) == bindparam("direction"),
        or_(*(col(Auction.horizon) == each for each in Horizon if each.is_hourly == hourly)),
        col(Auction.cancelled_at).is_(None),
    ]


def _figures(hourly: bool) -> Select[int, int]:
    """The highest price of the latest congested auctions, and the largest of the latest offers."""
    top = select(func.max(PeriodResult.price_cents)).where(PeriodResult.auction_id == Auction.id)
    offered = select(func.max(Period.offered_mw)).where(Period.auction_id == Auction.id)

    def highest(figure: ScalarSelect[int], *only: ColumnElement[bool]) -> ScalarSelect[int]:
        """Without a join, which takes PostgreSQL longer to plan than to run."""
        each = select(figure.label("figure")).select_from(Auction).where(*_alike(hourly), *only)
        latest = each.order_by(col(Auction.closes_at).desc()).limit(RECENT_AUCTIONS).subquery()
        return select(func.max(latest.c.figure)).scalar_subquery()

    price, mw = (each.correlate(Auction).scalar_subquery() for each in (top, offered))
    return select_columns(highest(price, price > 0), highest(mw))


_FIGURES = {hourly: _figures(hourly) for hourly in (False, True)}


def offers_of(lines: Iterable[tuple[int, BidLine]]) -> Iterable[Offer]:
    """Valid bids, each after its place among the rows that were sent."""
    return (
        Offer(True, 10 * int(line.mw), to_cents(line.price), line.period, place)
        for place, line in lines
    )


def terms_of(lines: Sequence[BidLine]) -> list[Offer]:
    """The same for the same bids, however a grid has ordered and written them."""
    return sorted(offers_of((0, line) for line in lines))


def _locate(breach: Breach) -> Problem:
    place, column = breach.offer.place, "mw" if breach.of_size else "price"
    return Problem(breach.message, field=f"bids.{place}.{column}", row=place + 1, column=column)


def _offers_in(tx: Transaction, bid_set: BidSet | None) -> list[Offer]:
    rows = tx.all(select(BidRow).filter_by(set_id=bid_set.id)) if bid_set else ()
    return [Offer(True, 10 * row.mw, row.price_cents, row.period) for row in rows]


def require_limits(
    tx: Transaction,
    company_id: UUID,
    wanted: Iterable[Offer],
    earlier: BidSet | None = None,
    known: HardLimits | None = None,
) -> None:
    """Refuse bids beyond the company's hard limits, unless as much stands in the earlier set."""

    def raised(breaking: Sequence[Offer]) -> list[Offer]:
        return offers.beyond(_offers_in(tx, earlier), breaking)

    own = (known or limits.in_force(tx, company_id)).of(Market.CAPACITY)
    limits.require(tx, company_id, own, wanted, _locate, raised)


def _habit(tx: Transaction, product: Product) -> Habit:
    own = select(BidSet.id).filter_by(company_id=tx.actor.company, withdrawn=False).join(Auction)
    own = own.where(*_alike(product.is_hourly), col(Auction.cleared_at).is_not(None))
    own = own.where(sets.is_standing(BidSet)).order_by(col(Auction.closes_at).desc())
    query = select(BidRow.set_id, BidRow.mw, BidRow.price_cents).distinct()
    query = query.where(col(BidRow.set_id).in_(own.limit(RECENT_AUCTIONS)))
    by_set = defaultdict(list)
    for set_id, mw, cents in tx.run(query, direction=product.direction):
        by_set[set_id].append(Offer(True, 10 * mw, cents))
    return list(by_set.values())


def warnings(
    tx: Transaction, product: Product, wanted: Iterable[Offer], place: Callable[[Offer], str]
) -> list[str]:
    """What is unusual in valid bids of the actor's company."""
    ((cents, mw),) = tx.run(_FIGURES[product.is_hourly], direction=product.direction)
    references = References(
        [Figure(cents, _RECORD) if cents else _YARDSTICK], Figure(10 * mw, _OFFERED) if mw else None
    )
    scale = Scale(product.price_factor, MARGIN_CENTS)
    comparison = Comparison(scale, lambda _offer: references, lambda: _habit(tx, product), place)
    return slips.warnings(wanted, comparison)


def of_set(
    tx: Transaction,
    auction: Auction,
    periods: Sequence[Period],
    lines: Sequence[BidLine],
    stood: BidSet | None = None,
) -> list[str]:
    """What is unusual in a valid set of the actor's company, and is not in `stood`."""
    factor = finding.rules_of(auction).unusual_price_factor
    product = Product(auction.direction, auction.horizon.is_hourly, factor)

    def place(offer: Offer) -> str:
        return next(period.label for period in periods if period.number == offer.slot)

    wanted = offers.changed(_offers_in(tx, stood), offers_of(enumerate(lines)))
    return warnings(tx, product, wanted, place) if lines else []
