"""What makes bids valid, wherever they come from: form, API, table or XML."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from app.balancing.engine.bids import MAX_MW, MAX_PRICE, Bid, Direction
from app.balancing.engine.hours import Hours
from app.balancing.engine.price_limits import Limits
from app.core.exact import decimals_of, from_cents
from app.core.i18n import _


class Breach(NamedTuple):
    place: int  # of the bid, from 0
    column: str
    message: str
    rule: str


def wrong_mw(mw: Decimal) -> str | None:
    if 1 <= mw <= MAX_MW and mw == int(mw):
        return None
    return _("A quantity is a whole 1 to %(most)s MW, not %(mw)s.", most=MAX_MW, mw=mw)


def wrong_price(price: Decimal) -> str | None:
    if abs(price) > MAX_PRICE:
        return _("A price is at most %(most)s EUR.", most=MAX_PRICE)
    if decimals_of(price) > 2:
        return _("A price has at most two decimals, and %(price)s has more.", price=price)
    return None


def wrong_capacity_price(price: Decimal) -> str | None:
    if price < 0:
        return _("A price for capacity is 0 or more, not %(price)s.", price=price)
    return wrong_price(price)


def beyond_qualified(
    bids: Sequence[Bid],
    hours: Hours,
    qualified: Callable[[int, Direction, str], int],
    nominal: Callable[[Direction, str], int],
    names: Mapping[str, str],
) -> Iterator[Breach]:
    """The bids that take an hour past what a unit, or the portfolio, can give in it."""
    totals: Counter[tuple[int, Direction, str]] = Counter()
    for bid in bids:
        totals[bid.period, bid.direction, bid.unit_eic] += bid.mw
    left = {key: qualified(*key) for key in totals}
    for place, bid in enumerate(bids):
        key = bid.period, bid.direction, bid.unit_eic
        fitted, left[key] = left[key] >= 0, left[key] - bid.mw
        if left[key] >= 0 or not fitted:
            continue
        most = qualified(*key)
        message = _(
            "%(hour)s, %(direction)s: the bids add up to %(mw)s MW, and the qualified capacity "
            "is %(most)s MW.",
            hour=hours.show(bid.period),
            direction=", ".join(
                filter(None, [bid.direction.label.lower(), names.get(bid.unit_eic)])
            ),
            mw=totals[key],
            most=most,
        )
        rule = "FRR 10/unlinked" if bid.unit_eic else "FRR 7/portfolio"
        if most < nominal(bid.direction, bid.unit_eic):
            message += " " + _("A unit that is out, or committed to aFRR, counts for nothing.")
            rule = "FRR 8/not-afrr"
        yield Breach(place, "mw", message, rule)


def within_qualified(
    bids: Sequence[Bid], qualified: Callable[[int, Direction, str], int], *, is_energy: bool
) -> list[int]:
    """The MW of each bid that fit. Those that the merit order would take first keep theirs."""

    def merit(place: int) -> int:
        bid = bids[place]
        return -bid.cents if is_energy and bid.direction is Direction.DOWN else bid.cents

    kept, used = [0] * len(bids), Counter[tuple[int, Direction, str]]()
    for place in sorted(range(len(bids)), key=merit):
        bid = bids[place]
        key = bid.period, bid.direction, bid.unit_eic
        kept[place] = min(bid.mw, qualified(*key) - used[key])
        used[key] += kept[place]
    return kept


def beyond_price_limits(
    bids: Sequence[Bid], hours: Hours, limits: Mapping[int, Limits], floor: int
) -> Iterator[Breach]:
    for place, bid in enumerate(bids):
        limit = limits[bid.period].applied(bid.direction, bid.cents)
        if bid.cents < floor and limit <= floor:
            limit, rule = floor, "FRR 13/floor"
        elif limit != bid.cents:
            rule = "FRR 13/cap-up" if bid.direction is Direction.UP else "FRR 13/floor-down"
        else:
            continue
        facts = {
            "hour": hours.show(bid.period),
            "direction": bid.direction.label.lower(),
            "price": bid.price,
            "limit": from_cents(limit),
        }
        if bid.cents > limit:
            text = _(
                "%(hour)s, %(direction)s: the price is at most %(limit)s EUR/MWh, not %(price)s.",
                **facts,
            )
        else:
            text = _(
                "%(hour)s, %(direction)s: the price is at least %(limit)s EUR/MWh, not %(price)s.",
                **facts,
            )
        yield Breach(place, "price", text, rule)
